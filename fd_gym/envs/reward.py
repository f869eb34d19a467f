"""The reward, in minutes: minus the rise in the day's cost."""

from dataclasses import dataclass

from fd_gym.errors import number, unknown
from fd_gym.sim.records import MINUTE_MS, Totals

KINDS = ("shaped", "delivered")


@dataclass(frozen=True)
class Reward:
    kind: str
    wait_weight: float  # per minute that a courier waits at a restaurant
    distance_weight: float  # minutes per km driven

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            raise unknown("reward", self.kind, KINDS)
        for name in ("wait_weight", "distance_weight"):
            object.__setattr__(self, name, number(name, getattr(self, name), 0, 1e6))

    def parts(self, before: Totals, after: Totals, penalty_s: float) -> dict[str, float]:
        """The named parts of one step's reward. `reward_delay` sums to zero over an episode."""
        delay = before.unavoidable - after.unavoidable if self.kind == "shaped" else 0
        return {
            "reward_xdt": (before.xdt - after.xdt) / MINUTE_MS,
            "reward_rejection": (before.rejected - after.rejected) * penalty_s / 60,
            "reward_delay": delay / MINUTE_MS,
            "reward_wait": (before.waiting - after.waiting) * self.wait_weight / MINUTE_MS,
            "reward_distance": (before.metres - after.metres) * self.distance_weight / 1000,
        }
