"""A quick test that two batches are not worth planning together.

Taking orders out of a plan never delays the rest. So whatever two orders must add to each other's
XDT, a plan that holds more orders adds too.
"""

import numpy as np

from fd_gym.jit import Array, Record, helper, inline, kernel
from fd_gym.sim.state import World
from fd_gym.travel.landmarks import SITE, least_ms, locate
from fd_gym.travel.router import travel_ms

_RESTAURANT, _CUSTOMER = range(2)


@kernel
def locate_orders(world: World, orders: Array) -> Array:
    """The sites of the restaurants and the customers, by order from the first that is live."""
    first = world.ledger[0]["first_live"]
    sites = np.empty((world.ledger[0]["placed"] - first, 2), SITE)
    for row in range(len(orders)):
        order = world.orders[orders[row]]
        locate(world.router, order["restaurant"], sites[orders[row] - first, _RESTAURANT])
        locate(world.router, order["customer"], sites[orders[row] - first, _CUSTOMER])
    return sites


@inline
def clash(world: World, sites: Array, one: Record, other: Record, amount: int) -> bool:
    """Whether an order from each batch would, even with no others, be delayed by over `amount`."""
    for exact in range(1 + world.router.status[0]["on_roads"]):  # bounds are cheaper to ask
        for slot in range(one["count"]):
            for other_slot in range(other["count"]):
                mine, theirs = one["orders"][slot], other["orders"][other_slot]
                if _delays(world, sites, mine, theirs, amount, exact) and _delays(
                    world, sites, theirs, mine, amount, exact
                ):
                    return True
    return False


@helper
def _delays(world: World, sites: Array, one: int, other: int, amount: int, exact: int) -> bool:
    """Whether every plan that collects order `one` and later `other` adds over `amount` of XDT."""
    rules, first, second = world.rules[0], world.orders[one], world.orders[other]
    soonest = world.ledger[0]["now"] + rules["half_pickup"]
    lead = max(soonest, second["ready"]) - max(soonest, first["ready"])
    one_visit = rules["shared_pickup"] != 0 and first["restaurant"] == second["restaurant"]
    at_pickup, at_dropoff = 2 * rules["half_pickup"], 2 * rules["half_dropoff"]
    across = _leg_ms(world, sites, one, _RESTAURANT, other, _RESTAURANT, exact)
    between = max(across + (0 if one_visit else at_pickup), lead)  # the two pickups
    if between - lead > amount:
        return True
    back = _leg_ms(world, sites, one, _CUSTOMER, other, _RESTAURANT, exact)
    if max(first["direct"] + at_dropoff + back + at_pickup - lead, 0) <= amount:
        return False  # one after the other
    out = _leg_ms(world, sites, other, _RESTAURANT, one, _CUSTOMER, exact)
    delay = between - lead + max(between + out - first["direct"], 0)
    if delay > amount:
        return True
    on = at_dropoff + _leg_ms(world, sites, one, _CUSTOMER, other, _CUSTOMER, exact)
    if delay + max(out + on - second["direct"], 0) <= amount:
        return False  # dropping the first order first
    on = at_dropoff + _leg_ms(world, sites, other, _CUSTOMER, one, _CUSTOMER, exact)
    return 2 * between - lead + second["direct"] + on - first["direct"] > amount


@inline
def _leg_ms(
    world: World, sites: Array, start: int, leaving: int, end: int, reaching: int, exact: int
) -> int:
    """From the restaurant or the customer of one order to that of another."""
    if exact:
        one, other = world.orders[start], world.orders[end]
        return travel_ms(
            world.router,
            one["customer"] if leaving else one["restaurant"],
            other["customer"] if reaching else other["restaurant"],
        )
    first = world.ledger[0]["first_live"]
    return least_ms(world.router, sites[start - first, leaving], sites[end - first, reaching])
