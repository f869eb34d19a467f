"""What happened, in the units that users see: metrics and tables."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fd_gym.jit import Array
from fd_gym.scenario import Day
from fd_gym.sim.state import DELIVERED, STATUSES, Timeline, World
from fd_gym.sim.stops import KINDS

if TYPE_CHECKING:
    import pandas as pd

MINUTE_MS = 60_000


class Totals(NamedTuple):
    """The ledger's entries of these names, which rewards are made of."""

    xdt: int = 0
    rejected: int = 0
    unavoidable: int = 0
    waiting: int = 0
    metres: float = 0.0
    placed: int = 0

    def objective_min(self, penalty_s: float) -> float:
        """The XDT and penalties so far, for each order so far."""
        return (
            (self.xdt + round(penalty_s * 1000) * self.rejected) / MINUTE_MS / max(self.placed, 1)
        )


def metrics(world: World, objective_min: float) -> dict[str, Any]:
    ledger = dict(zip(world.ledger.dtype.names or (), world.ledger[0].item(), strict=True))
    orders, delivered = ledger["placed"], ledger["ended"] - ledger["rejected"]
    return {
        "orders": orders,
        "delivered": delivered,
        "rejected": ledger["rejected"],
        "objective_min": objective_min,
        "xdt_min": ledger["xdt"] / MINUTE_MS / max(delivered, 1),
        "click_to_door_min": ledger["click_to_door"] / MINUTE_MS / max(delivered, 1),
        # The paper's O/km: the orders on board, averaged over the distance driven.
        "orders_per_km": ledger["order_metres"] / ledger["metres"] if ledger["metres"] else 0.0,
        "wait_min": ledger["waiting"] / MINUTE_MS / max(orders, 1),
        "km": ledger["metres"] / 1000,
        "windows": ledger["windows"],
        "refusals": ledger["refusals"],
    }


def orders_frame(day: Day, world: World, timeline: Timeline) -> "pd.DataFrame":
    import pandas as pd

    orders = world.orders.copy()
    orders["placed"], orders["ready"] = timeline.orders["placed"], timeline.orders["ready"]
    times = ("placed", "ready", "assigned", "picked", "delivered")
    xdt_s = (orders["delivered"] - orders["ideal"]) / 1000
    return pd.DataFrame(
        {
            "order": day.orders.ids,
            "status": np.array(STATUSES)[orders["status"]],
            "courier": _named(day.shifts.courier_ids, orders["courier"]),
            **{
                f"{time}_s": np.where(orders[time] < 0, np.nan, orders[time] / 1000)
                for time in times
            },
            "xdt_s": np.where(orders["status"] == DELIVERED, xdt_s, np.nan),
            "quoted_s": timeline.orders["quoted"] / 1000,
        }
    )


def stops_frame(day: Day, stops: Array) -> "pd.DataFrame":
    import pandas as pd

    stops = stops[np.argsort(stops["courier"], kind="stable")]
    return pd.DataFrame(
        {
            "courier": day.shifts.courier_ids[stops["courier"]],
            "kind": np.array(KINDS)[stops["kind"]],
            "order": _named(day.orders.ids, stops["order"]),
            "place": stops["place"],
            "place_id": day.travel.place_ids(stops["place"]),
            **{f"{time}_s": stops[time] / 1000 for time in ("departed", "arrived", "time", "left")},
        }
    )


def refusals_frame(day: Day, refusals: Array) -> "pd.DataFrame":
    import pandas as pd

    return pd.DataFrame(
        {
            "order": day.orders.ids[refusals["order"]],
            "courier": day.shifts.courier_ids[refusals["courier"]],
            "time_s": refusals["time"] / 1000,
        }
    )


def positions(world: World) -> Array:
    couriers, now = world.couriers, world.ledger[0]["now"]
    present = (couriers["shift_end"] > now) | (couriers["count"] > 0)
    xy = np.full((len(couriers), 2), np.nan)
    couriers = couriers[present]
    ahead = world.router.places[couriers["place"]]
    stretch = np.maximum(couriers["arrived"] - couriers["last_time"], 1)
    driving = (couriers["departed"] >= 0) & (couriers["arrived"] > now)
    to_go = np.where(driving, (couriers["arrived"] - now) / stretch, 0)
    for axis, name in enumerate("xy"):
        xy[present, axis] = ahead[name] + to_go * (couriers[f"last_{name}"] - ahead[name])
    return xy


def targets(couriers: Array) -> Array:
    """Where each idle courier has been sent and has not yet arrived, or -1."""
    arriving = np.where(couriers["moving"] == couriers["place"], couriers["place"], -1)
    target = np.where(couriers["target"] < 0, arriving, couriers["target"])
    return np.where(couriers["count"] > 0, -1, target)


def _named(ids: Array, numbers: Array) -> Array:
    """The ids of the given rows, and "" for -1."""
    return np.append(ids, "")[numbers]
