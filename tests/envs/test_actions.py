"""What each environment's action means, and what it shows of it."""

import math

import gymnasium as gym
import numpy as np
import pytest

from fd_baselines import FoodMatch
from fd_gym import run
from fd_gym.envs import APPROVAL, ASSIGNMENT, KNOBS, decode_knobs, encode_knobs
from tests.days import random_day, scenario_of, street
from tests.envs.playing import identical, made_up, play_on, random_actions, town

IDLE = [(number, 0, 0, 9999) for number in range(5)]


def started(env_id, positions, orders, shifts, **arguments):
    env = gym.make(env_id, scenario=scenario_of(street(positions, orders, shifts)), **arguments)
    return env, env.reset(seed=0)[0]


def couriers(env):
    return env.unwrapped.simulation.orders()["courier"].tolist()


@pytest.mark.parametrize(
    ("action", "knobs"),
    [
        ([0, 0, 0], (60, 200, 0.5)),
        ([-1, -1, -1], (0, 10, 0)),
        ([1, 1, 1], (900, 4000, 1)),
        ([-0.5, 0, 0.5], (30, 200, 0.75)),
        ([0.5, 0.5, 0], (round(math.sqrt(60 * 900), 3), round(math.sqrt(200 * 4000), 2), 0.5)),
        ([7, -math.inf, math.inf], (900, 10, 1)),
    ],
)
def test_knobs_follow_their_scales_and_are_clipped(action, knobs):
    env = town(KNOBS)
    env.reset(seed=0)
    info = env.step(np.array(action, np.float32))[-1]
    assert (info["eta"], info["k"], info["gamma"]) == knobs
    assert decode_knobs(encode_knobs(*knobs)) == knobs


def test_the_summary_does_not_grow_with_the_city():
    orders, shifts = (
        [(0, 1, 0, 100), (1, 0, 0, 0), (1, 0, 0, 0)],
        [(0, 0, 0, 900), (1, 1, 600, 9999)],
    )
    tenfold = [(2 * n + courier, *rest) for n in range(10) for courier, *rest in shifts]
    small = started(KNOBS, [0, 500], orders, shifts)[1]
    assert np.count_nonzero(small) > 8
    assert started(KNOBS, [0, 500], orders * 10, tenfold)[1] == pytest.approx(small)


# Orders 0 and 1 merge for nothing. Order 2 then costs them 100 s each; 3 and 4 merge at 300 s.
NESTED = (
    [0, 1000, 20_000, 21_000],
    [(0, 1, 0, 0), (0, 1, 0, 0), (0, 1, 0, 100), (2, 3, 0, 0), (2, 3, 0, 300)],
    [*IDLE[:3], (3, 2, 0, 9999), (4, 2, 0, 9999)],
)


def batches(env):
    held = couriers(env)
    assert "" not in held
    return sorted([n for n, name in enumerate(held) if name == each] for each in set(held))


def test_proposals_are_foodmatchs_merges_in_sequence():
    env, observation = started(APPROVAL, *NESTED, slots=4)
    assert observation["proposal_size"].tolist() == [2, 3, 2, 0]
    assert observation["proposal_foodmatch"].tolist() == [1, 0, 0, 0]
    assert observation["proposal_added_xdt"] * 600 == pytest.approx([0, 200, 300, 0])
    assert observation["proposal_driving_saved"] * 600 == pytest.approx([1000, 1000, 1000, 0])
    assert env.unwrapped.action_masks().tolist() == [True, True] * 3 + [True, False]


@pytest.mark.small
@pytest.mark.parametrize(
    ("bits", "formed"),
    [
        ([0, 0, 0, 1], [[0], [1], [2], [3], [4]]),
        ([1, 0, 0, 0], [[0, 1], [2], [3], [4]]),
        ([0, 1, 0, 0], [[0, 1, 2], [3], [4]]),
        ([1, 1, 1, 1], [[0, 1, 2], [3, 4]]),
        ([0, 0, 1, 0], [[0], [1], [2], [3, 4]]),
    ],
)
def test_the_largest_approved_batches_are_formed(bits, formed):
    env, _ = started(APPROVAL, *NESTED, slots=4)
    env.step(np.array(bits))
    assert batches(env) == formed


def test_merges_beyond_the_slots_follow_foodmatch():
    positions, orders, shifts = NESTED
    env, _ = started(APPROVAL, positions, [*orders[:4], (2, 3, 0, 30)], shifts, slots=1)
    env.step(np.array([0]))
    assert batches(env) == [[0], [1], [2], [3, 4]]


