"""Lower bounds on travel times that read no label, which in a city is far from the processor.

No drive is quicker than the straight line at top speed, or than it brings a landmark closer.
"""

import math

import numpy as np

from fd_gym.jit import Record, helper, inline, record
from fd_gym.travel.router import LANDMARKS, Router, drive_ms

SITE = record(x=float, y=float, to_landmarks=(np.int32, LANDMARKS))  # all that a bound needs


@helper
def locate(router: Router, place: int, site: Record) -> None:
    site["x"], site["y"] = router.places[place]["x"], router.places[place]["y"]
    status, table = router.status[0], router.to_landmarks
    if status["on_roads"] and table[place, 0] < 0:
        for mark in range(LANDMARKS):
            table[place, mark] = drive_ms(router, place, status["landmarks"][mark])
    for mark in range(LANDMARKS):
        site["to_landmarks"][mark] = table[place, mark] if status["on_roads"] else 0


@inline
def least_ms(router: Router, start: Record, end: Record) -> int:
    """A bound on the drive between two sites, for the hour in which they were located."""
    closer = np.int32(0)
    for mark in range(LANDMARKS):
        closer = max(closer, np.int32(start["to_landmarks"][mark] - end["to_landmarks"][mark]))
    metres = math.sqrt((end["x"] - start["x"]) ** 2 + (end["y"] - start["y"]) ** 2)
    return max(int(metres * router.status[0]["pace"]), int(np.int64(closer)))
