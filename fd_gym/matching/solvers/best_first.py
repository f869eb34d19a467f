"""Which batches a courier's best-first search reaches (the paper's Algorithm 2).

The search pops junctions in order of (score, number) until it has `degree` batches, so it reaches a
batch if fewer than `degree` batches come before it in that order. That is asked only of pairs that
the solver is about to use, and the answers are those of searching from every courier first.
"""

import math
from typing import NamedTuple

import numpy as np

from fd_gym.jit import Array, Record, Reference, helper, inline, kernel, record
from fd_gym.travel.landmarks import SITE
from fd_gym.travel.paths import Network
from fd_gym.travel.router import LANDMARKS, Router, map_metres, travel_ms

# A junction's mark is 2 * score, plus 1 while it is open, less this for each search so far. So
# whatever an earlier search left behind counts as a score too high to matter.
_PER_SEARCH, _FIRST_ZERO = 1 << 42, 1 << 62
_USUAL_EDGES = 4  # few junctions have more
_BAND = 8  # a round takes the open scores that are within the slowest edge's time over this
_SETTINGS = record(
    degree=int,
    gamma=float,
    angular=int,
    binds=int,  # whether there are more batches than the degree
    zero=int,  # the mark of a score of 0 in the running search
    trusting=int,  # for `surely.py`: every batch counts as reached
    short_edges=int,  # likewise: how many there are, or -1 until the bounds are first asked
)
_ARRIVAL = record(mark=int, edge=np.uint32, head=np.uint32)
_START = record(x=float, y=float, place=int)
_JUNCTION = record(x=float, y=float, mark=int, batches=np.int32, first_edge=np.int32)


class Reach(NamedTuple):
    settings: Array  # (1,)
    starts: Array  # (batches,): each batch's first restaurant
    junctions: Array  # (junctions + 1,)
    opened: Array  # the junctions whose edges the running search has yet to follow
    arrivals: Array  # the edges that it follows in this round
    popped: Array  # the starts that it has come to
    found: Array  # (couriers, degree): starts that each courier is known to reach
    progress: Array  # (couriers, 2): how many those are, and whether the search ran to its end
    to_landmarks: Array  # (LANDMARKS, batches): from each start, for `surely.py`
    site: Array  # (1,): its working memory


@kernel
def new_reach(
    known: Reference, batches: Array, couriers: int, degree: int, gamma: float, angular: bool
) -> Reach:
    world, first_edge = known.value[0], known.value[1].first_edge
    places, binds = world.router.places, degree < len(batches)
    searches = binds and angular and gamma < 1 and world.router.status[0]["on_roads"] != 0
    settings, starts = np.empty(1, _SETTINGS), np.empty(len(batches), _START)
    settings[0]["degree"], settings[0]["gamma"] = degree, gamma
    settings[0]["angular"], settings[0]["binds"] = angular and gamma < 1, binds
    settings[0]["zero"], settings[0]["trusting"] = _FIRST_ZERO, False
    settings[0]["short_edges"] = -1
    junctions = np.empty(len(first_edge) if searches else 0, _JUNCTION)
    for number in range(len(junctions)):
        junction, place = junctions[number], places[min(number, len(places) - 1)]
        junction["x"], junction["y"], junction["mark"] = place["x"], place["y"], _FIRST_ZERO
        junction["batches"], junction["first_edge"] = 0, first_edge[number]
    for row in range(len(batches)):
        start = starts[row]["place"] = world.orders[batches[row]["orders"][0]]["restaurant"]
        starts[row]["x"], starts[row]["y"] = places[start]["x"], places[start]["y"]
        if searches:
            junctions[start]["batches"] += 1
    found = np.empty((couriers if searches else 0, degree), np.int32)
    return Reach(
        settings,
        starts,
        junctions,
        np.empty(len(junctions), np.uint32),
        np.empty(first_edge[-1] + _USUAL_EDGES if searches else 0, _ARRIVAL),
        np.empty(len(batches), np.int64),
        found,
        np.zeros((len(found), 2), np.int32),
        np.empty((LANDMARKS, len(batches)), np.int32),
        np.empty(1, SITE),
    )


