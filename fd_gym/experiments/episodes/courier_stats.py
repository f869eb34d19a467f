"""Measures beyond the paper's: how evenly work is shared, and those of Grubhub's evaluator."""

import numpy as np
import pandas as pd

from fd_gym.compiled import Array
from fd_gym.scenario import Day


def measure(day: Day, orders: pd.DataFrame, stops: pd.DataFrame) -> dict[str, float]:
    """The measures of a finished day. Like the metrics, a mean over nothing is 0."""
    couriers = pd.Index(day.shifts.courier_ids)
    delivered = orders[orders["status"] == "delivered"]
    served = np.bincount(couriers.get_indexer(delivered["courier"]), minlength=len(couriers))
    hours = duty_s(day) / 3600
    worked = hours > 0
    measures = {"gini": gini(served[worked] / hours[worked])}
    if "pay_per_order" not in day.terms:
        return measures

    late_s = delivered["delivered_s"] - delivered["placed_s"] - day.terms["target_click_to_door_s"]
    # Driving and serving count as work; waiting for food does not.
    visits = stops[stops["kind"] != "start"]
    if day.rules.shared_pickup:
        again = visits.duplicated(["courier", "kind", "place", "time_s"])
        visits = visits[~(again & (visits["kind"] == "pickup"))]
    services = {"pickup": day.rules.pickup_service, "dropoff": day.rules.dropoff_service, "move": 0}
    service_s = visits["kind"].map(services).astype(float)
    work_s = visits["arrived_s"] - visits["departed_s"] + service_s
    busy_s = np.bincount(couriers.get_indexer(visits["courier"]), work_s, len(couriers))
    earned, guaranteed = served * day.terms["pay_per_order"], hours * day.terms["pay_per_hour"]
    return measures | {
        "overage_min": _mean(late_s.clip(lower=0)) / 60,
        "ready_to_pickup_min": _mean(delivered["picked_s"] - delivered["ready_s"]) / 60,
        "utilisation": _mean(busy_s[worked] / 3600 / hours[worked]),
        "pay": float(np.maximum(earned, guaranteed).sum()),
        "topped_up": _mean(earned < guaranteed),
    }


def gini(values: Array) -> float:
    """0 when all are equal, and near 1 when one of many has everything."""
    if not values.any():
        return 0.0
    ranks = 2 * np.arange(1, len(values) + 1) - len(values) - 1
    return float(ranks @ np.sort(values) / (len(values) * values.sum()))


def duty_s(day: Day, start_s: float = 0, end_s: float = np.inf) -> Array:
    """Each courier's time on duty between two times. Overlapping shifts count once."""
    shifts = day.shifts
    start, end = shifts.start_s.clip(start_s, end_s), shifts.end_s.clip(start_s, end_s)
    latest = pd.Series(end).groupby(shifts.courier).cummax()
    covered = latest.groupby(shifts.courier).shift(fill_value=0).to_numpy()
    added = (end - np.maximum(start, covered)).clip(min=0)
    return np.bincount(shifts.courier, added, shifts.couriers)


def _mean(values: Array | pd.Series) -> float:
    return float(values.mean()) if len(values) else 0.0
