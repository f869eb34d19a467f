"""Which of a window's orders are in the batches that an agent hands back to us."""

import numpy as np

from fd_gym.errors import InputError
from fd_gym.jit import Array, kernel
from fd_gym.matching.batching.order_graph import BATCH
from fd_gym.scenario.rules import MOST_ORDERS


def check_batches(orders: Array, batches: Array) -> None:
    """Raise unless these are batches of the open `orders`: compiled code checks no bounds."""
    if not (isinstance(batches, np.ndarray) and batches.dtype == BATCH and batches.ndim == 1):
        raise InputError(
            f"batches must come from single_orders or cluster_orders, not {batches!r:.60}."
        )
    if not _all_open_once(orders, batches):
        raise InputError("batches must hold orders of this window, each at most once.")


def members_of(orders: Array, batches: Array) -> Array:
    """A row for each batch: its indexes into `orders`, rising, and then -1."""
    held = np.arange(MOST_ORDERS) < batches["count"][:, None]
    rows = np.where(held, np.searchsorted(orders, batches["orders"]), len(orders))
    return np.where(held, np.sort(rows, axis=1), -1)


@kernel
def _all_open_once(orders: Array, batches: Array) -> bool:
    if len(orders) == 0:
        return len(batches) == 0
    unused = np.zeros(orders[-1] - orders[0] + 1, np.int64)
    for order in orders:
        unused[order - orders[0]] = 1
    for row in range(len(batches)):
        for slot in range(batches[row]["count"]):
            entry = batches[row]["orders"][slot] - orders[0]
            if not (0 <= entry < len(unused) and unused[entry]):
                return False
            unused[entry] = 0
    return True
