"""The Gymnasium environments. Importing this package registers them."""

from fd_gym.envs.agents import Agent, Dispatcher, KnobDispatcher
from fd_gym.envs.approval import BatchApprovalEnv
from fd_gym.envs.assignment import AssignmentEnv
from fd_gym.envs.base import DispatchEnv
from fd_gym.envs.knobs import FoodMatchKnobsEnv, decode_knobs, encode_knobs
from fd_gym.envs.offers import OffersEnv
from fd_gym.envs.prices import GLOBAL_PRICES, PricesEnv
from fd_gym.envs.registry import ENVIRONMENTS
from fd_gym.envs.warming import warm_up

KNOBS = FoodMatchKnobsEnv.env_id
APPROVAL = BatchApprovalEnv.env_id
ASSIGNMENT = AssignmentEnv.env_id
PRICES = PricesEnv.env_id
OFFERS = OffersEnv.env_id

__all__ = [
    "APPROVAL",
    "ASSIGNMENT",
    "ENVIRONMENTS",
    "GLOBAL_PRICES",
    "KNOBS",
    "OFFERS",
    "PRICES",
    "Agent",
    "AssignmentEnv",
    "BatchApprovalEnv",
    "DispatchEnv",
    "Dispatcher",
    "FoodMatchKnobsEnv",
    "KnobDispatcher",
    "OffersEnv",
    "PricesEnv",
    "decode_knobs",
    "encode_knobs",
    "warm_up",
]
