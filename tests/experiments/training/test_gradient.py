"""Evolution strategies learn, repeat, and go on from a checkpoint."""

import numpy as np
import pytest

from fd_baselines.prices import TUNED_ACTION
from fd_gym import Policy
from fd_gym.cli import main
from fd_gym.envs.prices import OBSERVATION, ZONE
from fd_gym.envs.summary import SUMMARY
from fd_gym.experiments.training import Recipe, Trainer, evolution
from tests.experiments import small

RECIPE = Recipe("prices", "es", settings=small.SETTINGS, steps=3000, validation_days=1)


@pytest.fixture
def learner():
    made = evolution.Evolution(RECIPE, small.town())
    made._find_components()
    return made


def act(layers, observation):
    return Policy("fd_gym/Prices-v0", layers)._forward(observation)


def test_an_untrained_policy_is_the_tuned_constant(learner):
    observation = np.random.default_rng(0).random(len(OBSERVATION))
    assert act(learner.policy().layers, observation) == pytest.approx(
        [*TUNED_ACTION[:6], *[0] * 16]
    )


def test_zones_share_their_weights(learner):
    rng = np.random.default_rng(0)
    layers = learner._layers(rng.normal(size=len(evolution._SPREAD)) / 5)
    summary, zones, turn = (
        learner._centre[: len(SUMMARY)],
        rng.random((16, len(ZONE))),
        rng.permutation(16),
    )
    one, other = (act(layers, np.append(summary, each)) for each in (zones, zones[turn]))
    assert other == pytest.approx(np.append(one[:6], one[6:][turn]))
    assert one[6:].std() > 0.01


def test_it_finds_the_best_weights_through_noise(learner, monkeypatch):
    rng = np.random.default_rng(0)
    best = rng.normal(size=len(evolution._SPREAD)) * evolution._SPREAD + learner._history[0]

    def objective(weights, seed):
        return 50 + seed % 7 + 2 * ((weights - best) ** 2).sum() + rng.normal()

    monkeypatch.setattr(learner, "_play", objective)
    for _ in range(150):
        learner.learn_round()
    assert ((np.mean(learner._history[75:], axis=0) - best) ** 2).sum() < 0.1 * (
        evolution._SPREAD**2
    ).sum()


def test_a_resumed_run_is_the_unbroken_one(tmp_path):
    list(Trainer(RECIPE, tmp_path / "whole").rounds())
    stopped = Trainer(RECIPE, tmp_path / "parts")
    next(stopped.rounds())
    stopped.save()
    assert stopped.steps < RECIPE.budget
    list(Trainer.resume(tmp_path / "parts").rounds())
    whole, parts = (Policy.load(tmp_path / name).layers[1][0] for name in ("whole", "parts"))
    assert whole.any()
    assert np.array_equal(whole, parts)


@pytest.mark.parametrize(("flags", "algo"), [([], "es"), (["--algo=ppo"], "ppo")])
def test_the_command_writes_a_policy_that_plays(flags, algo, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    small_run = ["--scenario=town", "--steps=1", "--validation-days=1", *small.FLAGS]
    assert main(["train", "--env=prices", *flags, *small_run]) == 0
    assert Policy.load(f"runs/{algo}-prices").env_id == "fd_gym/Prices-v0"


def test_tuning_names_the_finalist_of_least_objective(capsys):
    assert main(["tune", "--env=prices", "--episodes=3", "--candidates=4", *small.FLAGS]) == 0
    printed = capsys.readouterr().out
    assert "town-uncertain: 3 episodes" in printed
    assert printed.splitlines()[-1].count(",") >= 22
