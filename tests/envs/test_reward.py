import gymnasium as gym
import numpy as np
import pytest

from fd_gym.envs import ASSIGNMENT
from tests.days import each_setting, scenario_of, street
from tests.envs.playing import each_env, made_up, play_on, uncertain


def episode(env):
    env.reset(seed=0)
    steps = play_on(env)
    return [step[1] for step in steps], [step[-1] for step in steps], steps[-1][-1]["metrics"]


@each_env
@each_setting(small=["paper"])
def test_both_kinds_of_reward_sum_to_minus_the_objective(env_id, setting):
    for reward in ("shaped", "delivered"):
        rewards, _, metrics = episode(made_up(env_id, setting, reward=reward))
        assert sum(rewards) == pytest.approx(-metrics["objective_min"] * metrics["orders"])


@each_env
@each_setting(small=[])
def test_they_do_on_uncertain_days_with_moves(env_id, setting):
    rewards, _, metrics = episode(uncertain(env_id, setting, distance_weight=2))
    cost = metrics["objective_min"] * metrics["orders"] + 2 * metrics["km"]
    assert sum(rewards) == pytest.approx(-cost)


@each_env
def test_weights_add_waiting_and_distance_and_info_names_the_parts(env_id):
    rewards, infos, metrics = episode(made_up(env_id, "paper", wait_weight=2, distance_weight=3))
    per_order = metrics["objective_min"] + 2 * metrics["wait_min"]
    assert min(metrics["wait_min"], metrics["km"]) > 0
    assert sum(rewards) == pytest.approx(-per_order * metrics["orders"] - 3 * metrics["km"])
    parts = [sum(v for key, v in info.items() if key.startswith("reward_")) for info in infos]
    assert rewards == pytest.approx(parts)


@pytest.mark.parametrize(
    ("reward", "entries", "expected"),
    [
        # The food is ready after a minute. The courier sets off after three, and drives for four.
        ("shaped", [0, 1, 1, 0, 0], [-2, -3, -1, 0, 0]),
        ("delivered", [0, 1, 1, 0, 0], [0, 0, 0, 0, -6]),
        ("shaped", [0, 0, 0], [-2, -3, -115]),
        ("delivered", [0, 0, 0], [0, 0, -120]),
    ],
)
def test_delay_is_charged_when_it_can_no_longer_be_avoided(reward, entries, expected):
    day = street([0, 240, 600], [(1, 2, 0, 60)], [(0, 0, 0, 9999)], reject_after=500)
    env = gym.make(ASSIGNMENT, scenario=scenario_of(day), reward=reward)
    env.reset(seed=0)
    steps = [env.step(np.array([entry])) for entry in entries]
    assert [step[1] for step in steps] == expected
    assert steps[-1][2]
