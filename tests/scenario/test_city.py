"""Generated cities have the features that make dispatch hard, and a seed fixes their days."""

import itertools
import pickle

import networkx as nx
import numpy as np
import pytest

from fd_gym import evaluate, load_scenario
from fd_gym.scenario.presets import PRESETS
from fd_gym.scenario.streets import street_network

TOWN = load_scenario("town")


def columns(day):
    orders, shifts = day.orders, day.shifts
    return {
        "orders": [
            orders.restaurant,
            orders.customer,
            orders.placed_s,
            orders.ready_s,
            orders.items,
        ],
        "shifts": [shifts.courier, shifts.place, shifts.start_s, shifts.end_s],
        "traffic": [day.travel.edge_ms],
    }


def changed(one, other):
    one, other = columns(one), columns(other)
    return {part for part in one if not all(map(np.array_equal, one[part], other[part]))}


def on_duty(shifts, times):
    """How many different couriers work at each time."""
    working = (shifts.start_s <= times[:, None]) & (times[:, None] < shifts.end_s)
    return np.array([len(set(shifts.courier[row])) for row in working])


def test_a_seed_fixes_the_day_and_a_setting_changes_only_its_own_part():
    day = TOWN.day(3)
    assert changed(day, pickle.loads(pickle.dumps(TOWN)).day(3)) == set()
    assert changed(day, TOWN.configure(window=60, max_orders=1).day(3)) == set()
    assert changed(day, load_scenario("town-steady").day(3)) == {"shifts"}
    assert changed(day, TOWN.configure(fleet=0.5).day(3)) == {"shifts"}
    assert changed(day, TOWN.day(4)) == {"orders", "shifts", "traffic"}


def test_smaller_fleets_are_parts_of_larger_ones():
    fleets = [set(TOWN.configure(fleet=share).day(0).shifts.courier_ids) for share in (0.2, 0.6, 1)]
    assert fleets[0] < fleets[1] < fleets[2]
    assert len(fleets[1]) == round(0.6 * len(fleets[2]))


def test_the_town_has_its_stated_size():
    day = TOWN.day(0)
    assert len(day.travel) == pytest.approx(700, rel=0.05)
    assert np.ptp(day.travel.x) == pytest.approx(6000, rel=0.05)
    assert len(day.orders) == 800
    assert 11 * 3600 <= day.orders.placed_s.min() < day.orders.placed_s.max() < 23 * 3600
    assert 35 <= len(set(day.orders.restaurant)) <= 50  # neighbours can share a junction


@pytest.mark.parametrize("junctions", [9, 30, 100, 700, 3000])
def test_every_map_is_whole_and_about_as_large_as_asked(junctions):
    for seed in range(8):
        net = street_network(junctions, 6000, seed)
        graph = nx.DiGraph(zip(net["tail"].tolist(), net["head"].tolist(), strict=True))
        assert nx.is_strongly_connected(graph)
        assert len(graph) == len(net["x"]) == pytest.approx(junctions, rel=0.1, abs=8)


def test_there_are_arterials_one_way_streets_and_a_barrier():
    roads = TOWN.day(0).travel
    speed = roads.metres / roads.edge_ms[3] * 1000
    assert 0.2 < (speed > 9).mean() < 0.5 < (speed < 8).mean()
    edges = set(zip(roads.tail.tolist(), roads.head.tolist(), strict=True))
    assert 0.02 < np.mean([(head, tail) not in edges for tail, head in edges]) < 0.2

    def crossings(axis):
        graph = nx.DiGraph()
        graph.add_edges_from(edges, capacity=1)
        graph.add_edges_from(("near", int(n)) for n in np.flatnonzero(axis < 2000))
        graph.add_edges_from((int(n), "far") for n in np.flatnonzero(axis > 4800))
        return nx.minimum_cut_value(graph, "near", "far")

    assert crossings(roads.y) <= 3 < crossings(roads.x) / 2


def test_congestion_differs_by_road_and_hour():
    times = TOWN.day(0).travel.edge_ms
    evening, afternoon = times[18] / times[3], times[15] / times[3]
    assert (evening > afternoon).all()
    assert afternoon.min() > 1
    assert np.ptp(evening) > 0.5


