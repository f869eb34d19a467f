"""Programs, numbers and files from commit 36ebf64 hold today. `record.py` made the data."""

import importlib
import json
import shutil
from pathlib import Path

import gymnasium as gym
import pytest

import fd_gym
from fd_gym.cli import main
from tests.release import record

DATA = Path(__file__).with_name("data")
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def pinned(part):
    return json.loads((DATA / f"pinned-{part}.json").read_text())


def each(part):
    return pytest.mark.parametrize(("key", "then"), pinned(part).items(), ids=list(pinned(part)))


def same(now, then):
    """Later releases may add figures."""
    return {key: now[key] for key in then} == pytest.approx(then, rel=1e-9)


@each("api")
def test_every_call_that_worked_still_binds(key, then):
    module, name = key.split(":")
    now = record.describe(getattr(importlib.import_module(module), name))
    assert then.keys() <= now.keys()
    for member, old in then.items():
        if not isinstance(old, list):
            assert now[member] == old
            continue
        new = now[member]
        positional = [each for each in old if each[1] in BY_POSITION]
        assert new[: len(positional)] == positional, member
        assert [each for each in old if each not in new] == [], member
        added = [each for each in new if each not in old and not each[1].startswith("VAR")]
        assert [name for name, _, default in added if default is None] == [], member


@each("flags")
def test_every_flag_keeps_its_default(key, then):
    now = record.flags()[key]
    assert {flag: now.get(flag) for flag in then} == then


@each("steps")
def test_environments_step_as_they_did(key, then):
    now = record.steps(*key.split())
    assert now["exact"] == then["exact"]
    assert now["sums"] == pytest.approx(then["sums"], rel=1e-7)
    assert set(then["info"]) <= set(now["info"])


@each("scores")
def test_agents_play_as_they_did(key, then):
    assert same(record.score(*key.split()), then)


@each("rematch")
def test_rematch_is_no_worse(key, then):
    """It may be rebuilt. Two equally good versions differ by a few percent over so few days."""
    assert record.rematch_objective(key) <= 1.05 * then


def test_the_scenario_file_opens():
    played = fd_gym.run("foodmatch", DATA / "scenario.npz", seed=5).metrics
    assert same(played | {"stops": 0}, pinned("scores")["foodmatch lines"] | {"stops": 0})


def test_the_policy_file_plays_as_it_did():
    assert same(fd_gym.run(DATA / "policy.npz", **record.SMALL).metrics, pinned("policy"))


def test_best_zip_loads_in_stable_baselines_and_acts_as_the_policy_file():
    from stable_baselines3 import PPO

    from fd_gym.experiments.policy import Policy

    model, policy = PPO.load(DATA / "best.zip"), Policy.load(DATA / "policy.npz")
    env = gym.make(policy.env_id, **record.SMALL)
    observation, ended, proposed = env.reset(seed=0)[0], False, 0
    while not ended:
        action = policy.act(observation, env)
        assert model.predict(observation, deterministic=True)[0].tolist() == action.tolist()
        observation, _, ended, _, info = env.step(action)
        proposed += info["proposed"]
    assert proposed > 0


def test_the_checkpoint_resumes(tmp_path):
    from fd_gym.experiments.training import Trainer

    shutil.copy(DATA / "last.zip", tmp_path)
    trainer = Trainer.resume(tmp_path, steps=4096)
    assert trainer.score(str(DATA / "policy.npz")) == pytest.approx(trainer.curve[0])
    list(trainer.rounds())
    assert [point.steps for point in trainer.curve] == [2048, 4096]


def test_the_journal_opens_and_loses_nothing(tmp_path):
    stored = (DATA / "journal.jsonl").read_text()
    (journal := tmp_path / "journal.jsonl").write_text(stored)
    table = fd_gym.evaluate("km", "town", 2, journal=journal, **record.SMALL)
    assert journal.read_text().startswith(stored)
    rows = [json.loads(line)["row"] for line in stored.splitlines()[1:]]
    assert table["objective_min"].tolist() == [row["objective_min"] for row in rows]


@pytest.mark.parametrize(
    ("command", "tables"), [(record.EVALUATE, ["episodes", "summary"]), (record.BENCH, ["results"])]
)
def test_json_keeps_its_version_keys_and_figures(tmp_path, command, tables):
    assert main([*command, f"--json={tmp_path / 'now.json'}"]) == 0
    now = json.loads((tmp_path / "now.json").read_text())
    then = json.loads((DATA / f"{command[0]}.json").read_text())
    assert now["version"] == then["version"]
    assert then.keys() <= now.keys()
    for table in tables:
        for new, old in zip(now[table], then[table], strict=True):
            assert old.keys() <= new.keys()
            assert new["objective_min"] == old["objective_min"]
