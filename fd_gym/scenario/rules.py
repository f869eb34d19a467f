"""The rules that a day is played by."""

import dataclasses
import math
from dataclasses import dataclass
from numbers import Real
from typing import Any

from fd_gym.errors import InputError, number, switch, unknown, whole

MOST_ORDERS = 4  # plans are found exactly, and five orders have 113,400 of them
_LONGEST_S = 1_000_000


def _rule(
    default: Any, unit: str, low: int = 0, high: int = _LONGEST_S, limit: bool = False
) -> Any:
    """All that checking a rule, and handing it to compiled code, needs. A `limit` may be None."""
    about = {"unit": unit, "low": low, "high": high, "limit": limit}
    return dataclasses.field(default=default, metadata=about)


@dataclass(frozen=True)
class Rules:
    """Times are seconds, and None is no limit. The defaults are the FoodMatch paper's."""

    window: float = _rule(180, "s", 1, 86_400)  # Δ, the time between dispatches
    max_orders: int = _rule(3, "count", 1, MOST_ORDERS)  # that one courier holds, picked up or not
    max_items: int | None = _rule(10, "count", limit=True)  # in those orders together
    reject_after: float | None = _rule(1800, "s", limit=True)  # from placement, with no courier
    rejection_penalty: float = _rule(7200, "s")  # Ω
    max_first_mile: float | None = _rule(2700, "s", limit=True)  # to a new order's restaurant
    max_click_to_door: float | None = _rule(None, "s", limit=True)  # no plan may break it
    pickup_service: float = _rule(0, "s")  # half before the pickup and half after
    dropoff_service: float = _rule(0, "s")  # half before the drop-off and half after
    travel_rounding: float = _rule(0, "s")  # straight drives are rounded up to a multiple of this
    shared_pickup: bool = _rule(False, "switch")  # one visit's orders share a service and a time
    turnable: bool = _rule(True, "switch")  # whether a courier's next stop can change on the way
    pickup_after_shift: bool = _rule(True, "switch")  # whether a plan may hold such a pickup
    ready_error: float = _rule(0, "ratio", 0, 3)  # the deviation of log(true / quoted preparation)
    refusal_rate: float = _rule(0, "ratio", 0, 1)  # the chance that a courier refuses a new order
    travel_error: float = _rule(0, "ratio", 0, 1)  # the deviation of the log of a courier's pace

    def __post_init__(self) -> None:
        for rule in dataclasses.fields(self):
            value, about = getattr(self, rule.name), rule.metadata
            if about["limit"] and (
                value is None or (isinstance(value, Real) and value == math.inf)
            ):
                value = None
            elif about["unit"] == "switch":
                value = switch(rule.name, value)
            else:
                check = whole if about["unit"] == "count" else number
                value = check(rule.name, value, about["low"], about["high"])
            object.__setattr__(self, rule.name, value)
        if self.reject_after is None and self.max_click_to_door is None:
            raise InputError(
                "Set reject_after or max_click_to_door: without either, an order that no courier "
                "takes would never end."
            )

    @property
    def patience(self) -> float:
        """The longest that an order can stay without a courier."""
        return min(s for s in (self.reject_after, self.max_click_to_door) if s is not None)

    def replace(self, **changes: Any) -> "Rules":
        """A copy with some rules changed."""
        for name in changes:
            if name not in RULE_NAMES:
                raise unknown("rule", name, RULE_NAMES)
        return dataclasses.replace(self, **changes)


RULE_UNITS = {rule.name: rule.metadata["unit"] for rule in dataclasses.fields(Rules)}
RULE_NAMES = tuple(RULE_UNITS)

# Those of Grubhub's meal delivery instances. An instance's own file sets the three times.
GRUBHUB_RULES = Rules(
    max_items=None,
    reject_after=None,
    max_first_mile=None,
    max_click_to_door=5400,
    pickup_service=240,
    dropoff_service=240,
    travel_rounding=60,
    shared_pickup=True,
    turnable=False,
    pickup_after_shift=False,
)
