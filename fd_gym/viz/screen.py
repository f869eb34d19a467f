"""Frames on the screen, for `render_mode="human"`."""

import os
import sys
import weakref
from typing import ClassVar

from fd_gym.errors import InputError, require
from fd_gym.jit import Array

_NO_DISPLAY = ("dummy", "offscreen")
_DISPLAY_VARIABLES = ("DISPLAY", "WAYLAND_DISPLAY", "SDL_VIDEODRIVER")


class Screen:
    """A desktop window. Where there is no display, frames go nowhere and nothing waits."""

    # pygame has one queue of events for all windows, so whoever reads it closes the others too.
    _open: ClassVar["weakref.WeakSet[Screen]"] = weakref.WeakSet()

    def __init__(self, title: str, size: tuple[int, int], fps: float) -> None:
        os.environ.setdefault("PYGAME_HIDE_SUPPORT_PROMPT", "1")
        os.environ.setdefault("SDL_NO_SIGNAL_HANDLERS", "1")  # or SIGTERM only closes the window
        pygame = self._pygame = require("pygame", "viz")
        if not hasattr(pygame, "Window"):
            raise InputError(
                'render_mode="human" needs pygame-ce, and an older pygame is in its place. '
                "Run: pip uninstall pygame && pip install --force-reinstall pygame-ce"
            )
        self._clock, self._fps, self._window = pygame.time.Clock(), fps, None
        if sys.platform == "linux" and not any(map(os.environ.get, _DISPLAY_VARIABLES)):
            return  # SDL would print errors as it tried each kind of display
        try:
            pygame.display.init()
        except pygame.error:
            return
        if pygame.display.get_driver() in _NO_DISPLAY:
            self._fps = 0
        self._window = pygame.Window(title, size)
        self._open.add(self)

    def show(self, frame: Array) -> None:
        """Once the user has closed the window, the episode goes on at full speed without it."""
        pygame = self._pygame
        for event in pygame.event.get() if self._window is not None else ():
            for screen in list(self._open):
                if event.type == pygame.WINDOWCLOSE and event.window is screen._window:
                    screen.close()
        if self._window is not None:
            picture = pygame.image.frombuffer(frame, frame.shape[1::-1], "RGB")
            self._window.get_surface().blit(picture, (0, 0))
            self._window.flip()
            self._clock.tick(self._fps)

    def close(self) -> None:
        if self._window is not None:
            self._window.destroy()
            self._window = None
            self._open.discard(self)
