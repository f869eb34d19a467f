import numpy as np
import pytest

from fd_gym.viz.ground import points
from fd_gym.viz.tracks import Tracker, locate, mark
from tests.experiments.small import town
from tests.viz.days import corner, started, without_roads


def windows(scenario, exact=True):
    """Each window's start, its track, and the simulation after it."""
    env = started(scenario)
    simulation, tracker = env.simulation, Tracker(env.simulation)
    while not simulation.done:
        start = mark(simulation)
        env.step([0.5, 0, 0])
        followed = np.arange(len(start.xy) * exact)
        yield start, tracker.window(start, simulation, followed), simulation


def test_a_courier_goes_round_the_corner_and_not_across():
    (_, first, _), (_, second, _) = windows(corner())
    for time_s, expected in ((0, (0, 0)), (50, (500, 0)), (100, (1000, 0)), (150, (1000, 500))):
        assert locate(first, time_s * 1000)[1][0] == pytest.approx(expected)
    loads = [second["load"][locate(second, time_s * 1000)[0][0]] for time_s in (199, 201)]
    assert loads == [1, 0]


def test_a_courier_who_is_not_followed_goes_straight():
    _, track, _ = next(windows(corner(), exact=False))
    assert locate(track, 90_000)[1][0] == pytest.approx((500, 400))


@pytest.mark.parametrize(
    "scenario",
    [
        town,
        lambda: town(turnable=False, pickup_service=120, dropoff_service=240),
        without_roads,
        lambda: without_roads(turnable=False, pickup_service=240, travel_rounding=60),
    ],
)
def test_tracks_pass_every_stop_on_time_with_the_right_load(scenario):
    checked = 0
    for start, track, simulation in windows(scenario()):
        couriers, orders = np.unique(track["courier"]).tolist(), simulation.world.orders
        assert locate(track, start.now)[1] == pytest.approx(start.xy[couriers])
        for stop in simulation.timeline.stops[start.stops : simulation.ledger["stops"]]:
            if stop["order"] >= 0:
                rows, xy = locate(track, stop["time"])
                who = couriers.index(stop["courier"])
                assert xy[who] == pytest.approx(points(simulation.day.travel, stop["place"]))
                later = (orders["delivered"] < 0) | (orders["delivered"] > stop["time"])
                held = (orders["courier"] == stop["courier"]) & later
                assert track["load"][rows[who]] == held.sum()
                checked += 1
    assert checked == 2 * simulation.metrics()["delivered"] > 60


def test_followed_couriers_pass_only_along_edges():
    steps = 0
    for _, track, simulation in windows(town()):
        roads = simulation.day.travel
        edges = set(zip(roads.tail.tolist(), roads.head.tolist(), strict=True))
        for one, other in zip(track[:-1], track[1:], strict=True):  # noqa: RUF007
            pair = (int(one["place"]), int(other["place"]))
            if one["courier"] == other["courier"] and min(pair) >= 0 and pair[0] != pair[1]:
                assert pair in edges
                steps += 1
    assert steps > 100
