"""Work on one window, shared out by neighbourhood among threads.

The threads last for one call, so there are none to fork, pickle or copy. They run kernels, which
release the interpreter's lock. Each has its own memory for plans and paths, and they only read the
router, whose caches are filled first.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

import numpy as np

from fd_gym.errors import whole
from fd_gym.jit import Array, Record, Reference, helper, kernel, reference
from fd_gym.matching.window import KernelInputs
from fd_gym.sim.state import DELIVERED
from fd_gym.travel.landmarks import SITE, locate
from fd_gym.travel.router import DOWN, SPARE_LABELS, UP, Router, make_labels

_NEIGHBOURS = 32  # places that go to one thread together
_FEWEST = 64  # places that are worth starting a thread for
_MOST_THREADS = 256
_Result = TypeVar("_Result")


def checked_threads(threads: int) -> int:
    """A number of threads that a user gave, or an `InputError`."""
    return whole("threads", threads, 1, _MOST_THREADS)


def share_out(
    inputs: KernelInputs, places: Array, work: Callable[[Reference, Array], _Result]
) -> list[_Result]:
    """Call `work(known, share)` on each thread, where a share holds indexes of `places`.

    Neighbours follow each other in a share, and equal places are in the same one. The work may ask
    for travel times only from the window's couriers and orders, and only to its orders.
    """
    world = inputs.world
    # The road index ranks neighbours together.
    order = np.lexsort((places, world.router.places["rank"][places]))
    threads = min(inputs.threads, len(places) // _FEWEST)
    # Filling the cache may empty it on the way. If all is there at a second look, it did not.
    if threads < 2 or not any(_fill_cache(inputs.known, inputs.couriers) for _ in range(2)):
        return [work(inputs.known, order)]
    owner = np.cumsum(np.diff(places[order], prepend=-1) != 0) // _NEIGHBOURS % threads
    with ThreadPoolExecutor(threads - 1) as pool:
        others = []
        for thread in range(1, threads):
            network = inputs.network._replace(trail=np.empty_like(inputs.network.trail))
            own = reference((world._replace(search=world.search.copy()), network))
            others.append(pool.submit(work, own, order[owner == thread]))
        return [work(inputs.known, order[owner == 0]), *(other.result() for other in others)]


@kernel
def _fill_cache(known: Reference, couriers: Array) -> bool:
    """Make the labels and sites that threads may read. Returns whether all were there already."""
    world, site, complete = known.value[0], np.empty(1, SITE), True
    if not world.router.status[0]["on_roads"]:
        return True
    for number in range(world.ledger[0]["first_live"], world.ledger[0]["placed"]):
        order = world.orders[number]
        for place in (order["restaurant"], order["customer"]):
            if order["status"] < DELIVERED:
                complete &= _fill_place(world.router, place, place, site[0])
    for column in range(len(couriers)):
        landmark = world.router.status[0]["landmarks"][0]
        complete &= _fill_place(world.router, couriers[column]["place"], landmark, site[0])
    # `find_path` empties a cache that is all but full, even if it needs no new label.
    rows, width = world.router.labels.shape
    return complete and world.router.status[0]["labels_used"] + 2 * width <= rows - SPARE_LABELS


@helper
def _fill_place(router: Router, start: int, end: int, site: Record) -> bool:
    labelled = router.places[start]["label"][UP] >= 0 and router.places[end]["label"][DOWN] >= 0
    if labelled and router.to_landmarks[start, 0] >= 0:
        return True
    locate(router, start, site)
    make_labels(router, start, end)
    return False