@helper
def reaches(
    router: Router, network: Network, reach: Reach, courier: Record, column: int, row: int
) -> bool:
    start, source = reach.starts[row]["place"], courier["place"]
    metres = map_metres(router, source, courier["heading"])
    if metres == 0 or not reach.settings[0]["angular"]:
        return _is_near(router, reach, source, start)
    east = (router.places[courier["heading"]]["x"] - router.places[source]["x"]) / metres
    north = (router.places[courier["heading"]]["y"] - router.places[source]["y"]) / metres
    if not router.status[0]["on_roads"]:
        return _is_ahead(router, reach, source, row, east, north)
    while True:
        for entry in range(reach.progress[column, 0]):
            if reach.found[column, entry] == start:
                return True
        if reach.progress[column, 1]:
            return False
        count, final = _search(router.status[0], network, reach, source, start, east, north)
        _keep(reach, column, count, final)


@inline
def _is_near(router: Router, reach: Reach, source: int, start: int) -> bool:
    """With no heading the score is the travel time, which the index gives without a search."""
    x, y = router.places[source]["x"], router.places[source]["y"]
    ahead = own = 0
    furthest = np.inf
    for row in range(-1, len(reach.starts)):
        other = reach.starts[row]
        if row >= 0 and (other["x"] - x) ** 2 + (other["y"] - y) ** 2 > furthest:
            continue
        time = travel_ms(router, source, start if row < 0 else other["place"])
        if row < 0:
            own, furthest = time, ((time + 1) / router.status[0]["pace"]) ** 2
        elif time < own or (time == own and other["place"] < start):
            ahead += 1
            if ahead == reach.settings[0]["degree"]:
                return False
    return True


@inline
def _is_ahead(
    router: Router, reach: Reach, source: int, row: int, east: float, north: float
) -> bool:
    """Without roads, every start is one edge from the courier."""
    x, y, gamma = router.places[source]["x"], router.places[source]["y"], reach.settings[0]["gamma"]
    furthest = 0.0
    for other in range(len(reach.starts)):
        start = reach.starts[other]
        furthest = max(furthest, (start["x"] - x) ** 2 + (start["y"] - y) ** 2)
    ahead, own, turn = 0, 0.0, (1 - gamma) * math.sqrt(furthest)
    for other in range(-1, len(reach.starts)):
        start = reach.starts[row if other < 0 else other]
        score = gamma * math.sqrt((start["x"] - x) ** 2 + (start["y"] - y) ** 2)
        score += turn * _angular_distance(start["x"] - x, start["y"] - y, east, north)
        if other < 0:
            own = score
        ahead += (score < own) | ((score == own) & (start["place"] < reach.starts[row]["place"]))
    return ahead < reach.settings[0]["degree"]


