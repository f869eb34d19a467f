"""Minimum-weight matching for a small fleet, where scanning a table beats keeping a queue.

It finds shortest augmenting paths as the sparse solver does. The table starts with lower bounds,
and an entry is costed only when a path is about to use it.
"""

import numpy as np

from fd_gym.jit import Array, helper, inline, kernel
from fd_gym.matching.solvers.best_first import Reach, reaches
from fd_gym.matching.solvers.costs import cost_bound, cost_floor, marginal_cost
from fd_gym.matching.solvers.edges import CONFIRMED, COSTED, SEEN
from fd_gym.sim.state import World
from fd_gym.travel.paths import Network

MOST_COLUMNS = 128
_NO_EDGE = 1 << 51
# A column's key is its distance, shifted, plus a tag. So the least key is the nearest column, and
# of equals a free one, and of those the first.
_TAKEN, _SHIFT, _CLOSED = MOST_COLUMNS, 8, 1 << 61
# The lines of the working memory: by column, and by row.
_DISTANCE, _VIA, _POTENTIAL, _TAG, _ROW = range(5)
_COLUMN, _BASE, _SCANNED = range(3)


@kernel
def solve_dense(
    world: World, network: Network, reach: Reach, batches: Array, couriers: Array
) -> Array:
    """Each batch's column, or -1."""
    costs = np.empty((len(batches), len(couriers)), np.int64)
    stages = np.empty((len(batches), len(couriers)), np.int8)
    columns, rows = np.empty((5, len(couriers)), np.int64), np.empty((3, len(batches)), np.int64)
    _match(world, network, reach, batches, couriers, costs, stages, columns, rows)
    return rows[_COLUMN]


@helper
def _match(
    world: World,
    network: Network,
    reach: Reach,
    batches: Array,
    couriers: Array,
    costs: Array,
    stages: Array,
    columns: Array,
    rows: Array,
) -> None:
    for column in range(len(couriers)):
        columns[_POTENTIAL, column], columns[_ROW, column], columns[_TAG, column] = 0, -1, column
    for root in range(len(batches)):
        floor, worth = cost_floor(world, batches[root]), batches[root]["worth"]
        for column in range(len(couriers)):
            bound = cost_bound(world, batches[root], couriers[column], floor)
            costs[root, column], stages[root, column] = bound if bound < worth else _NO_EDGE, SEEN
            columns[_DISTANCE, column] = _NO_EDGE

        # The path so far ends where row `dropped` goes without a courier.
        length, dropped, end, row, scanned = _NO_EDGE, -1, -1, root, 0
        rows[_COLUMN, root], rows[_BASE, root] = -1, 0
        while end < 0:
            if row >= 0:
                rows[_SCANNED, scanned], scanned = row, scanned + 1
                if rows[_BASE, row] + batches[row]["worth"] < length:
                    length, dropped = rows[_BASE, row] + batches[row]["worth"], row
                _scan(costs, columns, row, rows[_BASE, row])
            key, row = _nearest(columns), -1
            distance, column = key >> _SHIFT, key & MOST_COLUMNS - 1
            if distance >= length:
                break
            via = columns[_VIA, column]
            if stages[via, column] != CONFIRMED:
                courier, cost = couriers[column], costs[via, column]
                if stages[via, column] == SEEN:
                    cost = min(marginal_cost(world, batches[via], courier), _NO_EDGE)
                    stages[via, column] = COSTED if reach.settings[0]["binds"] else CONFIRMED
                else:
                    stages[via, column] = CONFIRMED
                    if not reaches(world.router, network, reach, courier, column, via):
                        cost = _NO_EDGE
                costs[via, column] = cost
                _measure_again(costs, columns, rows, scanned, column)
            elif columns[_ROW, column] < 0:
                length, end = distance, column
            else:
                row = columns[_ROW, column]
                columns[_TAG, column] += _CLOSED
                rows[_BASE, row] = distance - costs[row, column] + columns[_POTENTIAL, column]

        for entry in range(1, scanned):
            column = rows[_COLUMN, rows[_SCANNED, entry]]
            columns[_POTENTIAL, column] += columns[_DISTANCE, column] - length
            columns[_TAG, column] -= _CLOSED
        if end < 0:
            end, rows[_COLUMN, dropped] = rows[_COLUMN, dropped], -1
        while end >= 0:
            row = columns[_ROW, end] = columns[_VIA, end]
            columns[_TAG, end] |= _TAKEN
            rows[_COLUMN, row], end = end, rows[_COLUMN, row]


@inline
def _scan(costs: Array, columns: Array, row: int, base: int) -> None:
    for column in range(costs.shape[1]):
        distance = base + costs[row, column] - columns[_POTENTIAL, column]
        known, via = columns[_DISTANCE, column], columns[_VIA, column]
        columns[_DISTANCE, column] = min(distance, known)
        columns[_VIA, column] = row if distance < known else via


@inline
def _nearest(columns: Array) -> int:
    key = _CLOSED
    for column in range(columns.shape[1]):
        key = min(key, (columns[_DISTANCE, column] << _SHIFT) + columns[_TAG, column])
    return key


@inline
def _measure_again(costs: Array, columns: Array, rows: Array, scanned: int, column: int) -> None:
    """Find a column's distance after one of its costs has changed."""
    least, via = _NO_EDGE, -1
    for entry in range(scanned):
        row = rows[_SCANNED, entry]
        distance = rows[_BASE, row] + costs[row, column] - columns[_POTENTIAL, column]
        least, via = min(distance, least), row if distance < least else via
    columns[_DISTANCE, column], columns[_VIA, column] = least, via
