"""Travel for data without roads."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from fd_gym.errors import InputError, number
from fd_gym.jit import Array
from fd_gym.travel.places import EARTH_RADIUS_M, Places


class StraightLines(Places):
    """Places joined by straight lines, driven at `speed` metres a second all day.

    With an `origin` the places lie on the globe and the lines are great circles.
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        speed: float,
        *,
        ids: Sequence[str] | Array | None = None,
        origin: tuple[float, float] | None = None,
    ) -> None:
        super().__init__(x, y, ids, origin)
        self.speed = number("speed", speed, 0.01, 1000)
        if origin is not None and (self.x**2 + self.y**2 >= EARTH_RADIUS_M**2).any():
            raise InputError("With an origin, x and y must lie within the globe's radius of it.")
