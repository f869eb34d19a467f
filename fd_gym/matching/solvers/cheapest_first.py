"""The paper's Greedy: assign the cheapest pair of batch and courier, and repeat."""

import numpy as np

from fd_gym.jit import NEVER, Array, Reference, helper, inline, kernel
from fd_gym.matching.solvers.costs import joint_cost, marginal_cost
from fd_gym.matching.solvers.edges import (
    COSTED,
    MORE,
    NEW,
    NOTES,
    SEEN,
    Graph,
    chosen_columns,
    enlarged,
    following,
    matched_columns,
    new_graph,
)
from fd_gym.matching.solvers.heap import pop, push
from fd_gym.sim.plans import adopt
from fd_gym.sim.state import World


@kernel
def cheapest_first(known: Reference, orders: Array, batches: Array, couriers: Array) -> Array:
    """For each of `orders`, its batch's column, or -1. Changes `couriers`."""
    world = known.value[0]
    graph = new_graph(world.router, batches, couriers, np.empty(0, NOTES))
    done = False
    while not done:
        graph = enlarged(graph)
        done = _assign_pairs(world, graph)
    return chosen_columns(orders, batches, matched_columns(graph))


@helper
def _assign_pairs(world: World, graph: Graph) -> bool:
    """Work through the edges by cost. Returns False, ready to go on, when the graph is full."""
    heap, used = graph.heap, graph.used
    for row in range(len(graph.rows)):
        if graph.rows[row]["first"] == MORE and not _queue_next(world, graph, row, -1):
            return False
    while used[1]:
        cost, number = heap[0]["key"], heap[0]["item"]
        edge = graph.edges[number]
        row, column = graph.rows[edge["row"]], graph.columns[edge["column"]]
        batch, courier = graph.batches[edge["row"]], graph.couriers[edge["column"]]
        current = row["edge"] < 0 and cost == edge["cost"]
        if current and edge["stage"] == NEW:
            if not _queue_next(world, graph, edge["row"], number):
                return False
            edge["stage"], edge["sibling"], column["edge"] = SEEN, column["edge"], number
        used[1] = pop(heap, used[1])
        if current and edge["stage"] == SEEN:
            edge["stage"], edge["cost"] = COSTED, marginal_cost(world, batch, courier)
            _queue(graph, number)
        elif current:
            row["edge"] = number
            adopt(world, courier, joint_cost(world, batch, courier, NEVER))
            _reopen(graph, column["edge"])
    return True


@inline
def _reopen(graph: Graph, number: int) -> None:
    """A courier's other edges may now cost more or less, but never less than their bounds."""
    while number >= 0:
        edge = graph.edges[number]
        if edge["stage"] == COSTED and graph.rows[edge["row"]]["edge"] < 0:
            edge["stage"], edge["cost"] = SEEN, edge["bound"]
            _queue(graph, number)
        number = edge["sibling"]


@helper
def _queue_next(world: World, graph: Graph, row: int, last: int) -> bool:
    edge = following(world, graph, row, last)
    if edge >= 0:
        _queue(graph, edge)
    return edge != MORE


@inline
def _queue(graph: Graph, number: int) -> None:
    edge = graph.edges[number]
    if edge["cost"] < NEVER:
        tie = edge["row"] * len(graph.columns) + edge["column"]
        graph.used[1] = push(graph.heap, graph.used[1], edge["cost"], tie, number)
