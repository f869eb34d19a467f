import json

import numpy as np
import pytest

import fd_gym
from fd_gym.cli import main
from fd_gym.envs import FoodMatchKnobsEnv
from fd_gym.envs.prices import rematch_and_move
from fd_gym.experiments.speed import side_by_side
from fd_gym.experiments.speed.stages import StagedKnobsEnv, _stage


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


@pytest.fixture
def checkout(tmp_path):
    """Its command only prints a complaint, and fails."""
    for package in ("fd_gym", "baselines"):
        (tmp_path / package).mkdir()
        (tmp_path / package / "__init__.py").write_text("SECONDS = 7.5")
    (tmp_path / "fd_gym/__main__.py").write_text("raise SystemExit('no such agent')")
    return tmp_path


def test_each_side_runs_its_own_code(checkout, monkeypatch, capsys):
    script = "import fd_gym; print(getattr(fd_gym, 'SECONDS', 2.5))"
    monkeypatch.setattr(side_by_side, "_STEPS", script)
    monkeypatch.setattr(side_by_side, "WAITS", [side_by_side.Work("steps", ("-c", script))])
    assert main(["bench", f"--against={checkout}", f"--json={checkout}/out.json"]) == 0
    assert "3.00 times as quick" in capsys.readouterr().out
    written = json.loads((checkout / "out.json").read_text())
    assert written["against"] == [{"work": "steps", "theirs_s": 7.5, "ours_s": 2.5}]


def test_a_failing_side_and_a_wrong_folder_are_named(checkout, capsys):
    assert main(["bench", f"--against={checkout}", "--agent=prices"]) == 1
    assert "prices on town failed in theirs: no such agent" in capsys.readouterr().err
    assert main(["bench", f"--against={checkout / 'fd_gym'}"]) == 1
    assert "no checkout" in capsys.readouterr().err


def test_the_priced_matcher_counts_as_matching():
    assert _stage(getattr(rematch_and_move, "py_func", rematch_and_move).__code__) == "matching"
