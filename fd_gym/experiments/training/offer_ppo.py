"""PPO for Offers-v0, in which each proposal is a decision of its own.

One small network scores every proposal. All proposals of a window share the team's advantage, but
each has its own clipped ratio: a ratio for the whole action, which is a product over proposals,
is clipped far sooner. Each day is played several times, and a play is judged only against the
other plays of its day, which takes out the chance of which orders arrive.
"""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from stable_baselines3.common.torch_layers import create_mlp
from torch import nn

from fd_gym.agents.policy import Policy
from fd_gym.envs import ENVIRONMENTS, OFFERS
from fd_gym.envs.summary import SUMMARY
from fd_gym.experiments.training import checkpoint
from fd_gym.experiments.training.days import TRAINING_SEEDS, stepped_together
from fd_gym.experiments.training.export import dense_layers
from fd_gym.experiments.training.recipe import Recipe
from fd_gym.jit import Array
from fd_gym.scenario import Scenario

_DAYS, _PLAYS = 4, 4  # in a round; of each day
_HIDDEN = [64, 64]
_DISCOUNT, _GAE = 0.9, 0.8
_LEARNING_RATE, _EPOCHS, _BATCHES = 2e-3, 3, 8  # the rate falls to zero over the run
_CLIP, _ENTROPY = 0.2, 0.002
_SPELL = 40  # windows: advantages are brought to one scale in each such part of a day
_LEAST_SCALE = 0.3  # of the whole round's
_VALUE_UNIT = 10  # minutes of reward for 1 of the critic's output
_INPUTS = len(ENVIRONMENTS["offers"].inputs)


class _Round(NamedTuple):
    """What was played. The first three have a row for each window and a column for each play."""

    states: Array  # what the critic sees
    rewards: Array
    running: Array  # whether the play had not yet ended
    inputs: Array  # what the actor saw: a row for each proposal
    approved: Array
    moments: Array  # each proposal's window * plays + play


