"""The matching against trying every one."""

import itertools
import math

import numpy as np
import pytest

from fd_gym.matching import most_pairs


def matchings(costs):
    """The costs in each matching of finite entries."""
    height, width = costs.shape
    for columns in itertools.product(range(-1, width), repeat=height):
        chosen = [(row, column) for row, column in enumerate(columns) if column >= 0]
        distinct = len({column for _, column in chosen}) == len(chosen)
        if distinct and all(math.isfinite(costs[pair]) for pair in chosen):
            yield [costs[pair] for pair in chosen]


SHAPES = [(0, 3), (3, 0), (1, 1), (4, 2), (2, 4), (4, 4)]


@pytest.mark.parametrize("shape", SHAPES)
def test_the_largest_matching_comes_before_the_cheapest(shape):
    rng = np.random.default_rng(shape)
    for _ in range(20):
        costs = np.where(rng.random(shape) < 0.5, np.inf, rng.integers(-50, 50, shape))
        found = costs[most_pairs(costs)]
        assert (-len(found), found.sum()) == min((-len(m), sum(m)) for m in matchings(costs))
