"""Minimum-cost matching on costs that are already known, by SciPy's solver."""

import numpy as np

from fd_gym.jit import Array


def most_pairs(costs: Array) -> tuple[Array, Array]:
    """Match as many rows to columns as can be, and among such matchings find the cheapest.

    Parameters
    ----------
    costs : numpy.ndarray
        A table with two axes. An entry that is not finite forbids its pair.

    Returns
    -------
    rows, columns : numpy.ndarray
        The matched pairs, by rising row.
    """
    from scipy.optimize import linear_sum_assignment

    edges = np.isfinite(costs)
    no_edge = 2 * min(costs.shape) * np.abs(costs).max(initial=0, where=edges) + 1
    rows, columns = linear_sum_assignment(np.where(edges, costs, no_edge))
    return rows[edges[rows, columns]], columns[edges[rows, columns]]
