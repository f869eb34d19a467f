"""The order graph and its clustering (the paper's Algorithm 1).

The graph is never stored. Each batch remembers only its cheapest merge with an older batch, and
that merge's cost cuts short the search for a cheaper one.
"""

import math
from typing import NamedTuple

import numpy as np

from fd_gym.jit import NEVER, Array, Record, Reference, helper, inline, kernel, record
from fd_gym.matching.batching.clashes import clash, locate_orders
from fd_gym.scenario.rules import MOST_ORDERS
from fd_gym.sim.plans import ANYWHERE, best_plan, include, least_xdt
from fd_gym.sim.state import COURIER, World
from fd_gym.sim.stops import is_dropoff, order_of, place_of
from fd_gym.travel.router import UNREACHABLE, drive_ms, map_metres

BATCH = record(
    count=int,
    orders=(int, MOST_ORDERS),  # the first is the first that the batch's own plan collects
    items=int,
    cost=int,  # of that plan, from its first restaurant now; NEVER if there is none
    driving=int,  # in that plan
    worth=int,  # the cost of leaving the batch without a courier: Ω
    # For a merged batch.
    older=int,
    newer=int,
    added=int,  # the order graph's edge weight
    least_eta=int,  # the least η at which the clustering gets as far as this merge
)
_NODE = record(
    alive=int,
    partner=int,
    added=int,  # exact while the partner is alive, and a lower bound after
    x=float,  # of the first restaurant
    y=float,
    spread=float,  # from there to the furthest of the others
    earliest=int,  # that any of its orders can be collected
    slack=int,  # the XDT that its orders cause each other
    latest=int,  # a courier who reaches its restaurants after this adds at least the excess
)


class _Graph(NamedTuple):
    batches: Array  # BATCH
    nodes: Array  # `_NODE`, one for each
    sites: Array  # from `locate_orders`
    courier: Array  # (1,): who plans a batch, starting anywhere


@kernel
def singles(known: Reference, orders: Array) -> Array:
    """A batch for each order."""
    world = known.value[0]
    batches, rules, now = np.empty(len(orders), BATCH), world.rules[0], world.ledger[0]["now"]
    for row in range(len(orders)):
        batch, order = batches[row], world.orders[orders[row]]
        batch["count"], batch["orders"][0], batch["items"] = 1, orders[row], order["items"]
        batch["cost"] = least_xdt(rules, order, now + rules["half_pickup"])
        batch["worth"], batch["older"], batch["newer"] = rules["rejection_penalty"], -1, -1
        batch["driving"], batch["added"], batch["least_eta"] = order["direct"], 0, 0
        too_late = order["ideal"] + batch["cost"] - order["placed"] > rules["max_click_to_door"]
        if too_late or order["items"] > rules["max_items"] or order["direct"] >= UNREACHABLE:
            batch["cost"] = NEVER
    return batches


@kernel
def merges(known: Reference, orders: Array, eta: int, mean_only: bool) -> Array:
    """A batch for each order, followed by each batch that the clustering makes, in sequence.

    It stops when the mean batch cost exceeds `eta` or, unless `mean_only`, the cheapest merge does.
    """
    world, first = known.value[0], singles(known, orders)
    batches, nodes = np.empty(2 * len(first), BATCH), np.empty(2 * len(first), _NODE)
    graph = _Graph(batches, nodes, locate_orders(world, orders), np.empty(1, COURIER))
    for row in range(len(first)):
        batches[row] = first[row]
    count = _cluster(world, graph, eta, NEVER >> 2 if mean_only else eta)
    return batches[:count]


@kernel
def form(batches: Array, approved: Array) -> Array:
    """The largest approved batches among `merges`, and the orders left over, oldest order first."""
    first = len(batches) - len(approved)
    owner = np.empty(len(batches), np.int64)
    for row in range(len(batches)):
        owner[row] = -1
    for row in range(len(batches) - 1, first - 1, -1):
        if owner[row] < 0 and approved[row - first]:
            owner[row] = row
        owner[batches[row]["older"]] = owner[batches[row]["newer"]] = owner[row]
    formed, count = np.empty(first, BATCH), 0
    for row in range(first):
        top = row if owner[row] < 0 else owner[row]
        if top == row or owner[top] == top:
            formed[count], owner[top] = batches[top], -1
            count += 1
    return formed[:count]


@kernel
def clusters(known: Reference, orders: Array, eta: int, mean_only: bool) -> Array:
    """The batches that are left after all the `merges`."""
    merged = merges(known, orders, eta, mean_only)
    return form(merged, np.ones(len(merged) - len(orders), np.bool_))


