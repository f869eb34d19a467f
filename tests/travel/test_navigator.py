"""The road index against Dijkstra's search, and straight lines against their formulas."""

import itertools
import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

from fd_gym import InputError, Roads, StraightLines
from fd_gym.scenario.streets import street_network
from fd_gym.travel import Navigator, hierarchy, navigator
from fd_gym.travel.places import centre, to_degrees, to_metres
from tests.days import random_roads
from tests.oracles.travel import OnRoads, haversine


def tangle(rng, junctions, edges):
    """Edges between any junctions at all."""
    x, y = rng.uniform(0, 1000, (2, junctions))
    return Roads(x, y, *rng.integers(junctions, size=(2, edges)), rng.uniform(0, 99, (24, edges)))


def chain(junctions):
    steps = np.arange(junctions)
    return Roads(steps, steps, steps[:-1], steps[1:], np.ones(junctions - 1))


NETWORKS = {
    "one-way streets": lambda rng: random_roads(rng, 7, kept=0.85),
    "islands": lambda rng: random_roads(rng, 7, kept=0.4),
    "ties": lambda rng: random_roads(rng, 6, even=True),
    "sparse tangle": lambda rng: tangle(rng, 40, 45),
    "dense tangle": lambda rng: tangle(rng, 15, 300),
    "one long street": lambda rng: chain(33),
    "no edges": lambda rng: tangle(rng, 5, 0),
    "one junction": lambda rng: tangle(rng, 1, 2),
}


def check(roads, guide, pairs, hour):
    dijkstra = OnRoads(roads, roads.edge_ms[hour])
    expected = [dijkstra(start, end) for start, end in pairs]
    assert guide.seconds(*np.transpose(pairs), hour).tolist() == [ms / 1000 for ms in expected]
    for (start, end), time in zip(pairs, expected, strict=True):
        path = guide.path(start, end, hour).tolist()
        if time == math.inf:
            assert path == [start]
            continue
        assert (path[0], path[-1]) == (start, end)
        assert time == sum(
            min(weight for head, weight in dijkstra.leaving[here] if head == there)
            for here, there in itertools.pairwise(path)
        )


@pytest.mark.small
@pytest.mark.parametrize("cache_bytes", [0, 1000, 1 << 20])
@pytest.mark.parametrize("kind", NETWORKS)
def test_times_and_paths_are_dijkstras_in_each_hour(kind, cache_bytes, monkeypatch):
    monkeypatch.setattr(navigator, "LABEL_CACHE_BYTES", cache_bytes)
    rng = np.random.default_rng(cache_bytes)
    roads = NETWORKS[kind](rng)
    guide = Navigator(roads)
    for hour in (0, 23, 7, 0):
        pairs = [*rng.integers(len(roads), size=(100, 2)).tolist(), [0, len(roads) - 1]]
        check(roads, guide, pairs, hour)


@pytest.mark.parametrize("kind", NETWORKS)
def test_without_pymetis_times_and_paths_are_dijkstras_too(kind, monkeypatch):
    monkeypatch.setattr(hierarchy, "pymetis", None)
    rng = np.random.default_rng(1)
    roads = NETWORKS[kind](rng)
    check(roads, Navigator(roads), rng.integers(len(roads), size=(100, 2)).tolist(), 7)


def test_without_pymetis_the_package_imports_and_the_index_stays_shallow():
    """A travel time's cost grows with the depth. In the grid's own order it would be 1,600."""
    program = """import sys; sys.modules["pymetis"] = None
import numpy as np, fd_gym
grid = np.arange(1600).reshape(40, 40)
tail, head = np.append(grid[1:], grid[:, 1:]), np.append(grid[:-1], grid[:, :-1])
roads = fd_gym.Roads(*np.divmod(grid.ravel(), 40), tail, head, np.ones(len(tail)))
print(roads.hierarchy.tree["depth"].max())"""
    assert int(subprocess.check_output([sys.executable, "-c", program])) < 250