class OfferPPO:
    """A learner, as `Trainer` uses one."""

    model = None  # there is no library's model behind it

    def __init__(self, recipe: Recipe, scenario: Scenario) -> None:
        self._recipe, self.steps, self._rounds = recipe, 0, 0
        self._envs = stepped_together(recipe, scenario, _DAYS * _PLAYS)
        torch.manual_seed(recipe.seed)
        self._actor = nn.Sequential(*create_mlp(_INPUTS, 1, _HIDDEN, nn.Tanh))
        self._critic = nn.Sequential(*create_mlp(_INPUTS, 1, _HIDDEN, nn.Tanh))
        for network in self._actor, self._critic:  # so that it starts from a coin toss
            for weights in network[-1].parameters():
                nn.init.zeros_(weights)
        self._weights = [*self._actor.parameters(), *self._critic.parameters()]
        self._optimiser = torch.optim.Adam(self._weights, eps=1e-5, fused=True)

    def learn_round(self) -> None:
        """A round depends only on the checkpoint before it, so resuming changes nothing."""
        first_seed = (self._recipe.seed + 1) * TRAINING_SEEDS + _DAYS * self._rounds
        rng = np.random.default_rng(first_seed)
        rate = _LEARNING_RATE * max(1 - self.steps / self._recipe.budget, 0)
        self._optimiser.param_groups[0]["lr"] = rate
        played = self._play(first_seed, rng)
        self._improve(played, rng)
        self.steps, self._rounds = self.steps + int(played.running.sum()), self._rounds + 1

    def policy(self, **about: Any) -> Policy:
        return Policy(OFFERS, dense_layers(self._actor), about)

    def write(self, path: Path, run: dict[str, Any]) -> None:
        tensors = [{"value": each, **self._optimiser.state[each]} for each in self._weights]
        weights = [{name: each.tolist() for name, each in row.items()} for row in tensors]
        checkpoint.write_state(path, run, steps=self.steps, rounds=self._rounds, weights=weights)

    def restore(self, path: Path) -> None:
        state = checkpoint.read_state(path)
        with checkpoint.checked(path), torch.no_grad():
            self.steps, self._rounds = int(state["steps"]), int(state["rounds"])
            for weights, row in zip(self._weights, state["weights"], strict=True):
                tensors = {name: torch.tensor(each) for name, each in row.items()}
                weights.copy_(tensors.pop("value"))
                self._optimiser.state[weights] = tensors

    def _play(self, first_seed: int, rng: np.random.Generator) -> _Round:
        count, stepper, actor = _DAYS * _PLAYS, self._envs.stepper, self.policy()
        seen = stepper.begin([first_seed + row // _PLAYS for row in range(count)])
        running, slots = np.ones(count, bool), self._envs.single_action_space.n
        windows: list[tuple[Array, ...]] = []
        decisions: list[tuple[Array, ...]] = []
        while running.any():
            summaries = seen[:, : len(SUMMARY)]
            columns = seen[:, len(SUMMARY) :].reshape(count, -1, slots)
            rows, filled = np.nonzero(columns[:, 0] * running[:, None])
            inputs = np.hstack([summaries[rows], columns[rows, :, filled]])
            approved = actor.outputs(inputs)[:, 0] > rng.logistic(size=len(rows))
            decisions.append((inputs, approved, len(windows) * count + rows))
            # The critic sees each column's sum. Its log keeps a long queue within the usual range.
            states = np.hstack([summaries, np.arcsinh(columns.sum(axis=2))])
            actions = np.zeros((count, slots))
            actions[rows, filled] = approved
            _, seen, figures = stepper.step(actions, running.nonzero()[0].tolist())
            windows.append((states, figures["reward"] * running, running))
            running = running & ~figures["ended"]
        by_window = map(np.array, zip(*windows, strict=True))
        return _Round(*by_window, *map(np.concatenate, zip(*decisions, strict=True)))

    def _improve(self, played: _Round, rng: np.random.Generator) -> None:
        states, running = torch.tensor(played.states), torch.tensor(played.running)
        inputs, signs = torch.tensor(played.inputs), torch.tensor(2 * played.approved - 1)

        def values(windows: Array | slice) -> torch.Tensor:
            outputs = self._critic(states[windows])[..., 0]
            return _against_other_plays(outputs * running[windows])

        def log_chances(rows: Array | slice) -> torch.Tensor:
            return nn.functional.logsigmoid(self._actor(inputs[rows])[:, 0] * signs[rows])

        with torch.no_grad():
            before, old_values = log_chances(slice(None)), values(slice(None))
        rewards = _against_other_plays(torch.tensor(played.rewards / _VALUE_UNIT).float())
        advantages = _advantages(rewards.numpy(), old_values.numpy())
        targets = old_values + torch.tensor(advantages)
        gains = torch.tensor(_evenly_scaled(advantages).ravel()[played.moments])
        for _ in range(_EPOCHS):
            batches = (np.array_split(rng.permutation(len(x)), _BATCHES) for x in (inputs, states))
            for rows, windows in zip(*batches, strict=True):
                now = log_chances(rows)
                ratio, chance = (now - before[rows]).exp(), now.exp().clamp(1e-6, 1 - 1e-6)
                clipped = ratio.clamp(1 - _CLIP, 1 + _CLIP)
                gain = torch.minimum(ratio * gains[rows], clipped * gains[rows])
                gain -= _ENTROPY * (chance * chance.log() + (1 - chance) * (1 - chance).log())
                error = nn.functional.huber_loss(values(windows), targets[windows], reduction="sum")
                loss = error / max(running[windows].numel(), 1) - gain.sum() / max(len(rows), 1)
                self._optimiser.zero_grad()
                loss.backward()
                self._optimiser.step()


def _against_other_plays(values: torch.Tensor) -> torch.Tensor:
    """Each play's value in a window, less the mean over the plays of its day."""
    by_day = values.unflatten(-1, (_DAYS, _PLAYS))
    return (by_day - by_day.mean(dim=-1, keepdim=True)).flatten(-2)


def _advantages(rewards: Array, values: Array) -> Array:
    """Generalised advantage estimates (Schulman et al., 2016), by window and play."""
    advantages = rewards - values
    advantages[:-1] += _DISCOUNT * values[1:]
    for window in reversed(range(len(rewards) - 1)):
        advantages[window] += _DISCOUNT * _GAE * advantages[window + 1]
    return advantages


def _evenly_scaled(advantages: Array) -> Array:
    """Rewards on short-staffed days dwarf those on quiet ones, which would then teach nothing."""
    scaled = advantages.reshape(-1, _DAYS, _PLAYS).copy()
    least = _LEAST_SCALE * advantages.std() + 1e-9
    for start in range(0, len(scaled), _SPELL):
        spell = scaled[start : start + _SPELL]
        spell /= spell.std(axis=(0, 2), keepdims=True) + least
    return scaled.reshape(advantages.shape)
