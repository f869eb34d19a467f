"""Learn a score for each (order, courier) pair, then match on it: python pair_scorer.py [ROUNDS]

Put your own network in place of the weights. It never has to learn that two orders cannot share
one courier, as it would over the slots of Assignment-v0: the matching sees to that.
"""

import sys

import numpy as np

import fd_gym
from fd_gym.matching import match_costs

TRAINING_SEED = 10**9
CANDIDATES, ELITE, DAYS = 16, 4, 2


def features(window: fd_gym.Window) -> list[np.ndarray]:
    """Arrays that broadcast to (orders, couriers), in seconds."""
    restaurants, now_s = window.restaurant[:, None], window.now_s
    first_mile = window.travel_s(window.courier_place, restaurants)
    after_plan = window.travel_s(window.courier_free_place, restaurants)
    between_ends = window.travel_s(window.courier_free_place, window.customer[:, None])
    busy = window.courier_load > 0
    load = (window.n_orders + window.courier_load.sum()) / max(window.n_couriers, 1)
    return [
        first_mile,
        first_mile * load,
        after_plan * busy,
        between_ends * busy,
        between_ends * busy * load,
        window.courier_free_s - now_s,
        300 * window.courier_load,
        300 * busy * load,
        np.minimum(window.shift_end_s - now_s, 1200) / 2,
        window.placed_s[:, None] - now_s,
    ]


class PairScorer(fd_gym.Dispatcher):
    """A pair costs its marginal XDT, and a weighted sum of features."""

    def __init__(self, weights: np.ndarray) -> None:
        self.weights = weights

    def assign(self, window: fd_gym.Window) -> np.ndarray:
        costs = window.marginal_costs()  # inf where a rule forbids the pair
        for weight, feature in zip(self.weights, features(window), strict=True):
            costs = costs + weight * feature
        return match_costs(window, costs)


def objective(weights: np.ndarray, seeds: range) -> float:
    return sum(fd_gym.run(PairScorer(weights), "town", s).metrics["objective_min"] for s in seeds)


def learn(rounds: int) -> np.ndarray:
    """The cross-entropy method. All candidates of a round play the same days."""
    rng, mean, spread = np.random.default_rng(0), np.zeros(10), np.full(10, 0.25)
    for turn in range(rounds):
        seeds = range(TRAINING_SEED + turn * DAYS, TRAINING_SEED + (turn + 1) * DAYS)
        drawn = mean + spread * rng.normal(size=(CANDIDATES, len(mean)))
        best = drawn[np.argsort([objective(each, seeds) for each in drawn])[:ELITE]]
        mean, spread = (mean + best.mean(axis=0)) / 2, 0.8 * spread + 0.2 * best.std(axis=0) + 0.005
    return mean


if __name__ == "__main__":
    weights = learn(int(sys.argv[1]) if len(sys.argv) > 1 else 20)
    table = fd_gym.evaluate(["ppo", PairScorer(weights)], "town", episodes=10)
    print(fd_gym.summarise(table)[["agent", "objective_min", "difference_min"]])
