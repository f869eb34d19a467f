"""FoodMatch (Joshi et al., ICDE 2021)."""

import math
from dataclasses import dataclass, field

from numpy.typing import ArrayLike

from fd_gym import check_choice, check_number, check_switch
from fd_gym.envs import KnobDispatcher
from fd_gym.matching import ETA, GAMMA, K, Window, cluster_orders, match_batches, single_orders


@dataclass
class FoodMatch(KnobDispatcher):
    """Release what is not yet collected, batch, build the sparse FoodGraph, and match.

    Parameters
    ----------
    eta
        Batching stops when the mean batch cost exceeds so many seconds, or the cheapest merge does.
    k
        Each courier is considered for the k × orders / couriers batches that are nearest.
    gamma
        In "nearest", the weight of travel time against the angle to the courier's heading.
    batching, reshuffle, sparsify, angular
        Switch a part of the algorithm off, as in the paper's ablation.
    stop
        "mean" keeps only the first test of `eta`, as the paper prints it.
    reposition
        Whether idle couriers are sent towards demand.
    """

    eta: float = ETA
    k: float = K
    gamma: float = GAMMA
    batching: bool = True
    reshuffle: bool = True
    sparsify: bool = True
    angular: bool = True
    stop: str = "merge"
    reposition: bool = field(default=False, kw_only=True)

    def assign(self, window: Window) -> ArrayLike:
        """With `reshuffle`, the window comes with the uncollected orders released."""
        if self.batching:
            batches = cluster_orders(window, self.eta, mean_only=self.stop == "mean")
        else:
            batches = single_orders(window)
        k = self.k if self.sparsify else math.inf
        return match_batches(window, batches, k, self.gamma, self.angular)

    def knobs(self) -> tuple[float, float, float] | None:
        """η, k and γ, unless a part of the algorithm is switched off or replaced."""
        whole = self.batching and self.reshuffle and self.sparsify and self.angular
        whole = whole and self.stop == "merge" and type(self).assign is FoodMatch.assign
        return (self.eta, self.k, self.gamma) if whole else None

    def __post_init__(self) -> None:
        self.eta, self.k = check_number("eta", self.eta, 0, 1e6), check_number("k", self.k, 0)
        self.gamma = check_number("gamma", self.gamma, 0, 1)
        for name in ("batching", "reshuffle", "sparsify", "angular", "reposition"):
            setattr(self, name, check_switch(name, getattr(self, name)))
        check_choice("stop", self.stop, ("merge", "mean"))
        super().__post_init__()
