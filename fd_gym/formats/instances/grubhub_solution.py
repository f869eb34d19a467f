"""The three solution files that Grubhub's evaluator reads. Their times are minutes."""

import itertools
import math
from collections.abc import Iterable, Sequence

import pandas as pd

from fd_gym.errors import InputError
from fd_gym.jit import Array


def solution_files(orders: pd.DataFrame, stops: pd.DataFrame, homes: Array) -> dict[str, str]:
    """The text of each file, by its name, from a finished episode's orders and stops.

    The files have no name for `homes`, where shifts start: a move there joins the next drive.
    """
    delivered = orders[orders["status"] == "delivered"]
    assigned_s = dict(zip(delivered["order"], delivered["assigned_s"], strict=True))
    delivered_s = dict(zip(delivered["order"], delivered["delivered_s"], strict=True))
    assignments, moves = [], []
    origin, left_s = "0", math.inf
    visits = itertools.groupby(
        stops.itertuples(), lambda stop: (stop.courier, stop.kind, stop.place, stop.time_s)
    )
    for (courier, kind, place, time_s), together in visits:
        visit = list(together)
        if kind == "start":
            origin, left_s = "0", math.inf
            continue
        if kind == "move" and place in homes:
            left_s = min(left_s, visit[0].departed_s)
            continue
        destinations = [stop.place_id if kind == "move" else stop.order for stop in visit]
        if kind == "pickup":
            batch = sorted(destinations, key=delivered_s.__getitem__)
            # The batch is complete only once its last order has joined it.
            assignments.append((max(map(assigned_s.__getitem__, batch)), time_s, courier, *batch))
            destinations = [visit[0].place_id]
        for stop, destination in zip(visit, destinations, strict=False):
            moves.append((courier, min(stop.departed_s, left_s), origin, destination))
            origin, left_s = destination, math.inf

    columns = ["order", "placed_s", "ready_s", "picked_s", "delivered_s", "courier"]
    return {
        "solution_info_assignments.txt": _text(
            "assignment_time pickup_time courier orders", sorted(assignments)
        ),
        "solution_info_orders.txt": _text(
            "order placement_time ready_time pickup_time dropoff_time courier",
            delivered[columns].itertuples(index=False),
        ),
        "solution_info_couriers.txt": _text("courier departure_time origin destination", moves),
    }


def _text(header: str, rows: Iterable[Sequence[str | float]]) -> str:
    return "\n".join([header, *(" ".join(map(_cell, row)) for row in rows), ""])


def _cell(value: str | float) -> str:
    if not isinstance(value, str):
        return f"{value / 60:.10g}"
    if value.split() != [value]:
        raise InputError(f"Grubhub's solution files cannot hold the id {value!r}: it has a space.")
    return value
