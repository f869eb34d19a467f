"""A frame: one map, or two side by side, and a panel."""

from collections.abc import Sequence

from fd_gym.jit import Array
from fd_gym.scenario import Day
from fd_gym.viz import legend, maps, panel
from fd_gym.viz.canvas import Canvas
from fd_gym.viz.colours import agent_colours
from fd_gym.viz.ground import View, title
from fd_gym.viz.scene import Scene

_MARGIN, _TOP, _HEIGHT = 16, 44, 624


class Frames:
    """Draws moments of one day, with a map for each name. What stays still is drawn once."""

    def __init__(
        self, day: Day, view: View, names: Sequence[str], scenario: str, scale: float = 1
    ) -> None:
        *lefts, right = (_MARGIN + (maps.SIDE + _MARGIN) * at for at in range(len(names) + 1))
        width = right + 4 + panel.WIDTH + _MARGIN
        canvas = self._canvas = Canvas(width, _HEIGHT, scale)
        canvas.pixels[:] = 255
        colours = list(agent_colours(names).values())
        self._maps = [maps.Map(canvas, left, _TOP, day, view) for left in lefts]
        for left, each, name, colour in zip(lefts, self._maps, names, colours, strict=True):
            each.draw_ground()
            each.draw_notes()
            if len(names) > 1:
                canvas.box((left, _TOP - 5, maps.SIDE, 5), colour)
            canvas.text(left, 30, name, 20, legend.INK, bold=True, room=maps.SIDE)
        self._panel = panel.Panel(canvas, right + 4, day, colours)
        self._panel.draw_fixed(title(scenario, day))
        self._still = canvas.pixels.copy()

    def draw(self, scenes: Sequence[Scene]) -> Array:
        """A new RGB array, (height, width, 3), from a scene for each map."""
        self._canvas.pixels[:] = self._still
        for each, scene in zip(self._maps, scenes, strict=True):
            each.draw(scene)
        self._panel.draw(scenes)
        return self._canvas.rgb()
