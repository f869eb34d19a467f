"""Travel for data without roads."""

from collections.abc import Sequence

from numpy.typing import ArrayLike

from fd_gym.errors import InputError, number
from fd_gym.jit import Array
from fd_gym.travel.places import EARTH_RADIUS_M, Places


class StraightLines(Places):
    """Places between which couriers ride in straight lines, for data without roads.

    Parameters
    ----------
    x, y : array of float
        Each place's position, in metres east and north. Places are numbered from 0.
    speed : float
        In metres a second, all day.
    ids : sequence of str, optional
        The places' names in exports; by default, their numbers.
    origin : (float, float), optional
        The latitude and longitude of x = y = 0, in degrees. With it, the places lie on the globe
        and the lines are great circles.

    Raises
    ------
    InputError
        If `x` and `y` differ in length, or a value is out of range.

    Examples
    --------
    >>> len(fd_gym.StraightLines(x=[0, 1000], y=[0, 0], speed=5))
    2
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
