"""Costs that put a price on couriers as well as on delay, for each batch's likeliest couriers."""

import math

import numpy as np

from fd_gym.compiled import NEVER, Array, Record, helper, inline, kernel, record
from fd_gym.matching.solvers.heap import ENTRY, pop, push
from fd_gym.sim.dispatch import take
from fd_gym.sim.plans import has_room, plan_end
from fd_gym.sim.state import COURIER, World
from fd_gym.sim.stops import is_dropoff, place_of

PRICES = record(
    time=float,  # of a courier, in XDT for each unit of time
    way_back=float,  # the share of the drive back to the restaurants that counts as such time
    crowding=float,  # ms, times the square of the orders that a courier holds
    pace=float,  # ms for each metre on the map, as an estimate
    near=float,  # metres: restaurants closer than this all count as about equally close
    detour=float,  # for the shortlist: the share of a plan's time that a detour is taken to cost
)
_SPOT = record(x=float, y=float, time=float)


@kernel
def priced_costs(
    world: World,
    couriers: Array,
    batches: Array,
    holders: Array,
    most: int,
    prices: Array,
    demand: Array,
    ways_back: Array,
) -> tuple[Array, Array]:
    """For each batch, up to `most` couriers and its holder, and what it adds to each one's price.

    A row of `batches` lists orders and ends at -1. An unused or forbidden entry costs NEVER.
    `demand` has the restaurants' x and y as its rows. `ways_back` is a cache by place, first -1.
    """
    columns = np.empty((len(batches), most + 1), np.int64)
    costs = np.empty((len(batches), most + 1), np.int64)
    before, spots = np.empty(len(couriers), np.int64), np.empty((len(couriers), 2), _SPOT)
    trial, heap = np.empty(1, COURIER), np.empty(most + 2, ENTRY)
    for column in range(len(couriers)):
        before[column] = _price(world, couriers[column], prices[0], demand, ways_back)
        _locate(world, couriers[column], spots[column], prices[0])
    for row in range(len(batches)):
        count = _shortlist(world, couriers, spots, batches[row], holders[row], prices[0], heap)
        for entry in range(most + 1):
            column = heap[entry]["item"] if entry < count else -1
            columns[row, entry], costs[row, entry] = column, NEVER
            if column >= 0:
                trial[0] = couriers[column]
                if _take_batch(world, trial[0], batches[row]):
                    after = _price(world, trial[0], prices[0], demand, ways_back)
                    costs[row, entry] = after - before[column]
    return columns, costs


@inline
def _take_batch(world: World, courier: Record, batch: Array) -> bool:
    slot = 0
    while slot < len(batch) and batch[slot] >= 0:
        if not take(world, courier, batch[slot]):
            return False
        slot += 1
    return True


@helper
def _price(world: World, courier: Record, prices: Record, demand: Array, ways_back: Array) -> int:
    """The plan's XDT, the time until the courier can be of use again, and crowding."""
    end = plan_end(world.orders, courier)
    if ways_back[end] < 0:
        # A mean distance in which the nearest restaurants count most, so it suits any size of city.
        place, closeness = world.router.places[end], 0.0
        for entry in range(demand.shape[1]):
            east, north = demand[0, entry] - place["x"], demand[1, entry] - place["y"]
            closeness += 1 / (east * east + north * north + prices["near"] ** 2)
        ways_back[end] = math.sqrt(demand.shape[1] / closeness) * prices["pace"]
    back = min(courier["finish"] + prices["way_back"] * ways_back[end], courier["shift_end"])
    time = prices["time"] * (back - world.ledger[0]["now"])
    return courier["cost"] + int(time + prices["crowding"] * courier["count"] ** 2)


@inline
def _locate(world: World, courier: Record, spots: Array, prices: Record) -> None:
    """Where and when the courier could turn to a new batch: after the plan, or along with it."""
    here = courier["place"]
    if courier["length"] and not is_dropoff(courier["plan"][0]):
        here = place_of(world.orders, courier["plan"][0])
    places, end = world.router.places, plan_end(world.orders, courier)
    spots[0]["x"], spots[0]["y"] = places[end]["x"], places[end]["y"]
    spots[1]["x"], spots[1]["y"] = places[here]["x"], places[here]["y"]
    spots[0]["time"] = courier["finish"]
    spots[1]["time"] = courier["clock"] + prices["detour"] * (courier["finish"] - courier["clock"])


@inline
def _shortlist(
    world: World,
    couriers: Array,
    spots: Array,
    batch: Array,
    holder: int,
    prices: Record,
    heap: Array,
) -> int:
    """Gather in `heap` the holder and the couriers with room who seem able to come soonest."""
    orders = items = 0
    while orders < len(batch) and batch[orders] >= 0:
        items += world.orders[batch[orders]]["items"]
        orders += 1
    restaurant = world.router.places[world.orders[batch[0]]["restaurant"]]
    x, y, pace = restaurant["x"], restaurant["y"], prices["pace"]
    count, latest, most = 0, np.inf, len(heap) - 2
    for column in range(len(couriers)):
        arrival = np.inf
        for spot in range(2):
            east, north = spots[column, spot]["x"] - x, spots[column, spot]["y"] - y
            drive = math.sqrt(east * east + north * north) * pace
            arrival = min(arrival, spots[column, spot]["time"] + drive)
        if arrival >= latest or column == holder:
            continue
        if has_room(world.rules[0], couriers[column], orders, items):
            if count == most:
                count = pop(heap, count)
            count = push(heap, count, -int(arrival), -column, column)
            if count == most:
                latest = -heap[0]["key"]
    heap[count]["item"] = holder
    return count + 1
