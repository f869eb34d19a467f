"""Each example runs, and shows what it says. `.ci/rllib` runs the one for RLlib."""

import runpy
import sys
from pathlib import Path

import pytest

import fd_gym

EXAMPLES = Path(__file__).parents[1] / "examples"
LEARNERS = {"sb3_ppo": 2048, "sb3_dqn": 400, "maskable_ppo": 1024}
OTHERS = {
    "first_episode",
    "vector_envs",
    "own_dispatcher",
    "own_scenario",
    "look_ahead",
    "pair_scorer",
    "sb3_prices",
}


@pytest.fixture
def example(tmp_path, monkeypatch):
    def play(name, *arguments):
        monkeypatch.setattr(sys, "argv", [name, *map(str, arguments)])
        return runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")

    monkeypatch.chdir(tmp_path)
    return play


def test_no_example_is_left_out():
    assert {path.stem for path in EXAMPLES.glob("*.py")} == {*LEARNERS, *OTHERS, "rllib_ppo"}


def test_first_episode(example):
    left = example("first_episode")
    metrics = left["metrics"]
    assert left["total"] == pytest.approx(-metrics["objective_min"] * metrics["orders"])


@pytest.mark.parametrize(("name", "steps"), LEARNERS.items())
def test_a_learner_trains_and_is_evaluated(example, name, steps):
    left = example(name, steps)
    assert left["model"].num_timesteps == steps
    assert left["table"].groupby("agent")["delivered"].min().gt(500).tolist() == [True, True]


def test_vector_envs(example):
    objectives = example("vector_envs")["objectives"]
    assert objectives[60] == fd_gym.run("foodmatch").metrics["objective_min"]
    assert len(set(objectives.values())) == 4


def test_own_dispatcher(example):
    means = example("own_dispatcher")["table"].groupby("agent")["objective_min"].mean()
    assert means["km"] < means["NearestIdle"] < 60


def test_own_scenario(example):
    left = example("own_scenario")
    assert left["info"]["metrics"] == fd_gym.run("foodmatch", left["lunch"]).metrics


def test_look_ahead(example):
    means = example("look_ahead")["table"].groupby("agent")["objective_min"].mean()
    assert means["LookAhead"] < means["foodmatch"]


def test_pair_scorer(example):
    left = example("pair_scorer", 0)  # untrained, it is KM but for ties
    trained = left["learn"](1)
    km = fd_gym.run("km", "town", 1).metrics["objective_min"]
    assert left["objective"](left["weights"], range(1, 2)) == pytest.approx(km, rel=0.2)
    assert trained.any()


def test_sb3_prices(example):
    left = example("sb3_prices", 1, 1)
    assert left["table"]["delivered"].gt(750).tolist() == [True, True]
    assert len((EXAMPLES / "sb3_prices.py").read_text().splitlines()) <= 40