def test_a_deep_index_is_exact():
    rng, net = np.random.default_rng(0), street_network(6000, 9000, 0)
    roads = Roads(net["x"], net["y"], net["tail"], net["head"], net["seconds"])
    pairs = list(itertools.product(*(rng.integers(len(roads), size=n).tolist() for n in (8, 60))))
    check(roads, Navigator(roads), pairs, 12)


def test_other_traffic_shares_the_index_and_leaves_the_first_alone():
    rng = np.random.default_rng(0)
    roads, pairs = random_roads(rng), rng.integers(36, size=(60, 2)).tolist()
    guide, other = Navigator(roads), roads.with_traffic(rng.uniform(1, 50, len(roads.tail)))
    assert other.hierarchy is roads.hierarchy is pickle.loads(pickle.dumps(other)).hierarchy
    check(other, Navigator(other), pairs, 5)
    check(roads, guide, pairs, 5)


def test_the_quickest_of_parallel_edges_counts_whatever_their_sequence():
    seconds = np.tile([9.0, 5, 7, 1], (24, 1))
    seconds[8, 2] = 2
    guide = Navigator(Roads([0, 1], [0, 0], [1, 0, 0, 1], [0, 1, 1, 1], seconds))
    assert guide.seconds([0, 1], [1, 0], 7).tolist() == [5, 9]
    assert guide.seconds([0, 1], [1, 0], 8).tolist() == [2, 9]


@pytest.mark.small
def test_straight_drives_are_rounded_up_but_exact_ones_are_not():
    lines = StraightLines([0, 576, 0, 0], [0, 768, 961, 0], 320 / 60)
    assert Navigator(lines, 60).seconds(0, [0, 1, 2, 3], 0).tolist() == [0, 180, 240, 0]
    assert Navigator(lines).seconds(0, [1, 2], 0).tolist() == [180, 180.188]


@pytest.mark.parametrize("middle", [(4.6, -74.1), (-17, 180), (89.5, 10)])
def test_lines_on_the_globe_are_great_circles(middle):
    degrees = np.array(middle)[:, None] + np.random.default_rng(0).uniform(-0.4, 0.4, (2, 20))
    degrees[1] = (degrees[1] + 180) % 360 - 180
    origin = centre(*degrees)
    x, y = to_metres(*degrees, origin)
    assert to_degrees(x, y, origin) == pytest.approx(degrees, abs=1e-7)
    points = np.radians(degrees.T)
    expected = [haversine(*points[0], *point) / 5 for point in points]
    seconds = Navigator(StraightLines(x, y, 5, origin=origin)).seconds(0, np.arange(20), 0)
    assert seconds == pytest.approx(expected, abs=0.0011)


@pytest.mark.parametrize(
    ("start", "end", "hour"),
    [(-1, 0, 0), (0, 3, 0), (0.5, 1, 0), ("a", 1, 0), ([0, 1], [0, 1, 2], 0), (0, 1, 24)],
)
def test_a_place_or_hour_that_does_not_exist_is_refused(start, end, hour):
    with pytest.raises(InputError):
        Navigator(chain(3)).seconds(start, end, hour)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"head": [1, 2]}, r"head\[1\] is 2"),
        ({"tail": [0.5, 1]}, r"tail\[0\]"),
        ({"x": [0, math.nan]}, r"x\[1\] is nan"),
        ({"y": [0]}, "y must have 2 values"),
        ({"seconds": [1, -1]}, r"seconds\[0\]\[1\] is -1"),
        ({"seconds": [1, math.nan]}, "is nan"),
        ({"seconds": np.ones((23, 2))}, "shape"),
        ({"x": [], "y": [], "tail": [], "head": [], "seconds": []}, "at least one junction"),
    ],
)
def test_bad_roads_are_refused_by_name(changes, message):
    good = {"x": [0, 1], "y": [0, 0], "tail": [0, 1], "head": [1, 0], "seconds": [1, 1]}
    with pytest.raises(InputError, match=message):
        Roads(**good | changes)
