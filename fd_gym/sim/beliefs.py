"""Where the truth reaches what dispatchers know: answers to offers, and news from the kitchens."""

from fd_gym.jit import Record, helper, inline
from fd_gym.sim.chance import uniform
from fd_gym.sim.plans import include, replan
from fd_gym.sim.state import ASSIGNED, DELIVERED, WAITING, Timeline, World


@helper
def answer_offers(world: World, timeline: Timeline) -> None:
    """Couriers refuse some of the orders that this window's dispatch newly gave them."""
    ledger = world.ledger[0]
    for number in range(ledger["first_live"], ledger["placed"]):
        order = world.orders[number]
        if order["status"] != ASSIGNED or order["assigned"] != ledger["now"]:
            continue
        if (
            uniform(timeline.orders[number]["key"], order["courier"])
            >= world.rules[0]["refusal_rate"]
        ):
            continue
        refusal, courier = world.refusals[ledger["refusals"]], world.couriers[order["courier"]]
        refusal["order"], refusal["courier"] = number, order["courier"]
        refusal["time"], refusal["earlier"] = ledger["now"], order["refusal"]
        order["refusal"] = ledger["refusals"] = ledger["refusals"] + 1
        order["status"], order["courier"], order["assigned"] = WAITING, -1, -1
        world.search[0]["count"] = 0
        for slot in range(courier["count"]):
            if courier["orders"][slot] != number:
                include(world, courier["orders"][slot])
        replan(world, courier)


@helper
def update_beliefs(world: World, timeline: Timeline) -> None:
    """Take in what the kitchens have done by now."""
    ledger, now = world.ledger[0], world.ledger[0]["now"]
    while ledger["cooked"] < len(timeline.by_ready):
        true = timeline.orders[timeline.by_ready[ledger["cooked"]]]
        if true["ready"] > now:
            break
        timeline.kitchens[true["kitchen"]]["cooked"] += 1
        timeline.kitchens[true["kitchen"]]["error"] += true["ready"] - true["quoted"]
        ledger["cooked"] += 1
    for number in range(ledger["first_live"], ledger["placed"]):
        order, true = world.orders[number], timeline.orders[number]
        if order["status"] < DELIVERED:
            believe(order, true["ready"] if true["ready"] <= now else max(true["quoted"], now + 1))
            kitchen = timeline.kitchens[true["kitchen"]]
            order["quote_error"] = round(kitchen["error"] / max(kitchen["cooked"], 1))


@inline
def believe(order: Record, ready: int) -> None:
    """The ideal drop-off follows the ready time, or it would give the truth away."""
    order["ideal"] += ready - order["ready"]
    order["ready"] = ready
