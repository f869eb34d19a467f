"""The suite's days never change, and its score is what the docs say."""

import json
import zlib

import numpy as np
import pandas as pd
import pytest

import fd_gym
from fd_gym.cli import main
from fd_gym.experiments import suite
from fd_gym.scenario import towns

# A checksum of version 1's tasks and seeds, and KM's objective on each task's first day.
PLAN = 1587926123
FIRST_DAYS = {
    "town-steady": 1.43806008,
    "town": 0.55405602,
    "town-uncertain": 1.67141435,
    "district": 4.53289137,
}


def episodes(**objectives):
    """`agent=[days of one task, days of another]`."""
    return pd.DataFrame(
        {"agent": agent, "scenario": f"task {task}", "seed": seed, "objective_min": value}
        for agent, tasks in objectives.items()
        for task, days in enumerate(tasks)
        for seed, value in enumerate(days)
    )


def test_version_1_is_frozen():
    inputs, tasks = suite.plan_suite("km", "v1")
    assert zlib.crc32(repr([(task.scenario, task.seed) for task in tasks]).encode()) == PLAN
    played = {
        name: inputs.play(next(t for t in tasks if t.scenario == name)) for name in inputs.scenarios
    }
    assert {name: each.row["objective_min"] for name, each in played.items()} == pytest.approx(
        FIRST_DAYS
    )


def test_no_training_day_is_on_the_unseen_map():
    assert towns.DISTRICT.layout.city_seed not in {
        each.layout.city_seed for each in towns.MIXED.parts
    }


def test_the_score_is_a_geometric_mean_of_ratios_of_means():
    table = suite.scores(
        episodes(km=[[1, 7], [9, 9]], other=[[1, 1], [8, 10]], half=[[0.5, 3.5], [4.5, 4.5]])
    )
    assert table["score"].tolist() == pytest.approx([1, 2, 2])
    assert table["score_ci95"].gt(1e-9).tolist() == [False, True, False]  # days are paired
    assert table["task 1"].tolist() == [9, 9, 4.5]


def test_the_interval_is_that_of_the_delta_method_on_many_days():
    days = np.random.default_rng(0).normal(10, 1, 400)
    table = suite.scores(episodes(km=[[10] * 400], other=[days]))
    assert table["score_ci95"][1] == pytest.approx(1.96 * days.std() / 20 / 10, rel=0.05)


@pytest.fixture
def short(monkeypatch):
    monkeypatch.setitem(suite.SUITES, "v1", {"town-steady": 2, "town-uncertain": 2})


@pytest.mark.usefixtures("short")
def test_the_command_and_the_function_give_the_same_scores(tmp_path, capsys):
    assert main(["evaluate", "--suite=v1", "--agent=foodmatch", f"--json={tmp_path}/out.json"]) == 0
    table = fd_gym.evaluate_suite(["foodmatch", "km"])
    assert table["agent"].tolist() == ["km", "foodmatch"]
    written = json.loads((tmp_path / "out.json").read_text())["scores"]
    assert written == table[["agent", "score", "score_ci95"]].to_dict("records")
    assert f"{table['score'][1]:.2f} ±" in capsys.readouterr().out.partition("Suite v1")[2]


@pytest.mark.parametrize(
    ("flags", "message"),
    [(["--suite=v9"], "Unknown suite 'v9'"), (["--suite=v1", "--set=window=60"], "fixed")],
)
def test_a_suite_cannot_be_bent(flags, message, capsys):
    assert main(["evaluate", *flags]) == 1
    assert message in capsys.readouterr().err
