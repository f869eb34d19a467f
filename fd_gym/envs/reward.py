"""The reward, in minutes, and the other numbers that a step reports.

The reward is minus the rise in the day's cost since the last step.
"""

from collections.abc import Mapping

import numpy as np

from fd_gym.errors import choice, number
from fd_gym.jit import Array, Record, Reference, helper, kernel, record
from fd_gym.sim.records import MINUTE_MS, objective_min
from fd_gym.sim.state import World

KINDS = ("shaped", "delivered")

BOOKS = record(
    # What the reward is made of.
    shaped=int,  # whether it counts delay as soon as that is foreseen
    penalty_s=float,
    wait_weight=float,  # per minute that a courier waits at a restaurant
    distance_weight=float,  # minutes per km driven
    # What has been charged so far: the ledger's entries of these names, and the delay foreseen.
    xdt=int,
    rejected=int,
    waiting=int,
    metres=float,
    empty_metres=float,
    foreseen=int,
)
CHARGED = ["xdt", "rejected", "waiting", "metres", "empty_metres", "foreseen"]
_SHARED_INFO = (
    "time_s", "objective_min",
    "reward_xdt", "reward_rejection", "reward_delay", "reward_wait", "reward_distance",
)  # fmt: skip


def blank_books(kind: str, wait_weight: float, distance_weight: float) -> Array:
    """One `BOOKS` row in which nothing has been charged."""
    books = np.zeros(1, BOOKS)
    books["shaped"] = choice("reward", kind, KINDS) == "shaped"
    books["wait_weight"] = number("wait_weight", wait_weight, 0, 1e6)
    books["distance_weight"] = number("distance_weight", distance_weight, 0, 1e6)
    return books


def blank_figures(details: Mapping[str, float]) -> Array:
    """One row for a step's reward, whether it ended the day, and then the numbers of its `info`.

    `details` are the environment's own entries of `info`, as they stand before the first step.
    """
    row = {"reward": 0.0, "ended": False, **dict.fromkeys(_SHARED_INFO, 0.0), **details}
    row["reward_empty_km"] = 0.0
    kinds = {name: type(value) for name, value in row.items()}
    return np.array([tuple(row.values())], record(**kinds))


def info_keys(figures: Array) -> tuple[str, ...]:
    """The fields of `blank_figures` that go into `info`."""
    return (figures.dtype.names or ())[2:]


@helper
def settle(world: World, books: Record, figures: Record, foreseen: int, own_reward: float) -> None:
    """Charge for the window that has just passed.

    `foreseen` is the delay, in ms, that orders still under way are expected to have. It is zero
    when the day ends, so `reward_delay` sums to zero over an episode.
    """
    rules, ledger = world.rules[0], world.ledger[0]
    xdt = (books["xdt"] - ledger["xdt"]) / MINUTE_MS
    rejection = (books["rejected"] - ledger["rejected"]) * books["penalty_s"] / 60
    delay = (books["foreseen"] - foreseen) * books["shaped"] / MINUTE_MS
    wait = (books["waiting"] - ledger["waiting"]) * books["wait_weight"] / MINUTE_MS
    distance = (books["metres"] - ledger["metres"]) * books["distance_weight"] / 1000
    empty_km = (books["empty_metres"] - ledger["empty_metres"]) / 1000
    empty = empty_km * rules["empty_km_cost"] / MINUTE_MS
    figures["reward"] = 0.0 + xdt + rejection + delay + wait + distance + own_reward + empty
    figures["reward_xdt"], figures["reward_rejection"] = xdt, rejection
    figures["reward_delay"], figures["reward_wait"] = delay, wait
    figures["reward_distance"], figures["reward_empty_km"] = distance, empty
    figures["time_s"], figures["objective_min"] = ledger["now"] / 1000, objective_min(rules, ledger)
    figures["ended"] = ledger["ended"] == len(world.orders)
    books["xdt"], books["rejected"] = ledger["xdt"], ledger["rejected"]
    books["waiting"], books["foreseen"] = ledger["waiting"], foreseen
    books["metres"], books["empty_metres"] = ledger["metres"], ledger["empty_metres"]


@kernel
def settle_window(known: Reference, books: Array, figures: Array, own_reward: float) -> None:
    """`settle` for Python, foreseeing the delay that orders can no longer escape."""
    world = known.value[0]
    settle(world, books[0], figures[0], world.ledger[0]["unavoidable"], own_reward)
