"""The steps of the paper's flow chart, each on a window. Batches are opaque record arrays."""

import math

import numpy as np
from numpy.typing import ArrayLike

from fd_gym.errors import InputError, number, whole
from fd_gym.jit import Array, Reference, inline, kernel
from fd_gym.matching.batching.members import check_batches
from fd_gym.matching.batching.order_graph import clusters, form, merges, singles
from fd_gym.matching.solvers.best_first import new_reach
from fd_gym.matching.solvers.cheapest_first import cheapest_first
from fd_gym.matching.solvers.dense import MOST_COLUMNS, solve_dense
from fd_gym.matching.solvers.edges import chosen_columns
from fd_gym.matching.solvers.pairs import most_pairs
from fd_gym.matching.solvers.sparse import solve_sparse
from fd_gym.matching.window import Window, kernel_inputs
from fd_gym.matching.zones import REACH_MIN, choose_moves
from fd_gym.sim.state import World

# The paper's values of FoodMatch's knobs.
ETA, K, GAMMA = 60.0, 200.0, 0.5
_NEVER_BINDS = 1e12


def single_orders(window: Window) -> Array:
    """A batch of one for each open order."""
    inputs = kernel_inputs(window)
    return singles(inputs.known, inputs.orders)


def propose_merges(window: Window, eta: float, mean_only: bool = False) -> Array:
    """The single orders, then each batch that clustering makes until `eta` seconds stop it."""
    inputs = kernel_inputs(window)
    return merges(inputs.known, inputs.orders, _eta_ms(eta), bool(mean_only))


def cluster_orders(
    window: Window, eta: float = ETA, mean_only: bool = False, *, enough: int = 0
) -> Array:
    """Group orders into batches as FoodMatch does, always making the cheapest merge next.

    Parameters
    ----------
    window : Window
        The window whose orders are grouped. The batches are good for this window only.
    eta : float
        Merging stops when the batches' mean XDT, or what the next merge adds, exceeds so many
        seconds.
    mean_only : bool
        Test only the mean, as the paper prints it.
    enough : int
        Merging also stops once there are no more batches than this.

    Returns
    -------
    numpy.ndarray
        A record for each batch, to pass to `match_batches`, `match_greedily` or `window.pairs`.

    Raises
    ------
    InputError
        If `eta` or `enough` is negative or not a number.
    """
    if whole("enough", enough):
        merged = propose_merges(window, eta, mean_only)
        # Each merge leaves one batch fewer.
        batches_before = window.n_orders - np.arange(len(merged) - window.n_orders)
        return form(merged, batches_before > enough)
    inputs = kernel_inputs(window)
    return clusters(inputs.known, inputs.orders, _eta_ms(eta), bool(mean_only))


def match_batches(
    window: Window, batches: Array, k: float = math.inf, gamma: float = GAMMA, angular: bool = True
) -> Array:
    """The assignment of least total marginal cost, with at most one batch for each courier.

    A courier has edges to the first max(1, k * orders / couriers) batches that a best-first search
    reaches. The search weighs travel time by `gamma` and, if `angular`, the angle by the rest.
    """
    inputs = kernel_inputs(window)
    check_batches(inputs.orders, batches)
    k = _NEVER_BINDS if k == math.inf else min(number("k", k, 0), _NEVER_BINDS)
    search = float(k), float(number("gamma", gamma, 0, 1)), bool(angular)
    limit = dense_limit(inputs.world)
    return solve(inputs.known, inputs.orders, batches, inputs.couriers, *search, limit)


def match_greedily(window: Window, batches: Array) -> Array:
    """The assignment made by always taking the pair of least marginal cost."""
    inputs = kernel_inputs(window)
    check_batches(inputs.orders, batches)
    return cheapest_first(inputs.known, inputs.orders, batches, inputs.couriers.copy())


def match_costs(window: Window, costs: ArrayLike) -> Array:
    """The assignment of least total cost that serves the most orders, one to a courier at most.

    `costs` has the shape (orders, couriers), with inf for no edge.
    """
    shape = window.n_orders, window.n_couriers
    try:
        table = np.asarray(costs, float)
    except (TypeError, ValueError):
        raise InputError(f"costs must be numbers of shape {shape}, not {costs!r:.60}.") from None
    if table.shape != shape:
        raise InputError(
            f"costs must have the shape (orders, couriers) = {shape}, not {table.shape}."
        )
    if (bad := np.argwhere(~(table > -np.inf))).size:
        order, courier = bad[0]
        raise InputError(
            f"costs[{order}, {courier}] is {table[order, courier]}; use inf for no edge."
        )
    chosen = np.full(window.n_orders, -1)
    orders, couriers = most_pairs(table)
    chosen[orders] = couriers
    return chosen


def default_moves(window: Window) -> Array:
    """A place, or -1, for each courier: idle ones go where demand is high and couriers are few.

    Each in turn picks the zone of highest share / (1 + other couriers there) / (3 + minutes away).
    """
    inputs = kernel_inputs(window)
    layout, zones = inputs.zone_map.layout, window.zones
    return choose_moves(inputs.known, layout, zones, inputs.couriers, REACH_MIN, math.inf)


def dense_limit(world: World) -> int | None:
    """The largest fleet for the dense solver. None if all fit, so the other is not compiled."""
    return MOST_COLUMNS if len(world.couriers) > MOST_COLUMNS else None


def _eta_ms(eta: float) -> int:
    return round(1000 * number("eta", eta, 0, 1e6))


@inline
def degree_of(k: float, orders: int, couriers: int, batches: int) -> int:
    """How many batches each courier has edges to in the paper's FoodGraph."""
    return max(1, int(min(k * orders / max(couriers, 1), batches)))


@kernel
def solve(
    known: Reference,
    orders: Array,
    batches: Array,
    couriers: Array,
    k: float,
    gamma: float,
    angular: bool,
    small_fleet: int | None,
) -> Array:
    world, network = known.value
    degree = degree_of(k, len(orders), len(couriers), len(batches))
    reach = new_reach(world, network.first_edge, batches, len(couriers), degree, gamma, angular)
    if small_fleet is None or len(couriers) <= small_fleet:
        matched = solve_dense(world, network, reach, batches, couriers)
    else:
        matched = solve_sparse(world, network, reach, batches, couriers)
    return chosen_columns(orders, batches, matched)
