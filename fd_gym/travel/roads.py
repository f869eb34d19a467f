"""A directed road network with a travel time for each edge and hour."""

import copy
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fd_gym.errors import InputError
from fd_gym.jit import Array, frozen
from fd_gym.limits import check_limit
from fd_gym.travel.hierarchy import Hierarchy, hierarchy_for
from fd_gym.travel.places import Places, column

HOURS = 24
_LONGEST_EDGE_S = 86_400


class Roads(Places):
    """A directed road network with hourly traffic, on which couriers take the quickest way.

    Its junctions are a day's places, numbered from 0. Loops, parallel edges and parts that cannot
    be reached are allowed. `tail`, `head` and `metres` are kept as attributes, sorted by tail, and
    `seconds` as `edge_ms`: whole milliseconds, at least one, in shape (24, edges).

    Parameters
    ----------
    x, y : array of float
        Each junction's position, in metres east and north.
    tail, head : array of int
        The junctions at which each edge starts and ends. A two-way street needs two edges.
    seconds : array of float
        Each edge's driving time, in shape (edges,), or (24, edges) for each hour of the day.
    metres : array of float, optional
        Each edge's length; by default, that of the straight line.
    ids : sequence of str, optional
        The places' names in exports; by default, their numbers.
    origin : (float, float), optional
        The latitude and longitude of x = y = 0, in degrees.
    credit : str
        The notice that pictures of these roads must carry.

    Raises
    ------
    InputError
        If there is no junction, the shapes disagree, or a value is out of range.

    Examples
    --------
    >>> roads = fd_gym.Roads(x=[0, 500], y=[0, 0], tail=[0, 1], head=[1, 0], seconds=[60, 90])
    >>> roads.edge_ms[12].tolist()
    [60000, 90000]
    """

    def __init__(
        self,
        x: ArrayLike,
        y: ArrayLike,
        tail: ArrayLike,
        head: ArrayLike,
        seconds: ArrayLike,
        metres: ArrayLike | None = None,
        *,
        ids: Sequence[str] | Array | None = None,
        origin: tuple[float, float] | None = None,
        credit: str = "",
    ) -> None:
        check_limit("junctions", np.size(x))
        check_limit("edges", np.size(tail))
        super().__init__(x, y, ids, origin)
        if len(self) == 0:
            raise InputError("Roads need at least one junction.")
        tails = column("tail", tail, 0, len(self) - 1, whole=True)
        heads = column("head", head, 0, len(self) - 1, len(tails), whole=True)
        if metres is None:
            metres = np.hypot(self.x[heads] - self.x[tails], self.y[heads] - self.y[tails])
        by_tail = np.argsort(tails, kind="stable")
        self.tail, self.head = frozen(tails[by_tail]), frozen(heads[by_tail])
        self.first_edge = frozen(np.searchsorted(self.tail, np.arange(len(self) + 1)))
        self.metres = frozen(column("metres", metres, 0, 1e9, len(tails))[by_tail])
        self.edge_ms = frozen(_edge_ms(seconds, len(tails))[:, by_tail])  # int32 (24, edges)
        self.credit = credit

    @functools.cached_property
    def hierarchy(self) -> Hierarchy:
        return hierarchy_for(len(self), self.tail, self.head)

    def slowdown(self) -> Array:
        """Measure each hour's congestion.

        Returns
        -------
        array of float, shape (24,)
            How much longer all edges together take than in the quickest hour: 0.25 is a quarter.
        """
        totals = self.edge_ms.sum(axis=1) + 1e-9
        return totals / totals.min() - 1

    def with_traffic(self, seconds: ArrayLike) -> "Roads":
        """Copy the roads with other driving times. This is much quicker than making new `Roads`.

        Parameters
        ----------
        seconds : array of float
            In shape (edges,) or (24, edges), with the edges in the order of `self.tail`.

        Returns
        -------
        Roads

        Raises
        ------
        InputError
            If the shape is wrong, or a time is negative or over a day.
        """
        roads = copy.copy(self)
        roads.hierarchy = self.hierarchy
        roads.edge_ms = _edge_ms(seconds, len(self.tail))
        return roads

    def __getstate__(self) -> dict[str, Any]:
        """Leave the index out: whoever unpickles finds it in memory or on disk, or builds it."""
        return {name: value for name, value in vars(self).items() if name != "hierarchy"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Pickle makes arrays writable, and compiled code would take them for another type."""
        for name, value in state.items():
            setattr(self, name, frozen(value) if isinstance(value, np.ndarray) else value)


def _edge_ms(seconds: ArrayLike, edges: int) -> Array:
    try:
        times = np.asarray(seconds, float)
        hourly = np.broadcast_to(times, (HOURS, edges))
    except (TypeError, ValueError):
        raise InputError(f"seconds must be numbers of shape ({edges},) or (24, {edges}).") from None
    if times.size and not (times.min() >= 0 and times.max() <= _LONGEST_EDGE_S):
        for hour in range(HOURS):
            column(f"seconds[{hour}]", hourly[hour], 0, _LONGEST_EDGE_S)
    rounded = np.maximum((times * 1000 + 0.5).astype(np.int32), 1)
    return frozen(np.broadcast_to(rounded, (HOURS, edges)))
