"""The price on k."""

from collections import Counter

import gymnasium as gym
import pytest

from fd_gym import InputError
from fd_gym.envs import KNOBS, encode_knobs
from tests.days import random_day, scenario_of
from tests.envs.playing import made_up, play_on
from tests.oracles import foodmatch
from tests.oracles.plans import Planner


@pytest.mark.parametrize("k", [10, 200])
@pytest.mark.parametrize("setting", ["paper", "grubhub"])
def test_edges_are_those_of_the_papers_foodgraph_but_for_ties(setting, k):
    """A search that has enough still takes the other batches at the restaurant where it stops."""
    day = random_day(setting, 0, orders=40, couriers=24, restaurants=12)
    env, exact = gym.make(KNOBS, scenario=scenario_of(day)).unwrapped, 0
    assert env.reset(seed=0)[1]["edges"] == 0
    for _ in range(7):
        planner = Planner(day, env.window())
        batches = foodmatch.cluster(planner, 60)
        degrees = Counter(column for _, column in foodmatch.edges(planner, batches, k, 0.5, True))
        degree = max(1, k * len(planner.orders) // max(len(planner.couriers), 1))
        edges = env.step(encode_knobs(60, k, 0.5))[-1]["edges"]
        assert edges == sum(min(each, degree) for each in degrees.values())
        exact += 0 < edges == degrees.total()
    assert exact >= (6 if k == 200 else 1)


def test_a_thousand_edges_cost_the_weight_and_change_nothing_else():
    free, priced = made_up(KNOBS, "paper"), made_up(KNOBS, "paper", edge_weight=30)
    free.reset(seed=0)
    priced.reset(seed=0)
    edges = 0
    for (_, plain, *_, before), (_, reward, *_, info) in zip(
        play_on(free), play_on(priced), strict=True
    ):
        assert before["reward_edges"] == 0
        assert info["reward_edges"] == pytest.approx(-0.03 * info["edges"])
        assert reward == pytest.approx(plain + info["reward_edges"])
        edges += info["edges"]
    assert edges > 0
    assert info["metrics"] == before["metrics"]


@pytest.mark.parametrize("weight", [-1, float("nan"), "dear"])
def test_a_bad_weight_is_named(weight):
    with pytest.raises(InputError, match="edge_weight"):
        gym.make(KNOBS, edge_weight=weight)
