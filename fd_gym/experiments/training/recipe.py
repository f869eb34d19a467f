"""What decides a training run."""

from dataclasses import dataclass, field
from typing import Any

from fd_gym.envs import ENVIRONMENTS
from fd_gym.errors import InputError, choice, whole
from fd_gym.shell import command_line

_TRAINABLE = {name: entry for name, entry in ENVIRONMENTS.items() if entry.learners}
_ALGOS = {algo for entry in _TRAINABLE.values() for algo in entry.learners}


@dataclass(frozen=True)
class Recipe:
    """On one machine, the same recipe gives the same policy."""

    env: str = "knobs"
    algo: str = "ppo"
    scenario: str = "town"  # a preset or a path
    settings: dict[str, Any] = field(default_factory=dict)  # as in `load_scenario`
    seed: int = 0
    steps: int | None = None
    validation_days: int | None = None
    env_args: dict[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        learners = _TRAINABLE[choice("environment", self.env, _TRAINABLE)].learners
        if choice("algorithm", self.algo, _ALGOS) not in learners:
            usable = " or ".join(learners)
            raise InputError(f"{self.algo} cannot act in {self.env_id}; use {usable}.")
        object.__setattr__(self, "seed", whole("seed", self.seed, 0, 2**32 - 1))
        for name, most in (("steps", 10**10), ("validation_days", 10_000)):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, whole(name, getattr(self, name), 1, most))

    @property
    def env_id(self) -> str:
        """The id of `env`."""
        return ENVIRONMENTS[self.env].id

    @property
    def budget(self) -> int:
        """The steps to take."""
        return self.steps or ENVIRONMENTS[self.env].learners[self.algo]

    @property
    def command(self) -> str:
        """The command line for this recipe."""
        words = ["fd-gym", "train", "--env", self.env, "--algo", self.algo]
        words += ["--scenario", self.scenario, "--seed", str(self.seed)]
        words += ["--steps", str(self.budget)]
        if self.validation_days is not None:
            words += ["--validation-days", str(self.validation_days)]
        return command_line(words + self.set_flags)

    @property
    def set_flags(self) -> list[str]:
        """The settings, as words of a command line."""
        return [word for key, to in self.settings.items() for word in ("--set", f"{key}={to}")]
