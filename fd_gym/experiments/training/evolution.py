"""Evolution strategies for Prices-v0, starting from the best constant prices.

A change of weights is judged by playing one day with it and with its opposite, which takes out the
noise of that day's orders. What is left is still several times the gain, so the policy has few
weights: the global prices follow the main components of the summary, and all zones share theirs.
"""

from pathlib import Path
from typing import Any

import numpy as np

from fd_gym.agents.naming import make_agent
from fd_gym.agents.policy import Layer, Policy
from fd_gym.compiled import Array
from fd_gym.envs import PricesEnv
from fd_gym.envs.prices import GLOBAL_PRICES, OBSERVATION, ZONE
from fd_gym.envs.summary import SUMMARY
from fd_gym.experiments.episodes.play import play
from fd_gym.experiments.training import checkpoint
from fd_gym.experiments.training.days import TRAINING_SEEDS
from fd_gym.experiments.training.recipe import Recipe
from fd_gym.scenario import Scenario
from fd_gym.scenario.zones import MOST_ZONES

_COMPONENTS, _GLOBALS = 6, len(GLOBAL_PRICES)
# For a zone's ratios, from `demand` to `nearby_couriers`: their usual values, and weights' units.
_EVEN_RATIOS = np.array([1, 0.75, 1, 0.25, 1, 1])
_RATIO_SCALES = np.array([0.7, 0.45, 0.45, 0.9, 1.6, 1.6])
# The global prices have a row of weights for 1, each component, and a bump at middling loads.
_ROWS = _COMPONENTS + 2
# How far a trial reaches. Wider ones favour prices that are safe to get wrong over the best ones.
_SPREAD = np.append(
    np.outer([0.7, *[1] * (_ROWS - 1)], [0.2, 0.2, 0.16, 0.12, 0.14, 0.22]), [0.14] * 12
)
_PAIRS = 16  # in a round
_FIRST_DAYS = 48  # played with the first weights, to find the components
_RATE, _DECAY = 0.7, 0.002  # the decay is towards the first weights
_STEEPEST = 3  # times the usual difference: one ruined day must not decide a round
_AVERAGED = 0.5  # the policy is the mean of the weights over this last share of the rounds


