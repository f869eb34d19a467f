"""Quick estimates of when couriers could collect food, for dispatchers that search no plan."""

import numpy as np

from fd_gym.jit import Array
from fd_gym.matching.window import Window


def mean_speed(window: Window) -> float:
    """Metres of straight line a second, over the trips of the window's orders."""
    metres = np.linalg.norm(window.xy(window.restaurant) - window.xy(window.customer), axis=-1)
    # The extra second at cycling speed settles a window whose trips have no length.
    return float((metres.sum() + 5) / (window.direct_s.sum() + 1))


def first_miles(
    window: Window, couriers: Array, restaurants: Array, speed: float | None = None
) -> Array:
    """Seconds from the ends of couriers' plans to restaurants; with a `speed`, in a straight line.

    The two arrays broadcast against each other.
    """
    places = window.courier_free_place[couriers]
    if speed is None:
        return window.travel_s(places, restaurants)
    start, end = window.xy(places), window.xy(restaurants)
    return np.hypot(start[..., 0] - end[..., 0], start[..., 1] - end[..., 1]) / speed