@pytest.mark.parametrize("env_id", [APPROVAL, ASSIGNMENT])
@pytest.mark.parametrize("kind", [np.float32, np.float64, np.int32, np.uint8, list])
def test_whole_numbers_may_arrive_as_any_type(env_id, kind):
    env = town(env_id)
    env.reset(seed=0)
    expected, actions = play_on(env, most=25), random_actions(env.action_space)
    env.reset(seed=0)
    steps = [
        env.step(list(next(actions)) if kind is list else kind(next(actions))) for _ in expected
    ]
    assert identical(steps, expected)


def test_an_entry_is_a_courier_plus_one_and_a_broken_rule_is_counted():
    orders = [(0, 1, 0, 900)] * 5
    env, observation = started(ASSIGNMENT, [0, 500], orders, [*IDLE[:2], (2, 0, 5000, 9999)])
    assert observation["courier_on_duty"].tolist() == [1, 1, 0]
    observation, *_, info = env.step(np.array([2, 3, 2, 2, 2]))
    assert (info["refused"], couriers(env)) == (2, ["1", "", "1", "1", ""])
    assert observation["order_courier"].tolist() == [2, 0, 2, 2, 0]
    assert observation["courier_orders"].tolist() == [0, 3, 0]
    assert env.step(np.array([0, 1, 2, 2, 2]))[-1]["refused"] == 0
    assert couriers(env) == ["", "0", "1", "1", "1"]


def test_orders_beyond_the_slots_wait_and_are_counted():
    env, _ = started(ASSIGNMENT, [0, 500], [(0, 1, 0, 900)] * 3, IDLE, slots=2)
    assert env.step(np.array([1, 2]))[-1]["without_slot"] == 1
    assert couriers(env) == ["0", "1", ""]


@pytest.mark.parametrize("setting", ["tight", "grubhub", "locked-roads"])
def test_a_masked_entry_is_one_that_would_be_refused(setting):
    env, tried = made_up(ASSIGNMENT, setting).unwrapped, set()
    env.reset(seed=0)
    for action in random_actions(env.action_space):
        masks, snapshot = env.action_masks().reshape(len(action), -1), env.snapshot()
        orders = len(env.simulation.open_orders())
        assert masks[:, 0].all()
        assert not masks[orders:, 1:].any()
        for slot, entry in np.ndindex(min(orders, 3), masks.shape[1]):
            alone = np.zeros_like(action)
            alone[slot] = entry
            assert env.step(alone)[-1]["refused"] == (not masks[slot, entry])
            env.restore(snapshot)
            tried.add(bool(masks[slot, entry]))
        if env.step(action)[2]:
            break
    assert tried == {True, False}


def test_maskable_ppo_reads_the_masks_as_they_are_meant():
    contrib = pytest.importorskip("sb3_contrib")
    env, observation = started(APPROVAL, *NESTED, slots=8)
    model = contrib.MaskablePPO("MultiInputPolicy", env, seed=0, device="cpu")
    masks = env.unwrapped.action_masks()
    actions = [model.predict(observation, action_masks=masks)[0] for _ in range(30)]
    assert np.max(actions, axis=0).tolist() == [1, 1, 1, 0, 0, 0, 0, 0]


@pytest.mark.parametrize(
    "scenario",
    [
        scenario_of(random_day("paper", 0, orders=200, couriers=2)),
        scenario_of(random_day("grubhub", 0, orders=200, couriers=20)),
        "town",
    ],
    ids=["roads", "lines", "town"],
)
def test_the_default_slots_hold_every_open_order(scenario):
    def watch(env, action):
        assert len(env.unwrapped.simulation.open_orders()) <= env.unwrapped.slots

    for agent in ("km", FoodMatch(batching=False)):
        run(agent, scenario, watch=watch, **{"min_load": 7.5} if scenario == "town" else {})


def test_knobs_are_rounded_as_python_rounds_them_also_next_to_halves():
    rng, env = np.random.default_rng(0), town(KNOBS).unwrapped
    halves = (rng.integers(60_000, size=(3000, 3)) + 0.5) / [60_000, 60_000, 50_000] - 1
    for number, action in enumerate([*halves, *rng.uniform(-1, 1, (3000, 3))]):
        eta, k, gamma = action.tolist()
        eta = 60 * (1 + eta if eta < 0 else 15**eta)
        expected = round(eta, 3), round(200 * 20**k, 2), round((gamma + 1) / 2, 5)
        assert decode_knobs(action) == expected
        if number % 30 == 0:
            if number % 900 == 0:
                env.reset(seed=0)
            env.step(action)
            assert env.knobs == expected