@helper
def _cluster(world: World, graph: _Graph, eta: int, dearest: int) -> int:
    batches, nodes, courier = graph.batches, graph.nodes, graph.courier[0]
    courier["place"], courier["shift_end"] = ANYWHERE, NEVER
    courier["clock"] = courier["arrived"] = world.ledger[0]["now"]
    count, alive, total, least_eta = len(batches) // 2, 0, 0, 0
    for row in range(count):
        _add_node(world, batches[row], nodes[row])
        if nodes[row]["alive"]:
            alive, total = alive + 1, total + batches[row]["cost"]

    while alive > 1 and total <= eta * alive:
        newer = _cheapest_merge(world, graph, count, dearest)
        if newer < 0:
            break
        older, merged = nodes[newer]["partner"], batches[count]
        merged["cost"] = _joint_cost(world, courier, batches[older], batches[newer], NEVER)
        _read_plan(world, merged)
        merged["items"] = batches[older]["items"] + batches[newer]["items"]
        merged["older"], merged["newer"], merged["added"] = older, newer, nodes[newer]["added"]
        least_eta = max(least_eta, (total + alive - 1) // alive, merged["added"])
        merged["worth"], merged["least_eta"] = batches[older]["worth"], least_eta
        nodes[older]["alive"] = nodes[newer]["alive"] = False
        _add_node(world, merged, nodes[count])
        count, alive, total = count + 1, alive - 1, total + merged["added"]
    return count


@inline
def _read_plan(world: World, batch: Record) -> None:
    plan = world.search[0]["plan"]
    batch["count"] = batch["driving"] = 0
    for stop in range(world.search[0]["length"]):
        if not is_dropoff(plan[stop]):
            batch["orders"][batch["count"]] = order_of(plan[stop])
            batch["count"] += 1
        if stop:
            start, end = place_of(world.orders, plan[stop - 1]), place_of(world.orders, plan[stop])
            batch["driving"] += drive_ms(world.router, start, end)


@helper
def _add_node(world: World, batch: Record, node: Record) -> None:
    rules, now = world.rules[0], world.ledger[0]["now"]
    first = world.orders[batch["orders"][0]]["restaurant"]
    node["alive"], node["partner"], node["added"] = batch["cost"] < NEVER, -1, -NEVER
    node["x"], node["y"] = world.router.places[first]["x"], world.router.places[first]["y"]
    node["spread"], node["earliest"], latest, slack = 0.0, NEVER, 0, batch["cost"]
    for slot in range(batch["count"]):
        order = world.orders[batch["orders"][slot]]
        pickup = max(now + rules["half_pickup"], order["ready"])
        node["spread"] = max(node["spread"], map_metres(world.router, first, order["restaurant"]))
        node["earliest"], latest = min(node["earliest"], pickup), max(latest, pickup)
        slack -= least_xdt(rules, order, pickup)
    node["slack"], node["latest"] = slack, latest + slack


@inline
def _cheapest_merge(world: World, graph: _Graph, count: int, dearest: int) -> int:
    """The newer batch of the cheapest merge, or -1. Ties go to older batches."""
    nodes = graph.nodes
    for row in range(count):
        if nodes[row]["alive"] and nodes[row]["added"] == -NEVER:
            _find_partner(world, graph, row, dearest)
    while True:
        best, least = -1, NEVER
        for row in range(count):
            if nodes[row]["alive"] and nodes[row]["added"] < least:
                best, least = row, nodes[row]["added"]
        if best < 0 or nodes[nodes[best]["partner"]]["alive"]:
            return best
        _find_partner(world, graph, best, dearest)


@helper
def _find_partner(world: World, graph: _Graph, row: int, dearest: int) -> None:
    batches, nodes, courier = graph.batches, graph.nodes, graph.courier[0]
    rules, pace = world.rules[0], world.router.status[0]["pace"]
    batch, node, below = batches[row], nodes[row], dearest + 1
    node["partner"], node["added"] = -1, NEVER
    for older in range(row if batch["count"] < rules["max_orders"] else 0):
        other = nodes[older]
        if not other["alive"]:
            continue
        # Whichever batch is started first, the other's restaurants are a drive away.
        apart = math.sqrt((other["x"] - node["x"]) ** 2 + (other["y"] - node["y"]) ** 2)
        lag = min(node["earliest"] - other["latest"], other["earliest"] - node["latest"])
        if lag + (apart - node["spread"] - other["spread"]) * pace > below + 1:
            continue
        if batch["count"] + batches[older]["count"] > rules["max_orders"]:
            continue
        if batch["items"] + batches[older]["items"] > rules["max_items"]:
            continue
        if clash(world, graph.sites, batches[older], batch, below + node["slack"] + other["slack"]):
            continue
        separate = batch["cost"] + batches[older]["cost"]
        cost = _joint_cost(world, courier, batches[older], batch, separate + below)
        if cost < NEVER:
            node["partner"] = older
            node["added"] = below = cost - separate


@inline
def _joint_cost(world: World, courier: Record, one: Record, other: Record, below: int) -> int:
    world.search[0]["count"] = 0
    for slot in range(one["count"]):
        include(world, one["orders"][slot])
    for slot in range(other["count"]):
        include(world, other["orders"][slot])
    return best_plan(world, courier, below)
