"""Other libraries' habits. Minari and TorchRL are heavy, so only `.ci/libraries` installs them."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.envs.registration import EnvSpec

import fd_gym
from fd_gym.envs import APPROVAL, ASSIGNMENT, KNOBS
from tests.days import random_day, scenario_of
from tests.envs.playing import TOWN, each_env, identical, play_on, town


@each_env
def test_a_drawn_day_is_repeated_by_its_name(env_id):
    env = town(env_id, fleet=0.8)
    env.reset(seed=1)
    first = [env.reset(), *play_on(env)]
    assert identical([env.reset(options={"day": first[0][1]["day"]}), *play_on(env)], first)


def test_so_is_one_that_run_played():
    played = fd_gym.run("km", seed=7, **TOWN)
    assert fd_gym.run("km", day=played.day.name, **TOWN).metrics == played.metrics
    with pytest.raises(fd_gym.InputError, match="by its seed, not 'monday'"):
        fd_gym.run("km", day="monday", **TOWN)


@each_env
@pytest.mark.parametrize("info_metrics", [True, False])
def test_info_has_the_same_keys_throughout(env_id, info_metrics):
    env = town(env_id, info_metrics=info_metrics)
    infos = [env.reset(seed=0)[1], *(step[-1] for step in play_on(env))]
    metrics = env.unwrapped.simulation.metrics()
    assert infos[-1].pop("metrics", None) == (metrics if info_metrics else None)
    assert {tuple(info) for info in infos} == {tuple(infos[0])}
    assert infos[-1]["objective_min"] == metrics["objective_min"] > 0


@each_env
def test_numeric_info_has_the_same_numbers_and_nothing_else(env_id):
    infos = []
    for env in town(env_id), town(env_id, numeric_info=True):
        infos.append([env.reset(seed=0)[1], *(step[-1] for step in play_on(env))])
    for usual, numeric in zip(*infos, strict=True):
        assert numeric == {key: usual[key] for key in usual if key not in ("day", "metrics")}


@each_env
@pytest.mark.parametrize("maker", [gym.make_vec, fd_gym.make_vec])
def test_gymnasium_turns_a_vectors_numeric_info_into_tensors(env_id, maker):
    pytest.importorskip("numpy", "2.1")  # which Gymnasium's wrapper needs
    envs = gym.wrappers.vector.NumpyToTorch(maker(env_id, 2, numeric_info=True, **TOWN))
    envs.reset(seed=0)
    ends = 0
    for _ in range(70):
        *_, ended, _, info = envs.step(torch.as_tensor(envs.unwrapped.action_space.sample()))
        assert all(isinstance(value, torch.Tensor) for value in info.values())
        ends += int(ended.sum())
    assert ends >= 2


def test_stable_baselines_monitor_logs_the_objective():
    monitor = pytest.importorskip("stable_baselines3.common.monitor")
    env = monitor.Monitor(town(KNOBS), info_keywords=("objective_min",))
    env.reset(seed=0)
    info = play_on(env)[-1][-1]
    assert info["episode"]["objective_min"] == info["metrics"]["objective_min"]


@each_env
def test_an_unknown_keyword_is_pythons_own_error_too(env_id):
    with pytest.raises(TypeError, match="unexpected keyword argument 'from_pixels'") as raised:
        gym.make(env_id, from_pixels=False)
    assert isinstance(raised.value, fd_gym.InputError)


@pytest.mark.filterwarnings("error")
def test_the_spec_survives_json(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fd_gym.save_scenario(scenario_of(random_day("paper", 0)), "own.npz")
    given = {"window": np.float32(120), "max_orders": np.float16(2), "fleet": np.float16(0.5)}
    env = gym.make(KNOBS, scenario=Path("own.npz"), max_items=np.float32("inf"), **given)
    assert json.loads(env.spec.to_json())["kwargs"]["scenario"] == "own.npz"
    rules = gym.make(EnvSpec.from_json(env.spec.to_json())).unwrapped.scenario.rules
    assert rules == fd_gym.Rules(window=120, max_orders=2, max_items=None)


def test_a_folder_named_as_a_preset_stays_a_path_in_the_spec():
    env = town(KNOBS).unwrapped
    env.spec = EnvSpec(KNOBS, kwargs={"scenario": Path("town")})
    assert env.spec.kwargs["scenario"] != "town"
    assert Path(env.spec.kwargs["scenario"]) == Path("town")


@each_env
def test_gymnasium_samples_within_the_mask(env_id):
    env = town(env_id)
    env.action_space.seed(0)
    observation, ended, chosen = env.reset(seed=0)[0], False, 0
    while not ended:
        action = env.action_space.sample(mask=env.unwrapped.sample_mask())
        if env_id == APPROVAL:
            assert not action[observation["proposal_size"] == 0].any()
        if env_id == ASSIGNMENT:
            masks = env.unwrapped.action_masks().reshape(len(action), -1)
            assert masks[np.arange(len(action)), action].all()
        chosen += np.count_nonzero(action)
        observation, _, ended, _, _ = env.step(action)
    assert chosen > 5


@each_env
def test_minari_records_an_episode_with_its_infos(env_id, tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    env = minari.DataCollector(town(env_id, info_metrics=False), record_infos=True)
    env.reset(seed=0)
    steps = play_on(env)
    [episode] = env.create_dataset("test/one-v0", algorithm_name="random").iterate_episodes()
    assert episode.rewards.tolist() == [step[1] for step in steps]
    assert episode.infos["objective_min"][-1] == steps[-1][-1]["objective_min"]


@each_env
def test_torchrl_rolls_out_an_episode(env_id):
    env = pytest.importorskip("torchrl.envs").GymEnv(env_id, **TOWN)
    env.set_seed(0)
    rollout = env.rollout(1000)
    metrics = env.unwrapped.simulation.metrics()
    assert rollout["next", "terminated"][-1]
    total = -metrics["objective_min"] * metrics["orders"]
    assert float(rollout["next", "reward"].sum()) == pytest.approx(total, rel=1e-4)


@each_env
def test_torchrl_steps_several_environments_past_the_end_of_a_day(env_id):
    maker = pytest.importorskip("torchrl.envs").GymEnv
    # Its workers are spawned, and so must be told which module registers the id.
    env = maker(f"fd_gym:{env_id}", num_envs=2, numeric_info=True, **TOWN)
    env.set_seed(0)
    assert env.rollout(70, break_when_any_done=False)["next", "terminated"].sum() >= 2
    env.close()