class Evolution:
    """A learner, as `Trainer` uses one."""

    model = None  # there is no library's model behind it

    def __init__(self, recipe: Recipe, scenario: Scenario) -> None:
        self._recipe, self._env = recipe, PricesEnv(scenario)
        self.steps, self._days = 0, 0
        self._centre, self._axes = (
            np.zeros(len(OBSERVATION)),
            np.zeros((len(OBSERVATION), _COMPONENTS)),
        )
        tuned = make_agent("rematch-tuned").act(None, self._env)[:_GLOBALS]
        self._history = [np.append(tuned, np.zeros(len(_SPREAD) - _GLOBALS))]
        self._usual: list[float] = []

    def learn_round(self) -> None:
        if self._days == 0:
            self._find_components()
        rng = np.random.default_rng([self._recipe.seed, self._days])
        trials, weights = rng.normal(size=(_PAIRS, len(_SPREAD))), self._history[-1]
        differences = np.empty(_PAIRS)
        for pair, trial in enumerate(trials * _SPREAD):
            seed = self._next_seed()
            plus, minus = (self._play(weights + sign * trial, seed) for sign in (1, -1))
            # Between the plain difference, which short days decide, and the relative one.
            differences[pair] = (plus - minus) / np.sqrt(abs(plus + minus) + 0.2)
        self._usual.append(float(np.median(np.abs(differences))))
        scale = 1.5 * np.mean(self._usual[-20:]) + 1e-9
        slope = np.clip(differences / scale, -_STEEPEST, _STEEPEST) @ trials / _PAIRS
        step = _RATE * _SPREAD * slope + _DECAY * (weights - self._history[0])
        self._history.append(weights - step * (1 - 0.6 * self.steps / self._recipe.budget))

    def policy(self, **about: Any) -> Policy:
        latest = self._history[int(len(self._history) * (1 - _AVERAGED)) :]
        return Policy(self._env.env_id, self._layers(np.mean(latest, axis=0)), about)

    def write(self, path: Path, run: dict[str, Any]) -> None:
        arrays = {"centre": self._centre, "axes": self._axes, "history": np.array(self._history)}
        lists = {name: array.tolist() for name, array in arrays.items()}
        checkpoint.write_state(
            path, run, steps=self.steps, days=self._days, usual=self._usual, **lists
        )

    def restore(self, path: Path) -> None:
        state = checkpoint.read_state(path)
        with checkpoint.checked(path):
            self.steps, self._days = int(state["steps"]), int(state["days"])
            self._centre, self._axes = (
                np.array(state["centre"], float),
                np.array(state["axes"], float),
            )
            self._history = list(np.array(state["history"], float))
            self._usual = list(map(float, state["usual"]))
            self.policy()  # which checks the shapes

    def _next_seed(self) -> int:
        self._days += 1
        return (self._recipe.seed + 1) * TRAINING_SEEDS + self._days

    def _play(self, weights: Array, seed: int, seen: list[Array] | None = None) -> float:
        policy = Policy(self._env.env_id, self._layers(weights))
        for _ in play(policy, self._env, seed):
            if seen is not None:
                seen.append(self._env._observe())
        metrics = self._env.simulation.metrics()
        self.steps += metrics["windows"]
        return metrics["objective_min"]

    def _find_components(self) -> None:
        """Of the summary and the quotes' error, with each window weighed by its open orders."""
        seen: list[Array] = []
        for _ in range(min(_FIRST_DAYS, self._recipe.budget // 2500 + 1)):
            self._play(self._history[0], self._next_seed(), seen)
        pooling = np.zeros((len(OBSERVATION), len(SUMMARY) + 1))
        pooling[: len(SUMMARY), :-1] = np.eye(len(SUMMARY))
        pooling[len(SUMMARY) + len(ZONE) - 1 :: len(ZONE), -1] = 1 / MOST_ZONES
        observations = np.array(seen, float)
        counts = observations[:, 0] + 0.1
        covariance = np.cov((observations @ pooling).T, aweights=counts)
        deviation = np.sqrt(covariance.diagonal()) + 1e-3
        sizes, axes = np.linalg.eigh(covariance / np.outer(deviation, deviation))
        sizes, axes = sizes[::-1][:_COMPONENTS], axes[:, ::-1][:, :_COMPONENTS]
        axes = axes * np.where(axes[0] < 0, -1, 1)  # so that the first rises with the load
        self._centre = np.average(observations, axis=0, weights=counts)
        self._axes = pooling @ (axes / np.sqrt(sizes.clip(0.1)) / deviation[:, None])

    def _layers(self, weights: Array) -> list[Layer]:
        """The policy as two dense layers, in which the zones' weights are repeated.

        A zone has two units, each a score of its ratios. One is on the steep part of tanh when the
        load is low, and the other when it is high. What they give for a score of 0 is taken off.
        """
        prices, scores = np.split(weights, [_ROWS * _GLOBALS])
        prices, zones = prices.reshape(-1, _GLOBALS), np.eye(MOST_ZONES)
        components = np.vstack([self._axes, -self._centre @ self._axes])  # the last row is the bias
        first, second = [components / 2], [np.pad(prices[1:-1], ((0, 0), (0, MOST_ZONES)))]
        for score, shift in zip(scores.reshape(2, -1) * _RATIO_SCALES, (1, -1), strict=True):
            gate = components[:, :1].copy()
            gate[-1] += shift
            own = np.kron(zones, np.r_[-score @ _EVEN_RATIOS, score, 0][:, None])
            first += [gate + np.pad(own, ((len(SUMMARY), 1), (0, 0))), gate]
            of_gate = np.append(shift * prices[-1], -np.ones(MOST_ZONES))
            second += [np.pad(zones, ((0, 0), (_GLOBALS, 0))), of_gate[None]]
        hidden, biases = np.hstack(first), np.pad(prices[0] - prices[-1], (0, MOST_ZONES))
        return [(hidden[:-1], hidden[-1], "tanh"), (np.vstack(second), biases, "linear")]
