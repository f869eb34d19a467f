"""Minimum-cost matching on costs that are already known, by SciPy's solver."""

import numpy as np

from fd_gym.jit import Array


def most_pairs(costs: Array) -> tuple[Array, Array]:
    """Rows and columns of the cheapest of the largest matchings. Only a finite cost is an edge."""
    from scipy.optimize import linear_sum_assignment

    edges = np.isfinite(costs)
    no_edge = 2 * min(costs.shape) * np.abs(costs).max(initial=0, where=edges) + 1
    rows, columns = linear_sum_assignment(np.where(edges, costs, no_edge))
    return rows[edges[rows, columns]], columns[edges[rows, columns]]
