"""A mistake gets a clear error, and the episode goes on as if it had not been made."""

import math

import gymnasium as gym
import numpy as np
import pytest

from fd_gym import InputError
from fd_gym.envs import APPROVAL, ASSIGNMENT
from tests.days import scenario_of, street
from tests.envs.playing import each_env, identical, made_up, play_on, town


def bad_actions(env_id, shape):
    yield from (None, "wait", 0, [], {"eta": 1}, [[0], [0, 1]], np.zeros(shape[0] + 1))
    yield from (np.zeros((1, *shape)), np.full(shape, "0"), np.zeros(shape, complex))
    out_of_range = {APPROVAL: [2, -1, 0.5], ASSIGNMENT: [-1, 0.5, 1e6, math.inf]}
    for value in (math.nan, *out_of_range.get(env_id, ())):
        yield np.append(np.zeros(shape[0] - 1), value)


@each_env
def test_a_bad_action_changes_nothing(env_id):
    env, untroubled = town(env_id), town(env_id)
    for each in (env, untroubled):
        each.reset(seed=0)
        play_on(each, 0, 12)
    for action in bad_actions(env_id, env.action_space.shape):
        with pytest.raises(InputError, match="action"):
            env.step(action)
    assert identical(play_on(env), play_on(untroubled))


@each_env
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"options": {"day": "paper-2"}}, "Unknown day.*paper-0, paper-1"),
        ({"options": {"days": "paper-0"}}, "Did you mean 'day'"),
        ({"options": "paper-0"}, "option"),
        ({"options": ["day"]}, "option"),
        ({"seed": -1}, "seed"),
        ({"seed": 0.5}, "seed"),
    ],
)
def test_a_bad_reset_changes_nothing(env_id, arguments, message):
    env, untroubled = made_up(env_id, "paper"), made_up(env_id, "paper")
    for each in (env, untroubled):
        each.reset(seed=0)
        play_on(each, 0, 5)
    with pytest.raises(InputError, match=message):
        env.reset(**arguments)
    assert identical(play_on(env), play_on(untroubled))


@each_env
def test_a_step_outside_an_episode_asks_for_a_reset(env_id):
    env = town(env_id).unwrapped
    with pytest.raises(gym.error.ResetNeeded):
        play_on(env)
    env.reset(seed=0)
    first = play_on(env)
    with pytest.raises(gym.error.ResetNeeded, match="ended"):
        play_on(env)
    env.reset(seed=0)
    assert identical(play_on(env), first)


@each_env
@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"scenario": "twon"}, "Did you mean 'town'"),
        ({"scenario": "no/such/folder"}, "no file or folder 'no/such/folder'"),
        ({"scenario": 5}, "not 5"),
        ({"windw": 60}, "Did you mean 'window'"),
        ({"window": math.nan}, "window must be a number"),
        ({"max_orders": 5}, "max_orders must be a whole number from 1 to 4"),
        ({"reward": "shape"}, "Did you mean 'shaped'"),
        ({"wait_weight": -1}, "wait_weight"),
        ({"ready_error": -0.1}, "ready_error must be a number from 0 to 3"),
        ({"refusal_rate": 12}, "refusal_rate must be a number from 0 to 1"),
        ({"travel_error": math.nan}, "travel_error must be a number"),
        ({"reposition": "sometimes"}, "reposition"),
    ],
)
def test_a_bad_argument_is_named(env_id, arguments, message):
    with pytest.raises(InputError, match=message):
        gym.make(env_id, **arguments)


@each_env
@pytest.mark.parametrize(
    ("settings", "orders", "objective_min"),
    [({"orders": 0}, 0, 0), ({"couriers": 0}, 90, 120), ({"fleet": 0}, 90, 120)],
)
def test_a_town_without_orders_or_couriers_runs(env_id, settings, orders, objective_min):
    env = town(env_id, **settings)
    env.reset(seed=0)
    metrics = play_on(env)[-1][-1]["metrics"]
    assert (metrics["orders"], metrics["rejected"]) == (orders, orders)
    assert (metrics["objective_min"], metrics["xdt_min"]) == (objective_min, 0)
    assert len(env.unwrapped.simulation.orders()) == orders


@each_env
@pytest.mark.small
@pytest.mark.parametrize(("orders", "shifts"), [(0, 0), (0, 1), (2, 0)])
def test_so_does_a_recorded_day(env_id, orders, shifts):
    day = street([0, 500], [(0, 1, 0, 0)] * orders, [(0, 0, 0, 999)] * shifts)
    env = gym.make(env_id, scenario=scenario_of(day))
    env.reset(seed=0)
    assert sum(step[1] for step in play_on(env)) == pytest.approx(-120 * orders)


@each_env
def test_orders_rejected_before_the_first_step_are_still_paid_for(env_id):
    day = street([0, 500], [(0, 1, 0, 0)], [(0, 0, 0, 999)], max_click_to_door=499)
    env = gym.make(env_id, scenario=scenario_of(day))
    env.reset(seed=0)
    assert [step[1:3] for step in play_on(env)] == [(-120, True)]
