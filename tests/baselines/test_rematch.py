"""Each part of Rematch, on days that can be worked out by hand."""

import pytest

from fd_baselines import Rematch, Reyes
from fd_gym import Window, run
from fd_gym.envs import ASSIGNMENT
from fd_gym.errors import InputError
from fd_gym.sim import Simulation
from tests.days import scenario_of, street

DAY = 20_000


def played(day, **keywords):
    return run(Rematch(**keywords), scenario_of(day)).orders


def test_batches_form_on_a_courier_within_one_window():
    day = street([0, 300], [(0, 1, 0, 0)] * 3, [(0, 0, 0, DAY)])
    assert played(day)["delivered_s"].tolist() == [300] * 3


def test_an_exchange_gives_an_order_to_a_courier_who_came_later():
    day = street([0, 100, 900], [(0, 1, 0, 0)], [(0, 2, 0, DAY), (1, 0, 180, DAY)])
    assert played(day)["picked_s"].tolist() == [180]
    assert played(day, exchanges=0)["picked_s"].tolist() == [900]


@pytest.mark.parametrize("far", [0, 1])
def test_of_couriers_who_are_in_time_the_one_far_from_the_restaurants_goes(far):
    shifts = [(courier, 2 if courier == far else 0, 0, DAY) for courier in range(2)]
    day = street([0, 100, 500], [(0, 1, 0, 600)], shifts)
    assert Rematch().assign(Window(Simulation(day))).tolist() == [far]


@pytest.mark.parametrize("leaving", [0, 1])
def test_a_courier_about_to_go_off_duty_takes_the_long_trip(leaving):
    shifts = [(courier, 0, 0, 100 if courier == leaving else DAY) for courier in range(2)]
    day = street([0, 1500], [(0, 1, 0, 0)], shifts)
    assert played(day)["courier"].tolist() == [str(leaving)]


def test_crowding_spreads_orders_that_one_courier_could_take_at_no_delay():
    day = street([0, 300], [(0, 1, 0, 0)] * 2, [(0, 0, 0, DAY), (1, 0, 0, DAY)])
    assert played(day, crowding=0, exchanges=9)["courier"].nunique() == 1
    assert played(day, crowding=500, exchanges=9)["courier"].nunique() == 2


def test_an_order_not_worth_its_cost_waits_but_is_not_lost():
    day = street([0, 100, 900], [(0, 1, 0, 0)], [(0, 2, 0, DAY)])
    assert played(day, bonus=10)[["status", "assigned_s"]].values.tolist() == [["delivered", 1620]]


def test_a_courier_who_cannot_be_turned_leaves_just_in_time():
    day = street([0, 100, 200], [(0, 1, 0, 1000)], [(0, 2, 0, DAY)], turnable=False)
    assert played(day)[["assigned_s", "picked_s"]].values.tolist() == [[720, 1000]]
    assert played(day, hold=False)["assigned_s"].tolist() == [0]


def test_it_beats_the_papers_dispatchers_when_couriers_are_short():
    town = {"orders": 250, "first_hour": 18, "last_hour": 21, "min_load": 6, "max_load": 6}
    scores = {
        agent: run(agent, "town", **town).metrics["objective_min"]
        for agent in ("greedy", "km", "foodmatch", "rematch")
    }
    assert scores.pop("rematch") < 0.9 * min(scores.values())


@pytest.mark.parametrize("agent", [Rematch(), Reyes(), Reyes(straight_line=True)])
def test_a_day_without_couriers_or_distances_is_played(agent):
    assert agent.env_id == ASSIGNMENT
    for shifts, delivered in (([], 0), ([(0, 0, 0, DAY)], 1)):
        day = street([0], [(0, 0, 0, 0)], shifts)
        assert run(agent, scenario_of(day)).metrics["delivered"] == delivered


@pytest.mark.parametrize("bad", [{"candidates": 0}, {"exchanges": 1.5}, {"time_price": "high"}])
def test_a_bad_parameter_is_named(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Rematch(**bad)


def test_an_order_that_the_click_to_door_limit_would_reject_is_served_at_any_price():
    rules = {"reject_after": None, "max_click_to_door": 1100}
    day = street([0, 1000], [(0, 1, 0, 0)], [(0, 0, 0, DAY)], **rules)
    assert run(Rematch(bonus=0), scenario_of(day)).metrics["delivered"] == 1
