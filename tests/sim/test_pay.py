"""Couriers' driving, waiting and duty, and `income_gini`, worked out again from the stops."""

import numpy as np
import pytest

from fd_gym import run
from tests.days import UNCERTAIN, random_day, scenario_of, street

# Elsewhere a courier may leave a restaurant empty-handed, and no stop records that wait.
FULLY_RECORDED = ["grubhub", "one-order", "locked", "locked-roads"]
ORDER_FIELDS = "restaurant", "customer", "placed_s", "ready_s"


def covered_s(spans, until_s):
    """The length of the union of (start, end) spans, up to a time."""
    total = reached = 0
    for start, end in sorted(spans):
        total += max(min(end, until_s) - max(start, reached), 0)
        reached = max(reached, end)
    return total


def spans_of(episode):
    """For each courier, the spans of driving, of waiting for food, and of duty."""
    shifts, half_s = episode.day.shifts, episode.day.rules.pickup_service / 2
    for number, name in enumerate(shifts.courier_ids):
        stops = list(episode.stops[episode.stops["courier"] == name].itertuples())
        own = shifts.courier == number
        yield (
            [(stop.departed_s, stop.arrived_s) for stop in stops],
            [(stop.arrived_s + half_s, stop.time_s) for stop in stops if stop.kind == "pickup"],
            list(zip(shifts.start_s[own], shifts.end_s[own], strict=True)),
        )


def watched(agent, day, **rules):
    """The episode, and each window's time and its couriers' three columns."""
    seen = []

    def watch(env, action):
        window = env.unwrapped.window()
        times = window.courier_driving_s, window.courier_waiting_s, window.courier_duty_s
        seen.append((window.now_s, window.courier, np.column_stack(times)))

    return run(agent, scenario_of(day), watch=watch, **rules), seen


@pytest.mark.parametrize("setting", FULLY_RECORDED)
@pytest.mark.parametrize("rules", [{}, UNCERTAIN], ids=["certain", "uncertain"])
def test_the_windows_times_and_the_gini_are_those_of_the_stops(setting, rules):
    episode, seen = watched("km", random_day(setting, 2, couriers=7), **rules)
    spans = list(spans_of(episode))

    def totals(until_s):
        return np.array([[covered_s(kind, until_s) for kind in each] for each in spans])

    for now_s, couriers, times in seen:
        assert times == pytest.approx(totals(now_s)[couriers], abs=0.002)
    driving, waiting, duty = totals(np.inf).T
    rates = (driving + 0.8 * waiting)[duty > 0] / duty[duty > 0]
    gini = np.abs(rates[:, None] - rates).mean() / (2 * rates.mean())
    assert episode.metrics["income_gini"] == pytest.approx(gini)
    assert min(gini, waiting.sum()) > 0


def test_turns_and_moves_are_paid_as_the_distance_that_they_cover():
    orders = random_day("four-orders", 1, orders=40).orders
    day = street(
        np.arange(0, 720, 20),
        list(zip(*(getattr(orders, name) for name in ORDER_FIELDS), strict=True)),
        [(courier, courier, orders.placed_s[0], 90_000) for courier in range(6)],
    )
    episode, seen = watched("foodmatch,reposition=true", day)
    assert episode.metrics["reassignments"] > 0
    driving, waiting, _ = seen[-1][2].sum(axis=0)
    assert driving == pytest.approx(1000 * episode.metrics["km"], abs=1)  # at a metre a second
    assert waiting == pytest.approx(60 * episode.metrics["wait_min"] * 40)


def test_duty_is_as_scheduled_even_after_the_last_order_and_idle_couriers_count():
    shifts = [(0, 0, 0, 1000), (1, 1, 5000, 7000), (2, 1, 9, 9), (3, 2, 0, 4000)]
    day = street([0, 100, 300, 800], [(0, 1, 0, 50), (2, 3, 0, 0)], shifts)
    first, last = (100 + 0.8 * 50) / 1000, 500 / 4000
    gaps = 2 * (first + last + abs(first - last))  # the third rate is 0
    metrics = run("km", scenario_of(day)).metrics
    assert metrics["income_gini"] == pytest.approx(gaps / (2 * 3 * (first + last)))
