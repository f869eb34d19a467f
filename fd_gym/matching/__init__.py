"""The window that a dispatcher sees, and the compiled steps that agents are made of."""

from fd_gym.matching.estimates import first_miles, mean_speed
from fd_gym.matching.exchange import Exchange, all_of_each, one_of_each, waiting
from fd_gym.matching.restaurant_batches import RestaurantBatches, awaited
from fd_gym.matching.solvers.pairs import most_pairs
from fd_gym.matching.steps import (
    ETA,
    GAMMA,
    K,
    cluster_orders,
    default_moves,
    match_batches,
    match_greedily,
    single_orders,
)
from fd_gym.matching.window import Window

__all__ = [
    "ETA",
    "GAMMA",
    "Exchange",
    "K",
    "RestaurantBatches",
    "Window",
    "all_of_each",
    "awaited",
    "cluster_orders",
    "default_moves",
    "first_miles",
    "match_batches",
    "match_greedily",
    "mean_speed",
    "most_pairs",
    "one_of_each",
    "single_orders",
    "waiting",
]
