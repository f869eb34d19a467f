"""A training run: rounds of learning, validation as it goes, and a folder that keeps both."""

import dataclasses
import math
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import torch
from threadpoolctl import threadpool_limits

from fd_gym.agents.policy import POLICY_FILE
from fd_gym.envs import Agent
from fd_gym.errors import InputError
from fd_gym.experiments.episodes.fairness import days_digest
from fd_gym.experiments.episodes.play import run
from fd_gym.experiments.training import checkpoint
from fd_gym.experiments.training.days import split
from fd_gym.experiments.training.gradient import PairedGradient
from fd_gym.experiments.training.learners import ROUND, LibraryLearner, make_model
from fd_gym.experiments.training.offer_ppo import OfferPPO
from fd_gym.experiments.training.recipe import Recipe
from fd_gym.formats import load_scenario
from fd_gym.scenario.presets import PRESETS
from fd_gym.storage import atomic_path, write_text

LAST, BEST, CURVE = "last.zip", "best.zip", "curve.csv"
FILES = (POLICY_FILE, BEST, LAST, CURVE)
_VALIDATIONS = 8
_OWN_LEARNERS: dict[str, Any] = {"pg": PairedGradient, "offer-ppo": OfferPPO}


class Point(NamedTuple):
    """Means over the validation days."""

    steps: int
    objective_min: float
    xdt_min: float
    rejected_percent: float


class Trainer:
    """Make one, or `resume` one, and iterate over `rounds`."""

    def __init__(self, recipe: Recipe, folder: str | os.PathLike[str]) -> None:
        self.recipe, self.folder = recipe, Path(folder)
        self.scenario = load_scenario(recipe.scenario, **recipe.settings)
        self._days = None if recipe.scenario in PRESETS else days_digest(self.scenario)
        self.split = split(self.scenario, recipe.validation_days)
        self.curve: list[Point] = []
        # Networks this small gain nothing from threads, and sums come out the same on any count.
        torch.set_num_threads(1)
        threadpool_limits(1, "blas")
        days = self.split.training
        self._learner = (
            _OWN_LEARNERS[recipe.algo](recipe, days)
            if recipe.algo in _OWN_LEARNERS
            else LibraryLearner(recipe, make_model(recipe, days))
        )

    @classmethod
    def resume(cls, folder: str | os.PathLike[str], **given: Any) -> Self:
        """The run in `folder`, as it stopped. Of the recipe's fields, only `steps` may differ."""
        path = Path(folder) / LAST
        if not path.exists():
            raise InputError(f"There is no run to resume in {folder}: it has no {LAST}.")
        state = checkpoint.read_state(path)
        with checkpoint.checked(path):
            recipe = Recipe(**state["run"]["recipe"])
            curve = [Point(int(at), *map(float, rest)) for at, *rest in state["run"]["curve"]]
        for name, value in given.items():
            if name != "steps" and _plain(name, value) != _plain(name, getattr(recipe, name)):
                raise InputError(
                    f"The run in {folder} has {name} {getattr(recipe, name)}, not {value}. "
                    "Resuming can change only the steps."
                )
        trainer = cls(dataclasses.replace(recipe, **given), folder)
        if state["run"].get("days", trainer._days) != trainer._days:  # the first release kept none
            raise InputError(
                f"{recipe.scenario} has changed since the run in {folder} began, so its steps and "
                "its curve are of other days. Put the files back, or start again with --fresh."
            )
        trainer._learner.restore(path)
        trainer.curve = curve
        return trainer

    @property
    def model(self) -> Any:
        """Stable-Baselines3's model; None for `pg`."""
        return self._learner.model

    @model.setter
    def model(self, model: Any) -> None:
        self._learner = LibraryLearner(self.recipe, model)

    @property
    def steps(self) -> int:
        """The steps taken so far."""
        return self._learner.steps

    @property
    def best(self) -> Point:
        """Of equals the latest, which has learnt more.

        For `pg` it is the latest anyway: that is a mean over far more days than a
        validation has, and its gains are too small for one to tell apart.
        """
        if self.model is None:
            return self.curve[-1]
        return min(reversed(self.curve), key=lambda point: point.objective_min)

    def table(self) -> pd.DataFrame:
        """The learning curve."""
        return pd.DataFrame(self.curve)

    def rounds(self) -> Iterator[Point | None]:
        """Learn until the budget is spent, yielding after each round its validation, if any.

        A checkpoint is written at each validation; `save` writes one between any two rounds.
        """
        every = ROUND * math.ceil(self.recipe.budget / ROUND / _VALIDATIONS)
        while self.steps < self.recipe.budget:
            before = self.steps
            self._learner.learn_round()
            yield self.validate() if self.steps // every > before // every else None
        if not self.curve or self.curve[-1].steps < self.steps:
            yield self.validate()

    def validate(self) -> Point:
        """Add the policy as it stands to the curve, and keep it if it is the best so far."""
        policy = self._learner.policy(command=self.recipe.command, steps=self.steps)
        point = self.score(policy)
        self.curve.append(point)
        if point is self.best:
            policy.save(self.folder / POLICY_FILE)
        if point is self.best and self.model is not None:
            with atomic_path(self.folder / BEST) as scratch:
                self.model.save(scratch)
        write_text(self.folder / CURVE, self.table().to_csv(index=False))
        self.save()
        return point

    def score(self, agent: str | Agent) -> Point:
        """Any agent's means over the validation days."""
        rows = []
        for seed, day in self.split.validation_days:
            metrics = run(agent, self.split.validation, seed, day).metrics
            rejected = 100 * metrics["rejected"] / max(metrics["orders"], 1)
            rows.append((metrics["objective_min"], metrics["xdt_min"], rejected))
        return Point(self.steps, *np.mean(rows, axis=0).tolist())

    def save(self) -> None:
        """Write the checkpoint."""
        recipe = dataclasses.asdict(self.recipe) | {"steps": self.recipe.budget}
        recipe["scenario"] = _plain("scenario", self.recipe.scenario)
        kept = {"recipe": recipe, "curve": self.curve, "days": self._days}
        self._learner.write(self.folder / LAST, kept)


def _plain(name: str, value: Any) -> Any:
    """A recipe's field, with a scenario's path spelt so that it holds from any folder."""
    if name == "scenario" and value not in PRESETS:
        return os.path.abspath(os.path.expanduser(value))
    return value
