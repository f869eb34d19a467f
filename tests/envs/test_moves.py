"""Moves as actions of Assignment, and as a dispatcher's answer."""

import gymnasium as gym
import numpy as np
import pytest

from fd_baselines import FoodMatch
from fd_gym import Dispatcher, InputError, run
from fd_gym.envs import ASSIGNMENT
from tests.days import each_setting, scenario_of, street
from tests.envs.playing import uncertain

pytestmark = pytest.mark.small
# Zone 0 is at place 0, and zone 1 at place 2. Courier 2 starts late.
SCENARIO = scenario_of(
    street(
        [0, 150, 170, 40],
        [(0, 1, 0, 600), (2, 3, 900, 900)],
        [(0, 3, 0, 9999), (1, 3, 0, 9999), (2, 3, 5000, 9999)],
    )
)


def started():
    env = gym.make(ASSIGNMENT, scenario=SCENARIO, slots=1, reposition=True).unwrapped
    return env, env.reset(seed=0)[0]


def moves(stops):
    return stops.query("kind == 'move'")[["courier", "place", "time_s"]].to_numpy().tolist()


def test_an_entry_is_a_zone_plus_one_and_the_observation_shows_the_zones():
    env, observation = started()
    assert env.action_space.nvec.tolist() == [4, 17, 17, 17]
    assert observation["zone_present"].tolist() == [1, 1] + [0] * 14
    assert observation["zone_x"][:2] == pytest.approx([0, 0.017])
    assert observation["zone_share"][:2] == pytest.approx([9 / 17, 8 / 17])
    assert observation["zone_demand"][:2].tolist() == [1, 0]
    observation, *_, info = env.step(np.array([1, 0, 2, 0]))
    assert (info["illegal_moves"], moves(env.simulation.stops())) == (0, [["1", 2, 130]])
    assert observation["courier_zone"].tolist() == [2, 2, 0]
    assert (observation["zone_couriers"][1], observation["zone_idle"][1]) == (2, 1)


def test_moves_of_the_busy_and_the_absent_and_to_no_zone_are_counted():
    env, _ = started()
    assert env.step(np.array([1, 2, 3, 1]))[-1]["illegal_moves"] == 3
    assert moves(env.simulation.stops()) == []


def test_an_entry_beyond_the_zones_is_named():
    with pytest.raises(InputError, match=r"action\[2\] is 17; .* 0 to 16"):
        started()[0].step(np.array([0, 0, 17, 0]))


@each_setting(small=[])
def test_a_masked_move_is_one_that_would_be_illegal(setting):
    env, rng = uncertain(ASSIGNMENT, setting).unwrapped, np.random.default_rng(0)
    env.reset(seed=0)
    env.action_space.seed(0)
    for _ in range(8):
        masks, snapshot = env.sample_mask(), env.snapshot()
        zones = rng.integers(6, size=env.couriers)
        masked = sum(not mask[zone] for mask, zone in zip(masks[env.slots :], zones, strict=True))
        assert env.step(np.append(np.zeros(env.slots), zones))[-1]["illegal_moves"] == masked
        env.restore(snapshot)
        env.step(env.action_space.sample(mask=masks))


class Sender(Dispatcher):
    def __init__(self, answer):
        self.answer, self.loads = answer, []

    def assign(self, window):
        return np.zeros(window.n_orders, int)

    def reposition(self, window):
        self.loads.append((window.n_orders, window.courier_load.tolist()))
        return self.answer


def test_a_dispatcher_is_asked_in_every_window_as_assigned_and_names_any_place():
    sender = Sender([-1, 1])
    episode = run(sender, SCENARIO)
    assert moves(episode.stops) == [["1", 1, 110]]
    assert sender.loads[:2] == [(0, [1, 0])] * 2
    assert len(sender.loads) == episode.metrics["windows"]


def test_a_dispatchers_places_hold_only_for_its_own_action():
    env, observation = started()
    action = Sender([-1, 1]).act(observation, env)
    assert action.tolist() == [1, 0, 2, 0]
    env.step(np.array([0, 0, 2, 0]))
    assert moves(env.simulation.stops()) == [["1", 2, 130]]


def test_a_subclass_of_foodmatch_plays_its_own_moves():
    class Mine(FoodMatch):
        def reposition(self, window):
            return np.where(window.courier == 1, 1, -1)

    assert moves(run(Mine(), SCENARIO).stops)[0] == ["1", 1, 110]


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ([-1, 4], "Courier 1 is sent to place 4, which does not exist"),
        ([-2, 0], "place -2"),
        ([0.5, 0], "place 0.5"),
        ([0, np.nan], "place nan"),
        ([0], "each of the window's 2 couriers"),
        (None, "not None"),
    ],
)
def test_a_bad_place_is_named(answer, message):
    with pytest.raises(InputError, match=message):
        run(Sender(answer), SCENARIO)
