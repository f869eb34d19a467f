"""The FoodMatch paper's plain Kuhn-Munkres matching."""

from numpy.typing import ArrayLike

from fd_gym import check_switch
from fd_gym.envs import Dispatcher
from fd_gym.matching import Window, match_batches, single_orders


class KM(Dispatcher):
    """Give each courier at most one new order a window, at the least total marginal cost.

    Parameters
    ----------
    reposition
        Whether idle couriers are sent towards demand.
    """

    def __init__(self, *, reposition: bool = False) -> None:
        self.reposition = check_switch("reposition", reposition)

    def assign(self, window: Window) -> ArrayLike:
        return match_batches(window, single_orders(window))
