import json

import numpy as np
import pytest

import fd_gym
from fd_gym.cli import main
from fd_gym.envs import FoodMatchKnobsEnv
from fd_gym.experiments.speed.stages import StagedKnobsEnv


def test_bench_counts_the_episodes_that_run_plays(tmp_path, capsys):
    command = "bench --agent foodmatch --episodes 2 --seed 3 --set orders=200 --json"
    assert main([*command.split(), str(tmp_path / "bench.json")]) == 0
    written = json.loads((tmp_path / "bench.json").read_text())
    (result,) = written["results"]
    played = [fd_gym.run("foodmatch", "town", seed, orders=200).metrics for seed in (3, 4)]
    assert result["steps"] == sum(metrics["windows"] for metrics in played)
    assert result["objective_min"] == pytest.approx(np.mean([m["objective_min"] for m in played]))
    assert sum(result["stage_s"].values()) == pytest.approx(result["cpu_s"])
    assert all(spent > 0 for spent in result["stage_s"].values())
    assert written["machine"]["processor"].split()[0] in capsys.readouterr().out


def test_a_bad_scenario_is_named(capsys):
    assert main(["bench", "--agent", "km", "--scenario", "twon"]) == 1
    assert "'town'" in capsys.readouterr().err


def test_the_profiled_environment_plays_the_same_episode():
    def rewards(env):
        env.reset(seed=2)
        actions = np.random.default_rng(0).uniform(-1, 1, (200, 3))
        return [env.step(action)[1] for action in actions]

    assert rewards(StagedKnobsEnv()) == rewards(FoodMatchKnobsEnv())
