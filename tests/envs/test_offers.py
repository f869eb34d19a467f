"""Offers-v0: what it proposes, what an action does, and what the reward counts."""

import gymnasium as gym
import numpy as np
import pytest

from fd_gym import InputError, run
from fd_gym.envs import OFFERS
from tests.days import PLATFORM, UNCERTAIN, each_setting, random_day, scenario_of, street
from tests.envs.playing import TOWN, identical, play_on

DAY = 20_000


def finished(env, choose, seed=0):
    observation, ended = env.reset(seed=seed)[0], False
    while not ended:
        observation, _, ended, _, info = env.step(choose(observation))
    return info["metrics"]


def by_hand(*day, slots=4, **rules):
    scenario = scenario_of(street(*day, binding_offers=True, **rules))
    env = gym.make(OFFERS, scenario=scenario, slots=slots).unwrapped
    return env, env.reset(seed=0)[0]


@each_setting()
@pytest.mark.parametrize("rules", [{}, UNCERTAIN], ids=["certain", "uncertain"])
def test_all_ones_and_the_rematch_column_are_rematch_without_and_with_hold(setting, rules):
    scenario = scenario_of(random_day(setting, 0, 40, 6)).configure(**PLATFORM | rules)
    env = gym.make(OFFERS, scenario=scenario)
    assert finished(env, lambda _: np.ones(64)) == run("rematch,hold=false", scenario).metrics
    assert finished(env, lambda seen: seen["proposal_rematch"]) == run("rematch", scenario).metrics


def test_proposals_beyond_the_slots_follow_rematch_at_the_given_prices():
    prices = {"time_price": 0.4, "hold_delay": 40, "hold_share": 0.1, "hold_chances": 1}
    env = gym.make(OFFERS, slots=1, prices=prices, reposition=True, **TOWN)
    agent = ",".join(["rematch,reposition=true", *(f"{key}={to}" for key, to in prices.items())])
    played = finished(env, lambda seen: seen["proposal_rematch"])
    assert (
        played
        == run(agent, "platform", **TOWN).metrics
        != run("rematch", "platform", **TOWN).metrics
    )


def test_an_offer_is_final_even_where_the_rules_would_let_it_be_taken_back():
    env = gym.make(OFFERS, scenario="town", **TOWN)
    assert finished(env, lambda _: np.ones(64))["reassignments"] == 0
    assert run("rematch", "town", **TOWN).metrics["reassignments"] > 0


def test_the_columns_of_two_proposals_worked_out_by_hand():
    # Order 0 is ready long after its courier could come. Order 1 is ready now.
    orders = [(1, 0, 0, 900), (3, 4, 0, 0)]
    env, seen = by_hand([0, 300, 5000, 5120, 5720], orders, [(0, 0, 0, 3000), (1, 2, 0, 1200)])
    assert env.proposals().tolist() == [[1, 1], [0, 0]]
    expected = {
        "present": [1, 1],
        "rematch": [1, 0],
        "wait_delay": [1, 0],
        "spare": [-0.3, 0.7],
        "added_xdt": [0.2, 0],
        "added_busy": [1.2, 2],
        "first_mile": [0.2, 0.5],
        "food_wait": [-0.2, 1],
        "changes_next_stop": [1, 1],
        "second_best": [3, 3],  # the other courier is past the limit on the first mile
        "courier_orders": [0, 0],
        "courier_proposals": [1, 1],
        "shift_left": [2, 5],
        "time_to_ready": [0, 1.5],
        "trip": [1, 0.5],
        "chances": [1, 1],
    }
    for name, values in expected.items():
        assert seen[f"proposal_{name}"] == pytest.approx([*values, 0, 0]), name
    assert env.action_masks().tolist() == [True] * 5 + [False, True, False]
    info = env.step([0, 1, 1, 1])[-1]
    assert (info["proposed"], info["approved"], env.put_off.tolist()) == (2, 1, [1])
    assert env.simulation.orders()["courier"].tolist() == ["0", ""]


def test_putting_off_is_charged_at_once_and_the_last_chance_is_always_taken():
    env, seen = by_hand([0, 120, 300], [(1, 2, 0, 0)], [(0, 0, 0, DAY)], reject_after=500)
    shown, rewards = [seen["proposal_present"][0]], []
    while not env.simulation.done:
        seen, reward, *_, info = env.step(np.zeros(4))
        shown, rewards = [*shown, seen["proposal_present"][0]], [*rewards, reward]
    assert shown == [1, 1, 0, 0, 0]
    assert rewards == [-5, -3, 0, 0]  # the drive of two minutes and two windows of three
    assert info["metrics"]["delivered"] == 1


@pytest.mark.parametrize(
    ("shift_end", "rules"),
    [(DAY, {"max_click_to_door": 800}), (700, {"pickup_after_shift": False})],
    ids=["click-to-door", "shift"],
)
def test_an_offer_that_would_break_a_limit_a_window_later_is_on_its_last_chance(shift_end, rules):
    env, _ = by_hand([0, 400, 500], [(1, 2, 0, 0)], [(0, 0, 0, shift_end)], **rules)
    assert finished(env, lambda _: np.zeros(4))["delivered"] == 1
    assert env.simulation.orders()["assigned_s"].tolist() == [180]


def test_the_spaces_are_the_same_on_every_scenario():
    usual, other = gym.make(OFFERS), gym.make(OFFERS, scenario="district", reposition=True)
    assert usual.unwrapped.scenario.name == "platform"
    assert usual.observation_space == other.observation_space
    assert usual.action_space == other.action_space == gym.spaces.MultiBinary(64)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"slots": 0}, "slots must be"),
        ({"prices": 0.3}, "prices must be a dict"),
        ({"prices": {"time_prize": 1}}, "Did you mean 'time_price'"),
        ({"prices": {"crowding": np.nan}}, "crowding must be"),
        ({"empty_km_cost": -1}, "empty_km_cost must be"),
        ({"binding_offers": "yes"}, "binding_offers must be"),
    ],
)
def test_a_bad_argument_is_named(arguments, message):
    with pytest.raises(InputError, match=message):
        gym.make(OFFERS, **arguments)


@pytest.mark.parametrize(
    ("action", "message"),
    [([1, 2], r"action\[1\] is 2"), ([np.nan, 0], "is nan"), ([1], "shape"), ("11", "0 or 1")],
)
def test_a_bad_action_is_named_and_changes_nothing(action, message):
    env, untouched = (gym.make(OFFERS, slots=2, **TOWN).unwrapped for _ in range(2))
    for each in env, untouched:
        each.reset(seed=0)
        play_on(each, most=9)
    with pytest.raises(InputError, match=message):
        env.step(action)
    assert identical(play_on(env), play_on(untouched))
