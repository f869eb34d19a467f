"""What each entry of Prices-v0's action and observation means."""

import gymnasium as gym
import numpy as np
import pytest

from fd_baselines import Rematch
from fd_gym import run
from fd_gym.envs import GLOBAL_PRICES, PRICES
from fd_gym.envs.prices import ZONE
from fd_gym.envs.summary import SUMMARY
from tests.days import UNCERTAIN, each_setting, random_day, scenario_of, street, with_quotes
from tests.envs.playing import TOWN, town

DAY = 20_000


class Constant:
    env_id = PRICES

    def __init__(self, zones=(), **prices):
        self.action = np.zeros(22)
        self.action[6 : 6 + len(zones)] = zones
        self.action[[GLOBAL_PRICES.index(name) for name in prices]] = list(prices.values())

    def act(self, observation, env):
        return self.action


def zone_table(observation):
    columns = observation[len(SUMMARY) :].reshape(16, -1).T
    return {feature.name: column for feature, column in zip(ZONE, columns, strict=True)}


@each_setting(small=["grubhub"])
@pytest.mark.parametrize("rules", [{}, UNCERTAIN], ids=["certain", "uncertain"])
def test_zero_is_rematch_with_moves(setting, rules):
    scenario = scenario_of(random_day(setting, 0, orders=40, couriers=7))
    zero, rematch = (
        run(each, scenario, **rules) for each in (Constant(), Rematch(reposition=True))
    )
    assert zero.metrics == rematch.metrics
    assert zero.stops.equals(rematch.stops)


@pytest.mark.parametrize(
    ("price", "parameter"),
    [
        ({"time_price": 1}, {"time_price": 0.5}),
        ({"way_back": -1}, {"way_back": 0.8 * 3**-1.0}),
        ({"crowding": -1}, {"crowding": -100}),
        ({"waiting": 1}, {"bonus": 600}),
        ({"margin": 0.5}, {"margin": 60}),
    ],
)
def test_each_price_is_its_parameter_and_the_least_moving_is_none(price, parameter):
    short = TOWN | {"min_load": 9, "max_load": 9}
    priced = run(Constant(moving=-1, **price), **short).stops
    assert priced.equals(run(Rematch(**parameter), **short).stops)
    assert not priced.equals(run(Rematch(), **short).stops)


@pytest.mark.parametrize("zone", [0, 1])
def test_a_zones_value_draws_idle_couriers(zone):
    day = street([0, 500, 1000], [(0, 0, 9000, 9000), (2, 2, 9000, 9000)], [(0, 1, 0, DAY)])
    stops = run(Constant(np.eye(2)[zone]), scenario_of(day)).stops
    assert stops.loc[stops["kind"] == "move", "place"].iloc[0] == 2 * zone


def test_the_zones_ratios_by_hand():
    orders = [(0, 1, 0, 0), (0, 1, 0, 900), (1, 0, 9000, 9000)]
    day = with_quotes(street([0, 1000], orders, [(0, 1, 0, DAY)]), [300, 900, 9000])
    table = zone_table(gym.make(PRICES, scenario=scenario_of(day)).reset(seed=0)[0])
    shares = np.array([10, 8]) / 18  # two orders, and eight that each zone starts with
    nearby = shares + shares[::-1] / 2
    expected = {
        "present": [1, 1],
        "demand": 2 * shares,
        "open": [4, 0],
        "couriers": [0, 2],
        "idle": [0, 2],
        "nearby_demand": nearby / nearby.mean(),
        "nearby_couriers": [2 / 3, 4 / 3],
        "quote_error": [0.5, 0],
    }
    for name, values in expected.items():
        assert table[name] == pytest.approx([*values, *[0] * 14]), name


def test_the_spaces_are_the_same_everywhere():
    one, other = town(PRICES), gym.make(PRICES, scenario="city-b")
    assert (one.action_space, one.observation_space) == (
        other.action_space,
        other.observation_space,
    )


def test_frames_show_the_last_zone_values():
    env = town(PRICES, render_mode="ansi")
    env.reset(seed=0)
    assert "0.75" not in env.render()
    env.step(Constant([0.75]).action)
    assert "0.75" in env.render()
