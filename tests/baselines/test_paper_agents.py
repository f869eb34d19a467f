"""Greedy, KM and FoodMatch are the paper's, in whichever environment they act."""

import functools
import math

import gymnasium as gym
import numpy as np
import pytest

from fd_baselines import KM, FoodMatch, Greedy
from fd_gym import InputError, load_scenario, run
from fd_gym.agents.naming import make_agent
from fd_gym.envs import APPROVAL, ASSIGNMENT, KNOBS
from fd_gym.matching import cluster_orders, match_batches, single_orders
from tests.days import UNCERTAIN, each_setting, random_day, scenario_of, street, windows
from tests.envs.playing import TOWN


def story(env_id, scenario, act, **arguments):
    env = gym.make(env_id, scenario=scenario, **arguments)
    observation, rewards, ended = env.reset(seed=0)[0], [], False
    while not ended:
        observation, reward, ended, _, info = env.step(act(observation, env))
        assert not (info.get("refused"))
        assert not (info.get("illegal_moves"))
        rewards.append(reward)
    simulation = env.unwrapped.simulation
    return rewards, simulation.orders().to_csv(), simulation.stops().to_csv()


@each_setting(small=["grubhub"])
def test_foodmatch_is_the_zero_action_and_the_same_in_all_three_environments(setting):
    scenario = scenario_of(random_day(setting, 0, orders=50, couriers=8))
    expected = story(KNOBS, scenario, lambda *_: np.zeros(3, np.float32))
    for env_id in (KNOBS, APPROVAL, ASSIGNMENT):
        assert story(env_id, scenario, FoodMatch().act) == expected


@each_setting(small=[])
@pytest.mark.parametrize("rules", [{}, UNCERTAIN], ids=["certain", "uncertain"])
def test_that_holds_with_moves(setting, rules):
    scenario = scenario_of(random_day(setting, 0, orders=25, couriers=10)).configure(**rules)
    first, *others = (
        story(each, scenario, FoodMatch(reposition=True).act, reposition=True)
        for each in (KNOBS, APPROVAL, ASSIGNMENT)
    )
    assert others == [first, first]
    assert ",move," in first[-1]


@pytest.mark.parametrize(
    "name", ["greedy", "km", "foodmatch", "foodmatch-tuned", "reyes", "rematch"]
)
def test_every_heuristic_moves_couriers_only_if_told_and_asks_none_who_refused(name):
    scenario = load_scenario("town-uncertain", **TOWN)
    assert "move" not in run(name, scenario).stops["kind"].tolist()
    agent = make_agent(f"{name},reposition=true")
    assert ",move," in story(ASSIGNMENT, scenario, agent.act, **agent.env_kwargs)[-1]
    with pytest.raises(InputError, match="reposition=True"):
        story(agent.env_id, scenario, agent.act)
    with pytest.raises(InputError, match="reposition"):
        make_agent(f"{name},reposition=7")


def test_that_holds_with_more_merges_than_slots_and_a_search_that_binds():
    scenario = load_scenario("town", orders=1500, first_hour=12, last_hour=13, preparation_s=900)
    first, *others = (
        story(each, scenario, FoodMatch().act) for each in (KNOBS, APPROVAL, ASSIGNMENT)
    )
    assert others == [first, first]


@pytest.mark.parametrize(
    ("knobs", "env_id"), [({"eta": 333.3}, APPROVAL), ({"eta": 90, "k": 11, "gamma": 0.1}, KNOBS)]
)
def test_other_knobs_give_the_episode_that_assigning_gives(knobs, env_id):
    play = functools.partial(story, scenario=load_scenario("town", **TOWN))
    expected = play(ASSIGNMENT, act=FoodMatch(**knobs).act)
    assert play(env_id, act=FoodMatch(**knobs).act) == expected
    assert play(env_id, act=FoodMatch().act) != expected


@pytest.mark.parametrize(
    ("switches", "batch", "search"),
    [
        ({}, cluster_orders, {"k": 2}),
        ({"batching": False}, single_orders, {"k": 2}),
        ({"sparsify": False}, cluster_orders, {"k": math.inf}),
        ({"angular": False}, cluster_orders, {"k": 2, "gamma": 1}),
        ({"stop": "mean"}, functools.partial(cluster_orders, mean_only=True), {"k": 2}),
    ],
)
def test_each_switch_turns_off_its_own_step(switches, batch, search):
    differs = False
    for window in windows(random_day("paper", 0, orders=70, couriers=16, restaurants=15)):
        chosen = FoodMatch(k=2, **switches).assign(window).tolist()
        assert chosen == match_batches(window, batch(window), **search).tolist()
        differs |= chosen != FoodMatch(k=2).assign(window).tolist()
    assert differs == bool(switches)


def test_foodmatch_with_everything_off_is_km():
    bare = FoodMatch(batching=False, reshuffle=False, sparsify=False)
    assert run(bare, **TOWN).stops.equals(run(KM(), **TOWN).stops)


def test_matching_beats_greedy_where_the_cheapest_pair_is_a_trap():
    orders, shifts = [(1, 1, 0, 0), (2, 2, 0, 0)], [(0, 0, 0, 999), (1, 3, 0, 999)]
    scenario = scenario_of(street([0, 60, -120, 180], orders, shifts, max_orders=1))
    assert run(Greedy(), scenario).orders["xdt_s"].tolist() == [60, 300]
    assert run(KM(), scenario).orders["xdt_s"].tolist() == [120, 120]


@pytest.mark.parametrize(("agent", "courier"), [(Greedy(), "0"), (KM(), "0"), (FoodMatch(), "1")])
def test_only_foodmatch_reshuffles(agent, courier):
    day = street([0, 900], [(1, 0, 0, 0)], [(0, 0, 0, 9999), (1, 1, 100, 9999)])
    assert run(agent, scenario_of(day)).orders["courier"].tolist() == [courier]


@pytest.mark.parametrize("agent", [Greedy(), KM(), FoodMatch()])
@pytest.mark.parametrize(("omega", "status"), [(600, "rejected"), (600.001, "delivered")])
def test_a_match_that_costs_omega_is_no_assignment(agent, omega, status):
    day = street([0, 600], [(1, 0, 0, 0)], [(0, 0, 0, 9999)], rejection_penalty=omega)
    assert run(agent, scenario_of(day)).orders["status"].tolist() == [status]


@pytest.mark.parametrize(
    ("agent", "env_id"),
    [(FoodMatch(batching=False), KNOBS), (FoodMatch(k=5), APPROVAL), (Greedy(), KNOBS)],
)
def test_an_environment_that_cannot_express_the_agent_is_named(agent, env_id):
    with pytest.raises(InputError, match=f"{ASSIGNMENT}"):
        story(env_id, load_scenario("town", **TOWN), agent.act)


@pytest.mark.parametrize("knob", [{"eta": -1}, {"k": math.nan}, {"gamma": 2}, {"stop": "never"}])
def test_a_bad_knob_is_named(knob):
    with pytest.raises(InputError, match=next(iter(knob))):
        FoodMatch(**knob)


def test_a_subclass_of_foodmatch_plays_its_own_assign():
    class Idle(FoodMatch):
        def assign(self, window):
            return np.full(window.n_orders, -1)

    assert run(Idle(), "town", orders=20).metrics["delivered"] == 0