def test_demand_peaks_at_lunch_and_dinner_in_clusters_of_unequal_restaurants():
    day = TOWN.configure(orders=20_000).day(0)
    by_hour = np.bincount((day.orders.placed_s // 3600).astype(int))
    assert min(by_hour[13], by_hour[20]) > 2 * by_hour[16]
    places, counts = np.unique(day.orders.restaurant, return_counts=True)
    assert counts.max() > 3 * np.median(counts)
    x, y = day.travel.x[places], day.travel.y[places]
    nearest = np.sort(np.hypot(x - x[:, None], y - y[:, None]))[:, 1]
    scattered = 6000 / 2 / np.sqrt(len(places))  # the mean if they lay anywhere
    assert nearest.mean() < 0.75 * scattered


def test_preparation_differs_by_restaurant_and_hour_around_the_stated_mean():
    orders = TOWN.configure(orders=40_000, preparation_s=500).day(0).orders
    seconds, hour = orders.ready_s - orders.placed_s, orders.placed_s // 3600
    assert seconds.mean() == pytest.approx(500, rel=0.01)
    assert seconds[hour == 20].mean() > 1.08 * seconds[hour == 16].mean()
    assert np.std([seconds[orders.restaurant == r].mean() for r in set(orders.restaurant)]) > 50


def test_shifts_follow_demand_from_slack_days_to_short_ones():
    times = np.arange(11 * 3600, 23 * 3600, 600)

    def peak_load(day):
        working = on_duty(day.shifts, times)
        assert 0 < working[times == 16.5 * 3600] < 0.7 * working[times == 20 * 3600]
        return TOWN.demand.busiest(60) / working.max()

    loads = [peak_load(TOWN.day(seed)) for seed in range(120)]
    assert 2.9 < min(loads) < 3.5
    assert 7 < max(loads) < 7.6
    assert peak_load(load_scenario("town-steady").day(0)) == pytest.approx(4, rel=0.05)


def test_km_rejects_a_few_percent_on_the_shortest_days_and_nothing_on_steady_ones():
    assert evaluate("km", "town-steady", episodes=8)["rejected"].sum() == 0
    short = evaluate("km", TOWN.configure(min_load=7.5), episodes=8)
    assert 0.002 < short["rejected"].sum() / short["orders"].sum() < 0.1


DEMANDS = [
    {},
    {"orders": 7},
    {"couriers": 5},
    {"couriers": 45},
    {"couriers": 400},
    {"orders": 3000, "first_hour": 0, "last_hour": 24},
    {"orders": 3000, "first_hour": 0, "last_hour": 24, "couriers": 150},
    *(
        {"first_hour": first, "last_hour": first + hours, "min_load": 5, "max_load": 5}
        for first, hours in itertools.product((0, 8, 12, 15), (1, 4, 9))
    ),
]


@pytest.mark.parametrize("settings", DEMANDS, ids=str)
def test_size_bounds_every_day(settings):
    scenario = TOWN.configure(**settings)
    for seed in range(10):
        day = scenario.day(seed)
        shifts, placed = day.shifts, day.orders.placed_s
        assert len(set(shifts.courier)) == shifts.couriers <= scenario.size.couriers
        assert shifts.couriers == settings.get("couriers", shifts.couriers)
        young = np.searchsorted(placed, placed + 1800) - np.arange(len(placed))
        most_open = min(young.max() + 3 * on_duty(shifts, shifts.start_s).max(), len(placed))
        assert most_open <= scenario.size.open_orders


def doubled_share(shifts):
    """The share of rostered time in which its courier is already on another shift."""
    rows = np.lexsort((shifts.start_s, shifts.courier))
    start, end, same = shifts.start_s[rows], shifts.end_s[rows], np.diff(shifts.courier[rows]) == 0
    return (
        np.maximum(np.minimum(end[:-1], end[1:]) - start[1:], 0)[same].sum() / (end - start).sum()
    )


@pytest.mark.parametrize(
    "name", [name for name in PRESETS if "junctions" in PRESETS[name].settings]
)
def test_in_a_preset_nobody_has_two_shifts_at_once(name):
    city = PRESETS[name].configure(junctions=700)
    for seed in range(40 if name.startswith("town") else 1):
        assert doubled_share(city.day(seed).shifts) == 0


@pytest.mark.parametrize("settings", DEMANDS, ids=str)
def test_with_other_hours_or_fleets_little_time_is_lost_to_shifts_that_overlap(settings):
    scenario = TOWN.configure(**settings)
    assert np.mean([doubled_share(scenario.day(seed).shifts) for seed in range(10)]) < 0.05


@pytest.mark.parametrize(
    ("name", "junctions", "restaurants", "couriers", "orders", "minutes", "window"),
    [
        ("city-a", 39_000, 2085, 2454, 23_442, 8.45, 60),
        ("city-b", 116_000, 6777, 13_429, 159_160, 9.34, 180),
        ("city-c", 183_000, 8116, 10_608, 112_745, 10.22, 180),
    ],
)
def test_the_cities_have_the_papers_counts(
    name, junctions, restaurants, couriers, orders, minutes, window
):
    city = PRESETS[name]
    assert (city.layout.junctions, city.demand.restaurants) == (junctions, restaurants)
    day = city.configure(junctions=2000).day(0)  # the map does not affect the rest
    assert (len(day.orders), len(set(day.shifts.courier))) == (orders, couriers)
    assert (day.orders.ready_s - day.orders.placed_s).mean() == pytest.approx(
        minutes * 60, rel=0.01
    )
    assert len(set(day.orders.placed_s // 3600)) == 24
    assert day.rules.window == window


@pytest.mark.parametrize("name", ["city-a", "city-b", "city-c"])
def test_a_busy_city_has_the_same_map_and_orders_and_fewer_hours_of_work(name):
    city, busy = PRESETS[name], PRESETS[f"{name}-busy"]
    assert (busy.layout, busy.rules) == (city.layout, city.rules)
    days = [each.configure(junctions=700).day(0) for each in (city, busy)]
    np.testing.assert_equal(vars(days[0].orders), vars(days[1].orders))
    hours, fewer = ((day.shifts.end_s - day.shifts.start_s).sum() for day in days)
    assert 0.75 < fewer / hours < 0.95
