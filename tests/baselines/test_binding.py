"""Rematch under binding offers and a cost on empty driving, on days worked out by hand."""

import pytest

from fd_gym import run
from tests.days import scenario_of, street

DAY = 20_000


def orders_of(agent, *day, **rules):
    return run(agent, scenario_of(street(*day, **{"binding_offers": True} | rules))).orders


@pytest.mark.small
@pytest.mark.parametrize(
    ("agent", "rules", "shift_end", "offered_s", "xdt_s"),
    [
        # The courier must leave by 700 s, and windows begin at 540 s and 720 s.
        ("rematch", {}, DAY, 540, 0),
        ("rematch,hold=false", {}, DAY, 0, 0),
        ("rematch", {"binding_offers": False}, DAY, 0, 0),
        ("rematch,hold_delay=20", {}, DAY, 720, 20),
        ("rematch,hold_delay=-200", {}, DAY, 360, 0),
        ("rematch", {"reject_after": 500}, DAY, 360, 0),
        ("rematch,hold_chances=1", {"reject_after": 500}, DAY, 180, 0),
        ("rematch", {}, 300, 180, 0),
    ],
)
def test_an_offer_is_made_in_the_last_window_that_delays_nothing(
    agent, rules, shift_end, offered_s, xdt_s
):
    orders = orders_of(agent, [0, 300, 500], [(1, 2, 0, 1000)], [(0, 0, 0, shift_end)], **rules)
    assert (orders["assigned_s"][0], orders["xdt_s"][0]) == (offered_s, xdt_s)


def test_an_offer_to_a_busy_courier_waits_until_that_courier_is_about_to_be_free():
    orders = orders_of("rematch", [0, 800, 900], [(0, 1, 0, 0), (1, 2, 0, 0)], [(0, 0, 0, DAY)])
    assert orders["assigned_s"].tolist() == [0, 720]
    assert orders["xdt_s"].tolist() == [0, 800]


def test_an_offer_is_made_before_the_courier_drives_past_the_restaurant():
    day = [0, 200, 2000], [(0, 2, 0, 0), (1, 2, 100, 200)], [(0, 0, 0, DAY)]
    orders = orders_of("rematch", *day)
    assert orders["assigned_s"].tolist() == [0, 180]
    assert orders["xdt_s"].tolist() == [0, 0]


@pytest.mark.parametrize(("cost", "couriers"), [(0, 2), (600, 1)])
def test_a_cost_on_empty_driving_makes_one_courier_take_both(cost, couriers):
    orders, shifts = [(0, 1, 0, 900), (0, 1, 0, 900)], [(0, 0, 0, DAY), (1, 2, 0, DAY)]
    agent = "rematch,time_price=0"
    played = orders_of(agent, [0, 300, -600], orders, shifts, empty_km_cost=cost)
    assert played["courier"].nunique() == couriers
