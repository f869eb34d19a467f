"""Minimum-cost matchings on costs that are already known, by SciPy's solvers."""

import numpy as np

from fd_gym.compiled import Array

_DENSE_CELLS = 100_000  # up to here the dense solver is the quicker


def most_pairs(costs: Array) -> tuple[Array, Array]:
    """Rows and columns of the cheapest of the largest matchings. Only a finite cost is an edge."""
    from scipy.optimize import linear_sum_assignment

    edges = np.isfinite(costs)
    no_edge = 2 * min(costs.shape) * np.abs(costs).max(initial=0, where=edges) + 1
    rows, columns = linear_sum_assignment(np.where(edges, costs, no_edge))
    return rows[edges[rows, columns]], columns[edges[rows, columns]]


def best_columns(columns: Array, gains: Array, width: int) -> Array:
    """Each row's column, or -1, in the matching of greatest total gain.

    Row `i` gains the whole number `gains[i, j]` from `columns[i, j]`, which is below `width`.
    Only a positive gain is an edge.
    """
    from scipy.optimize import linear_sum_assignment
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import min_weight_full_bipartite_matching

    height, edges = len(columns), gains > 0
    rows, columns, gains = np.nonzero(edges)[0], columns[edges], gains[edges]
    chosen = np.full(height, -1)
    if height * width <= _DENSE_CELLS:
        table = np.zeros((height, width))
        table[rows, columns] = gains
        rows, columns = linear_sum_assignment(table, maximize=True)
        chosen[rows] = np.where(table[rows, columns] > 0, columns, -1)
    elif len(gains):
        # This solver matches every row and drops zeros: add a stand-in for each, and shift.
        own, top = np.arange(height), gains.max() + 1.0
        weights = np.append(top - gains, np.full(height, top))
        ends = np.append(rows, own), np.append(columns, width + own)
        graph = csr_array((weights, np.array(ends, np.int32)), (height, width + height))
        rows, columns = min_weight_full_bipartite_matching(graph)
        chosen[rows] = np.where(columns < width, columns, -1)
    return chosen
