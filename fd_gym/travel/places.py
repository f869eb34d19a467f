"""Where places lie: metres east and north on a map, with or without latitude and longitude."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from fd_gym.errors import InputError
from fd_gym.jit import Array, frozen

EARTH_RADIUS_M = 6_371_008.8
_FURTHEST_M = 1e8


class Places:
    """Numbered points. Read-only, so that episodes and copies of environments can share them.

    `origin` is the (latitude, longitude) at x = y = 0, if the points came from `to_metres`.
    `ids` are the names that exports give the places; by default, their numbers.
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        ids: Sequence[str] | Array | None = None,
        origin: tuple[float, float] | None = None,
    ) -> None:
        self.x = column("x", x, -_FURTHEST_M, _FURTHEST_M)
        self.y = column("y", y, -_FURTHEST_M, _FURTHEST_M, len(self.x))
        self.ids = names("ids", ids, len(self.x))
        self.origin = origin

    def __len__(self) -> int:
        return len(self.x)

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self

    def place_ids(self, places: Array) -> Array:
        """The names of the given places, as text."""
        return places.astype(str) if self.ids is None else self.ids[places]


def to_metres(latitude: ArrayLike, longitude: ArrayLike, origin: tuple[float, float]) -> Array:
    """Rows x and y: metres east and north of `origin`, seen from straight above it."""
    offsets = unit_vectors(latitude, longitude)
    return EARTH_RADIUS_M * _local_axes(origin)[:2] @ offsets


def to_degrees(x: ArrayLike, y: ArrayLike, origin: tuple[float, float]) -> Array:
    """Rows latitude and longitude: the inverse of `to_metres`."""
    east, north = np.asarray(x) / EARTH_RADIUS_M, np.asarray(y) / EARTH_RADIUS_M
    unit = _local_axes(origin).T @ np.stack([east, north, np.sqrt(1 - east**2 - north**2)])
    return np.degrees(np.stack([np.arcsin(unit[2]), np.arctan2(unit[1], unit[0])]))


def centre(latitude: ArrayLike, longitude: ArrayLike) -> tuple[float, float]:
    """The mean of points on the globe, as an origin for `to_metres`."""
    x, y, z = unit_vectors(latitude, longitude).mean(axis=1)
    return float(np.degrees(np.arctan2(z, np.hypot(x, y)))), float(np.degrees(np.arctan2(y, x)))


def unit_vectors(latitude: ArrayLike, longitude: ArrayLike) -> Array:
    north, east = np.radians(np.asarray(latitude, float)), np.radians(np.asarray(longitude, float))
    return np.stack([np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)])


def _local_axes(origin: tuple[float, float]) -> Array:
    up = unit_vectors(*origin)
    east = unit_vectors(0.0, origin[1] + 90)
    return np.stack([east, np.cross(up, east), up])


def column(
    name: str,
    values: ArrayLike,
    low: float,
    high: float,
    length: int | None = None,
    whole: bool = False,
) -> Array:
    """A read-only copy of one column of numbers, or an error that names the first bad row."""
    try:
        array = np.array(values, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers: {error}.") from None
    if array.ndim == 0 and length is not None:
        array = np.full(length, array)
    if array.ndim != 1 or length not in (None, len(array)):
        wanted = "one dimension" if length is None else f"{length} values"
        raise InputError(f"{name} must have {wanted}, not shape {array.shape}.")
    good = (array >= low) & (array <= high)
    if whole:
        good &= array == np.floor(array)
    if not good.all():
        row = int(np.argmin(good))
        kind = "whole number" if whole else "number"
        raise InputError(
            f"{name}[{row}] is {array[row]:.10g}; it must be a {kind} "
            f"from {low:,.10g} to {high:,.10g}."
        )
    return frozen(array, np.int64 if whole else float)


def names(name: str, values: Sequence[str] | Array | None, length: int) -> Array | None:
    """A read-only column of text, or None."""
    if values is None:
        return None
    array = np.array(values, str)
    if array.shape != (length,):
        raise InputError(f"{name} must have {length} values, not shape {array.shape}.")
    return frozen(array)
