"""The paper's algorithms as it prints them. A batch is a tuple of orders."""

import itertools
import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from tests.oracles.plans import ms
from tests.oracles.travel import best_first


def singles(planner):
    return [(order,) for order in planner.orders]


def cluster(planner, eta_s, mean_only=False):
    """Algorithm 1. Of equal merges, the one whose newer batch is oldest is made."""

    def cost(batch):
        return planner.own_plan(batch).cost

    batches = [batch for batch in singles(planner) if cost(batch) < math.inf]
    hopeless = [batch for batch in singles(planner) if cost(batch) == math.inf]
    while len(batches) > 1 and sum(map(cost, batches)) <= ms(eta_s) * len(batches):
        weight, j, i = min(
            (cost(one + other) - cost(one) - cost(other), j, i)
            for (i, one), (j, other) in itertools.combinations(enumerate(batches), 2)
        )
        if weight == math.inf or (weight > ms(eta_s) and not mean_only):
            break
        batches.append(batches.pop(j) + batches.pop(i))
    return batches + hopeless


def first_restaurant(planner, batch):
    stops = planner.own_plan(batch).stops
    return (stops[0][0] if stops else batch[0]).restaurant


def angular_distance(source, destination, point):
    if point == source:
        return 0
    bearings = [math.atan2(x - source[0], y - source[1]) for x, y in (destination, point)]
    return (1 - math.cos(bearings[0] - bearings[1])) / 2


def search_order(planner, courier, starts, gamma, angular):
    """The places that a courier's best-first search pops, in sequence."""
    points, source = planner.points, courier.place
    on_roads = hasattr(planner.day.travel, "edge_ms")
    if not angular or gamma == 1 or points[courier.heading] == points[source]:
        reachable = {start for start in starts if planner.drive(source, start) < math.inf}
        return sorted(reachable, key=lambda start: (planner.drive(source, start), start))

    def alpha(place, weight, heaviest):
        """The paper's α, times the heaviest edge."""
        angle = angular_distance(points[source], points[courier.heading], points[place])
        return (1 - gamma) * angle * heaviest + gamma * weight

    if not on_roads:
        metres = {start: math.dist(points[source], points[start]) for start in starts}
        furthest = max(metres.values())
        return sorted(metres, key=lambda start: (alpha(start, metres[start], furthest), start))
    leaving = planner.drive.__wrapped__.leaving
    slowest = max(weight for edges in leaving for _, weight in edges)

    def whole_alpha(head, weight):
        return max(math.floor(alpha(head, weight, slowest) + 0.5 + 1e-7), 1)

    return (junction for junction, _ in best_first(leaving, source, whole_alpha))


def edges(planner, batches, k, gamma, angular):
    """Algorithm 2: the (batch, courier) pairs that the searches reach."""
    starts = [first_restaurant(planner, batch) for batch in batches]
    for column, courier in enumerate(planner.couriers):
        degree = max(1, np.floor(k * len(planner.orders) / len(planner.couriers)))
        reached = []
        for place in search_order(planner, courier, starts, gamma, angular):
            if len(reached) >= degree:
                break
            reached += [row for row, start in enumerate(starts) if start == place]
        yield from ((row, column) for row in reached)


def food_graph(planner, batches, k=math.inf, gamma=0.5, angular=True):
    """The weights of all edges, batches by couriers, with Ω where there is none."""
    omega = ms(planner.rules.rejection_penalty)
    weights = np.full((len(batches), len(planner.couriers)), omega)
    for row, column in edges(planner, batches, k, gamma, angular):
        cost = planner.marginal_cost(batches[row], planner.couriers[column])
        weights[row, column] = min(cost, omega)
    return weights


def least_total(weights, omega):
    """The weight of the best matching, with Ω for each batch that is left over."""
    rows, columns = linear_sum_assignment(weights)
    return int(weights[rows, columns].sum()) + omega * (len(weights) - len(rows))


def greedy(planner):
    """The cheapest pair, again and again. Ties go to the older order, then the lower courier."""
    couriers, chosen = list(planner.couriers), [-1] * len(planner.orders)
    costs = np.full((len(chosen), len(couriers)), math.inf)
    stale = range(len(couriers))
    while costs.size:
        for column in stale:
            for row, order in enumerate(planner.orders):
                if chosen[row] < 0:
                    costs[row, column] = planner.marginal_cost((order,), couriers[column])
        row, column = np.unravel_index(costs.argmin(), costs.shape)
        if costs[row, column] >= ms(planner.rules.rejection_penalty):
            break
        chosen[row], costs[row], stale = int(column), math.inf, [column]
        held = (*couriers[column].orders, planner.orders[row])
        couriers[column] = couriers[column]._replace(orders=held)
    return chosen