@helper
def _search(
    status: Record,
    network: Network,
    reach: Reach,
    source: int,
    goal: int,
    east: float,
    north: float,
) -> tuple[int, int]:
    """Search until the score of `goal`, or those of `degree` batches, can no longer fall.

    A score is the sum of the paper's α times the slowest edge's time, in whole milliseconds.
    Returns how many starts are in `popped`, and the mark below which all marks are final.

    A round takes many junctions through four loops, with next to no branches: one at a time,
    the processor would wait for each square root, and guess half of the comparisons wrong.
    """
    settings, junctions, opened = reach.settings[0], reach.junctions, reach.opened
    if settings["zero"] < -_FIRST_ZERO:
        settings["zero"] = _FIRST_ZERO
        for stale in range(len(junctions)):
            junctions[stale]["mark"] = _FIRST_ZERO
    settings["zero"] -= _PER_SEARCH
    gamma, times = settings["gamma"], network.edge_ms[status["hour"]]
    turn, band = (1 - gamma) * status["slowest_edge"], 2 * (status["slowest_edge"] // _BAND)
    x, y = junctions[source]["x"], junctions[source]["y"]
    least = junctions[source]["mark"] = settings["zero"] + 1
    opened[0], size, count = source, 1, 0
    while size and junctions[goal]["mark"] >= least - 1 and not _is_full(reach, count, least - 1):
        size, arrivals, count, least = _close(reach, size, count, least + band)
        arrivals = _onward(network, reach, arrivals)
        for entry in range(arrivals):
            arrival = reach.arrivals[entry]
            head = junctions[arrival["head"]]
            drive = gamma * times[arrival["edge"]]
            arrival["mark"] += 2 * edge_score(
                head["x"] - x, head["y"] - y, east, north, turn, drive
            )
        for entry in range(arrivals):
            mark, number = reach.arrivals[entry]["mark"], reach.arrivals[entry]["head"]
            old = junctions[number]["mark"]
            junctions[number]["mark"], opened[np.uint32(size)] = min(mark, old), number
            least = min(least, mark if mark < old else _FIRST_ZERO)
            size += (mark < old) & (old & 1 == 0)
    for entry in range(size):
        junctions[opened[entry]]["mark"] -= 1
    return count, least - 1 if size else _FIRST_ZERO


@inline
def _close(reach: Reach, size: int, count: int, limit: int) -> tuple[int, int, int, int]:
    """Close the open junctions with marks up to `limit`, and list their edges in `arrivals`.

    Returns the new lengths of `opened`, `arrivals` and `popped`, and the least mark left open.
    """
    kept, arrivals, least = 0, 0, _FIRST_ZERO
    for entry in range(size):
        number = reach.opened[np.uint32(kept)] = reach.opened[entry]
        junction = reach.junctions[number]
        mark, first = junction["mark"], junction["first_edge"]
        closes = int(mark <= limit)
        junction["mark"], kept = mark - closes, kept + 1 - closes
        least = min(least, _FIRST_ZERO if closes else mark)
        edges = closes * (reach.junctions[number + np.uint32(1)]["first_edge"] - first)
        # The next junction's edges overwrite any that are written too many.
        for edge in range(_USUAL_EDGES):
            arrival = reach.arrivals[np.uint32(arrivals + edge)]
            arrival["mark"], arrival["edge"] = mark, first + edge
        for edge in range(_USUAL_EDGES, edges):
            arrival = reach.arrivals[arrivals + edge]
            arrival["mark"], arrival["edge"] = mark, first + edge
        arrivals += edges
        if closes * junction["batches"] and not among(reach.popped, count, number):
            reach.popped[count], count = number, count + 1
    return kept, arrivals, count, least


@inline
def _onward(network: Network, reach: Reach, arrivals: int) -> int:
    """Drop the arrivals at junctions that score less than their tails, and count the rest."""
    kept = 0
    for entry in range(arrivals):
        mark, edge = reach.arrivals[entry]["mark"], reach.arrivals[entry]["edge"]
        arrival, head = reach.arrivals[np.uint32(kept)], np.uint32(network.head[edge])
        arrival["mark"], arrival["edge"], arrival["head"] = mark, edge, head
        kept += mark < reach.junctions[head]["mark"]
    return kept


@inline
def _is_full(reach: Reach, count: int, final: int) -> bool:
    """Whether the starts whose marks are final hold `degree` batches."""
    batches = 0
    for entry in range(count):
        junction = reach.junctions[np.uint32(reach.popped[entry])]
        batches += junction["batches"] * (junction["mark"] < final)
    return batches >= reach.settings[0]["degree"]


@inline
def _keep(reach: Reach, column: int, count: int, final: int) -> None:
    """Remember the search's starts. Its last round may have held more than the degree allows."""
    popped, junctions, degree = reach.popped, reach.junctions, reach.settings[0]["degree"]
    for entry in range(1, count):
        while entry and _pops_first(junctions, popped[entry], popped[entry - 1]):
            popped[entry], popped[entry - 1] = popped[entry - 1], popped[entry]
            entry -= 1
    kept = batches = 0
    while kept < count and batches < degree and junctions[popped[kept]]["mark"] < final:
        reach.found[column, kept] = popped[kept]
        kept, batches = kept + 1, batches + junctions[popped[kept]]["batches"]
    reach.progress[column, 0] = kept
    reach.progress[column, 1] = batches >= degree or final == _FIRST_ZERO


@inline
def _pops_first(junctions: Array, one: int, other: int) -> bool:
    gap = junctions[one]["mark"] - junctions[other]["mark"]
    return gap < 0 or (gap == 0 and one < other)


@inline
def among(values: Array, count: int, value: int) -> bool:
    found = False
    for entry in range(count):
        found |= values[entry] == value
    return found


@inline
def edge_score(x: float, y: float, east: float, north: float, turn: float, drive: float) -> int:
    """Of an edge that ends at this offset from the courier. `drive` is γ times its time."""
    return max(int(turn * _angular_distance(x, y, east, north) + drive + 0.5), 1)


@inline
def _angular_distance(x: float, y: float, east: float, north: float) -> float:
    """(1 - cos) / 2 of the angle between an offset and a unit heading; 0 for no offset."""
    metres = math.sqrt(x * x + y * y)
    return max(1 - (x * east + y * north) / metres, 0.0) / 2 if metres else 0.0
