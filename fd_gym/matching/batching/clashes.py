"""A quick test that two batches are not worth planning together.

Taking orders out of a plan never delays the rest. So whatever two orders must add to each other's
XDT, a plan that holds more orders adds too.
"""

from fd_gym.compiled import Record, helper, inline
from fd_gym.sim.state import World
from fd_gym.travel.router import Router, map_metres, travel_ms


@inline
def clash(world: World, one: Record, other: Record, amount: int) -> bool:
    """Whether an order from each batch would, even with no others, be delayed by over `amount`."""
    for exact in range(1 + world.router.status[0]["on_roads"]):  # the map is cheaper to ask
        for slot in range(one["count"]):
            for other_slot in range(other["count"]):
                mine = world.orders[one["orders"][slot]]
                theirs = world.orders[other["orders"][other_slot]]
                if _delays(world, mine, theirs, amount, exact) and _delays(
                    world, theirs, mine, amount, exact
                ):
                    return True
    return False


@helper
def _delays(world: World, first: Record, second: Record, amount: int, exact: int) -> bool:
    """Whether every plan that collects `first` and later `second` adds over `amount` of XDT."""
    rules, router = world.rules[0], world.router
    soonest = world.ledger[0]["now"] + rules["half_pickup"]
    lead = max(soonest, second["ready"]) - max(soonest, first["ready"])
    one_visit = rules["shared_pickup"] != 0 and first["restaurant"] == second["restaurant"]
    at_pickup, at_dropoff = 2 * rules["half_pickup"], 2 * rules["half_dropoff"]
    across = _least_ms(router, first["restaurant"], second["restaurant"], exact)
    between = max(across + (0 if one_visit else at_pickup), lead)  # the two pickups
    if between - lead > amount:
        return True
    back = _least_ms(router, first["customer"], second["restaurant"], exact)
    if max(first["direct"] + at_dropoff + back + at_pickup - lead, 0) <= amount:
        return False  # one after the other
    out = _least_ms(router, second["restaurant"], first["customer"], exact)
    delay = between - lead + max(between + out - first["direct"], 0)
    if delay > amount:
        return True
    on = at_dropoff + _least_ms(router, first["customer"], second["customer"], exact)
    if delay + max(out + on - second["direct"], 0) <= amount:
        return False  # dropping the first order first
    on = at_dropoff + _least_ms(router, second["customer"], first["customer"], exact)
    return 2 * between - lead + second["direct"] + on - first["direct"] > amount


@inline
def _least_ms(router: Router, start: int, end: int, exact: int) -> int:
    if exact:
        return travel_ms(router, start, end)
    return int(map_metres(router, start, end) * router.status[0]["pace"])
