"""Which batches a courier's best-first search reaches (the paper's Algorithm 2).

The search pops junctions in order of (score, number) until it has `degree` batches, so it reaches a
batch if fewer than `degree` batches come before it in that order. That is asked only of pairs that
the solver is about to use, and the answers are those of searching from every courier first.
"""

import math
from typing import NamedTuple

import numpy as np

from fd_gym.jit import Array, Record, helper, inline, kernel, record
from fd_gym.sim.state import World
from fd_gym.travel.paths import Network
from fd_gym.travel.router import Router, map_metres, travel_ms

_BUCKETS = 16  # a ring that spans the heaviest edge
# A junction's mark is 2 * score, plus 1 while it is queued, less this for each search so far. So
# whatever an earlier search left behind counts as a score too high to matter.
_PER_SEARCH, _FIRST_ZERO = 1 << 42, 1 << 62
_PADDING = 16  # keeps the buckets' ends out of each other's cache lines
_SETTINGS = record(degree=int, gamma=float, angular=int, binds=int, zero=int)
_START = record(x=float, y=float, place=int)
_JUNCTION = record(x=float, y=float, mark=int, batches=np.int32, first_edge=np.int32)


class Reach(NamedTuple):
    settings: Array  # (1,)
    starts: Array  # (batches,): each batch's first restaurant
    junctions: Array  # (junctions + 1,)
    buckets: Array  # (_BUCKETS, more than junctions): circular queues
    ends: Array  # (_BUCKETS,): how many junctions each has been given
    popped: Array  # (batches,): the starts that the running search has settled
    found: Array  # (couriers, degree): the starts that each courier's last search reached
    progress: Array  # (couriers, 2): how many those are, and whether the search ran to its end


@kernel
def new_reach(
    world: World,
    first_edge: Array,
    batches: Array,
    couriers: int,
    degree: int,
    gamma: float,
    angular: bool,
) -> Reach:
    places, binds = world.router.places, degree < len(batches)
    searches = binds and angular and gamma < 1 and world.router.status[0]["on_roads"] != 0
    settings, starts = np.empty(1, _SETTINGS), np.empty(len(batches), _START)
    settings[0]["degree"], settings[0]["gamma"] = degree, gamma
    settings[0]["angular"], settings[0]["binds"] = angular and gamma < 1, binds
    settings[0]["zero"] = _FIRST_ZERO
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
    room = 1
    while room < len(junctions):
        room *= 2
    found = np.empty((couriers if searches else 0, degree), np.int32)
    return Reach(
        settings,
        starts,
        junctions,
        np.empty((_BUCKETS, room + _PADDING), np.int32),
        np.empty(_BUCKETS, np.int64),
        np.empty(len(batches), np.int64),
        found,
        np.zeros((len(found), 2), np.int32),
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
        _keep(reach, column, _search(router.status[0], network, reach, source, start, east, north))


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
) -> int:
    """Settle junctions a bucket of scores at a time, listing the starts among them in `popped`.

    A score is the sum of the paper's α times the slowest edge's time, in whole milliseconds.
    Returns the length of the list, negated if the search stopped early at `goal`.
    """
    settings, junctions, buckets, ends = (
        reach.settings[0],
        reach.junctions,
        reach.buckets,
        reach.ends,
    )
    if settings["zero"] < -_FIRST_ZERO:
        settings["zero"] = _FIRST_ZERO
        for stale in range(len(junctions)):
            junctions[stale]["mark"] = _FIRST_ZERO
    zero = settings["zero"] = settings["zero"] - _PER_SEARCH
    gamma, times = settings["gamma"], network.edge_ms[status["hour"]]
    turn, shift, wrap = (1 - gamma) * status["slowest_edge"], 1, buckets.shape[1] - _PADDING - 1
    while 2 * (status["slowest_edge"] + 1) >> shift >= _BUCKETS - 1:
        shift += 1
    for bucket in range(_BUCKETS):
        ends[bucket] = 0
    x, y = junctions[source]["x"], junctions[source]["y"]
    junctions[source]["mark"], buckets[0, 0], ends[0] = zero + 1, source, 1
    bucket = count = batches = empty = 0
    while empty < _BUCKETS and batches < settings["degree"]:
        earlier, taken = count, 0
        while taken < ends[bucket]:
            number = np.uint32(buckets[bucket, taken & wrap])
            junction, taken = junctions[number], taken + 1
            if not junction["mark"] & 1:
                continue
            so_far = junction["mark"] = junction["mark"] - 1
            if junction["batches"] and not _among(reach.popped, earlier, count, number):
                reach.popped[count] = number
                count, batches = count + 1, batches + junction["batches"]
            last_edge = np.uint32(junctions[number + np.uint32(1)]["first_edge"])
            for edge in range(np.uint32(junction["first_edge"]), last_edge):
                # No branches: the processor would guess half of them wrong.
                head = junctions[np.uint32(network.head[edge])]
                angle = turn * _angular_distance(head["x"] - x, head["y"] - y, east, north)
                mark, old = (
                    so_far + 2 * max(int(angle + gamma * times[edge] + 0.5), 1),
                    head["mark"],
                )
                better, later = mark < old - 1, mark >> shift & _BUCKETS - 1
                head["mark"] = mark + 1 if better else old
                buckets[later, ends[later] & wrap] = network.head[edge]
                ends[later] += better & ((mark >> shift != old >> shift) | (old & 1 == 0))
        if batches < settings["degree"] and _among(reach.popped, earlier, count, goal):
            return -count
        ends[bucket], empty = 0, 0 if taken else empty + 1
        bucket = (bucket + 1) % _BUCKETS
    return count


@inline
def _keep(reach: Reach, column: int, count: int) -> None:
    """Remember the search's starts. Its last bucket may have held more than the degree allows."""
    reach.progress[column, 1] = count >= 0
    popped, junctions, count = reach.popped, reach.junctions, abs(count)
    for entry in range(1, count):
        while entry and _pops_first(junctions, popped[entry], popped[entry - 1]):
            popped[entry], popped[entry - 1] = popped[entry - 1], popped[entry]
            entry -= 1
    kept = batches = 0
    while kept < count and batches < reach.settings[0]["degree"]:
        reach.found[column, kept] = popped[kept]
        kept, batches = kept + 1, batches + junctions[popped[kept]]["batches"]
    reach.progress[column, 0] = kept


@inline
def _pops_first(junctions: Array, one: int, other: int) -> bool:
    gap = junctions[one]["mark"] - junctions[other]["mark"]
    return gap < 0 or (gap == 0 and one < other)


@inline
def _among(values: Array, first: int, last: int, value: int | np.uint32) -> bool:
    found = False
    for entry in range(first, last):
        found |= values[entry] == value
    return found


@inline
def _angular_distance(x: float, y: float, east: float, north: float) -> float:
    """(1 - cos) / 2 of the angle between an offset and a unit heading; 0 for no offset."""
    metres = math.sqrt(x * x + y * y)
    return max(1 - (x * east + y * north) / metres, 0.0) / 2 if metres else 0.0
