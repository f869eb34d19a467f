"""A city's batching and matching, with most of the work done ahead of its turn.

Both take orders from all over the city in turn, and ask for one merge, list or search at a time.
Done a neighbourhood at a time, that work finds its roads in the processor's cache, and threads can
share it. The answers are those that would have been found in turn, so the result is the same.
"""

import numpy as np

from fd_gym.jit import Array, Reference, kernel
from fd_gym.matching.batching.order_graph import cluster, find_partners, new_order_graph
from fd_gym.matching.solvers.best_first import Reach, new_reach
from fd_gym.matching.solvers.edges import CONFIRMED, NOTES, chosen_columns, new_graph, note_ahead
from fd_gym.matching.solvers.sparse import solve_sparse
from fd_gym.matching.solvers.surely import is_reached
from fd_gym.matching.threads import share_out
from fd_gym.matching.window import KernelInputs
from fd_gym.sim.state import World

CITY_FLEET = 1000  # couriers in a day, beyond which working ahead pays
_CROWD = 800  # batches, from which they compete so much that longer lists pay


def is_city(world: World) -> bool:
    """Whether a day's windows are worked ahead. Smaller ones then compile none of these kernels."""
    return len(world.couriers) > CITY_FLEET


def merges_ahead(inputs: KernelInputs, eta: int, mean_only: bool) -> Array:
    """As `order_graph.merges`."""
    graph = new_order_graph(inputs.known, inputs.orders)
    restaurants = inputs.world.orders["restaurant"][inputs.orders]
    share_out(
        inputs, restaurants, lambda own, rows: find_partners(own, graph, rows, eta, mean_only)
    )
    return cluster(inputs.known, graph, eta, mean_only)


def solve_ahead(
    inputs: KernelInputs, batches: Array, degree: int, gamma: float, angular: bool
) -> Array:
    """For each open order, the column of its courier in a large fleet, or -1.

    Nearly every search reaches its batch. So a first matching takes that on trust, and tells which
    searches to run. Only if one of them fails is there a second.
    """
    known, couriers = inputs.known, inputs.couriers
    search = batches, len(couriers), degree, gamma, angular
    reach, notes = new_reach(known, *search), np.empty(len(batches), NOTES)
    notes["asked"], ahead = 0, is_city(inputs.world)
    if ahead:
        starts = reach.starts["place"]
        share_out(inputs, starts, lambda own, rows: _note(own, batches, couriers, notes, rows))
    trusting = reach.settings["trusting"] = ahead and degree < len(batches)
    matched, edges = solve_sparse(known, reach, batches, couriers, notes)
    if trusting:
        trusted, reach.settings["trusting"] = edges[edges["stage"] == CONFIRMED], False

        def check(own: Reference, share: Array) -> bool:
            mine = reach if own is known else new_reach(own, *search)
            mine = mine._replace(found=reach.found, progress=reach.progress)
            return _all_reached(own, mine, couriers, trusted[share])

        if not all(share_out(inputs, couriers["place"][trusted["column"]], check)):
            matched, _ = solve_sparse(known, reach, batches, couriers, notes)
    return chosen_columns(inputs.orders, batches, matched)


@kernel
def _note(known: Reference, batches: Array, couriers: Array, notes: Array, rows: Array) -> None:
    graph = new_graph(known.value[0].router, batches, couriers, notes)
    for row in rows:
        note_ahead(known.value[0], graph, row, len(batches) >= _CROWD)


@kernel
def _all_reached(known: Reference, reach: Reach, couriers: Array, edges: Array) -> bool:
    world, network = known.value
    reached = True
    for number in range(len(edges)):
        row, column = edges[number]["row"], edges[number]["column"]
        reached &= is_reached(world.router, network, reach, couriers[column], column, row)
    return reached
