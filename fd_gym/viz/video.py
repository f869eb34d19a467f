"""Writing frames as PNG, GIF or MP4. Frames are encoded as they come, so memory stays flat."""

import contextlib
import itertools
import os
import subprocess
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from fd_gym.errors import InputError, require
from fd_gym.jit import Array
from fd_gym.storage import atomic_path
from fd_gym.viz import legend

_CLEAR = 255  # the entry of a GIF's palette that means "as in the last frame"
_LAST_FRAME_MS = 1500  # a pause before a GIF loops, to read the day's result


def check_format(path: str | os.PathLike[str]) -> str:
    """The file's suffix, once it is known that such a file can be written."""
    suffix = Path(path).suffix.lower()
    if suffix not in (".gif", ".mp4", ".png"):
        raise InputError(f"Cannot write {path}: the name must end in .gif, .mp4 or .png.")
    require("imageio_ffmpeg" if suffix == ".mp4" else "PIL.Image", "viz")
    return suffix


def write_frames(
    path: str | os.PathLike[str], frames: Iterable[Array], fps: float, colours: Sequence[str] = ()
) -> None:
    """Write RGB frames; a PNG takes the first. `colours` join the legend's in a GIF's palette."""
    suffix, rest = check_format(path), iter(frames)
    first = next(rest)
    with atomic_path(path) as scratch:
        if suffix == ".png":
            require("PIL.Image", "viz").fromarray(first).save(scratch, optimize=True)
        elif suffix == ".gif":
            with scratch.open("wb") as file:
                file.writelines(_gif(first, rest, fps, colours))
        else:
            _write_mp4(scratch, first, rest, fps)


def _gif(
    first: Array, rest: Iterator[Array], fps: float, colours: Sequence[str]
) -> Iterator[bytes]:
    """Pillow's `save` would hold every frame in memory, and give each a palette that flickers."""
    images, gif = require("PIL.Image", "viz"), require("PIL.GifImagePlugin", "viz")
    entries = _palette(colours)
    palette = images.new("P", (1, 1))
    palette.putpalette(entries.tobytes())
    canvas = images.new("P", first.shape[1::-1])
    canvas.putpalette(entries.tobytes().ljust(3 * 256, b"\0"))
    yield from gif.getheader(canvas, info={"loop": 0, "optimize": False})[0]

    shown = np.full(first.shape[:2], _CLEAR, np.uint8)
    pairs = itertools.pairwise(itertools.chain([first], rest, [None]))
    for number, (frame, following) in enumerate(pairs):
        indexed = images.fromarray(frame).quantize(palette=palette, dither=images.Dither.NONE)
        pixels = np.asarray(indexed)
        changes = images.fromarray(np.where(pixels == shown, np.uint8(_CLEAR), pixels))
        shown = pixels
        # A GIF counts in hundredths of a second, so some frames last longer than others.
        ms = 10 * (round(100 * (number + 1) / fps) - round(100 * number / fps))
        duration = ms if following is not None else max(ms, _LAST_FRAME_MS)
        yield from gif.getdata(changes, duration=duration, transparency=_CLEAR, disposal=1)
    yield b";"


def _palette(extra: Sequence[str]) -> Array:
    """Each colour, and its blends with what lies behind it along a smooth edge."""
    marks = (
        *legend.LATENESS_COLOURS, *legend.LOAD_COLOURS[1:], *legend.ROAD_COLOURS, legend.ROUTE,
        legend.MOVE, legend.REFUSAL, legend.RESTAURANT, legend.ORDER_EDGE, *extra,
    )  # fmt: skip
    ramps = [(legend.INK, legend.PAPER, 16), (legend.ROUTE, legend.ROAD_COLOURS[1], 8)]
    ramps += [(colour, legend.GROUND, 8) for colour in marks]
    ramps += [(colour, legend.ORDER_EDGE, 4) for colour in legend.LATENESS_COLOURS]
    blends = [
        np.linspace(list(bytes.fromhex(one[1:])), list(bytes.fromhex(other[1:])), steps)
        for one, other, steps in ramps
    ]
    return np.unique(np.concatenate(blends).round().astype(np.uint8), axis=0)


def _write_mp4(path: Path, first: Array, rest: Iterator[Array], fps: float) -> None:
    try:
        ffmpeg = require("imageio_ffmpeg", "viz").get_ffmpeg_exe()
    except RuntimeError as error:
        raise InputError(f"An MP4 needs ffmpeg: {error}") from error
    height, width, _ = first.shape
    source = f"-f rawvideo -pix_fmt rgb24 -s {width}x{height} -r {fps} -i -"
    # H.264 in 4:2:0 is what slide programs and browsers play.
    target = "-c:v libx264 -pix_fmt yuv420p -crf 20 -preset veryfast -movflags +faststart"
    command = [ffmpeg, "-v", "error", *source.split(), *target.split(), f"file:{path}"]
    # The package's own writer ignores the exit status: a full disk would leave half a video.
    with (
        contextlib.suppress(BrokenPipeError),
        subprocess.Popen(command, stdin=subprocess.PIPE) as encoder,
    ):
        assert encoder.stdin is not None
        encoder.stdin.writelines(frame.data for frame in itertools.chain([first], rest))
    if status := encoder.wait():
        raise OSError(f"ffmpeg failed with status {status}")
