"""The FoodMatch paper's Greedy."""

from numpy.typing import ArrayLike

from fd_gym import check_switch
from fd_gym.envs import Dispatcher
from fd_gym.matching import Window, match_greedily, single_orders


class Greedy(Dispatcher):
    """Assign the order and courier of least marginal cost, and repeat.

    Parameters
    ----------
    reposition
        Whether idle couriers are sent towards demand.
    """

    def __init__(self, *, reposition: bool = False) -> None:
        self.reposition = check_switch("reposition", reposition)

    def assign(self, window: Window) -> ArrayLike:
        return match_greedily(window, single_orders(window))
