"""Generated cities: a fixed map and market, and a new day for every seed."""

import dataclasses
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from fd_gym.errors import number, whole
from fd_gym.jit import Array
from fd_gym.limits import check_limit
from fd_gym.scenario.base import Scenario, Size, stream
from fd_gym.scenario.day import Day
from fd_gym.scenario.demand import Demand, Market
from fd_gym.scenario.rules import Rules
from fd_gym.scenario.streets import street_network
from fd_gym.travel import Roads

_CITY_JUNCTIONS = 10_000

# Congestion in each hour from midnight, as a share of the worst hour's.
CONGESTION = np.array(
    [5, 2, 0, 0, 0, 5, 15, 40, 75, 85, 65, 55, 60, 65, 55, 55, 65, 85, 100, 95, 75, 50, 30, 15]
) / 100  # fmt: skip


@dataclass(frozen=True)
class Layout:
    """Which map: `city_seed` picks among maps and markets of one size."""

    junctions: int = 700
    size_km: float = 6
    city_seed: int = 0

    def __post_init__(self) -> None:
        object.__setattr__(self, "junctions", whole("junctions", self.junctions, 9))
        object.__setattr__(self, "size_km", number("size_km", self.size_km, 0.1, 200))
        object.__setattr__(self, "city_seed", whole("city_seed", self.city_seed, 0, 2**63))
        check_limit("junctions", self.junctions)


class GeneratedCity(Scenario):
    """It holds only its recipe, so it pickles small; the map is made when a day first needs it."""

    settings = tuple(field.name for kind in (Layout, Demand) for field in dataclasses.fields(kind))

    def __init__(self, name: str, layout: Layout, demand: Demand, rules: Rules) -> None:
        self.name, self.layout, self.demand, self.rules = name, layout, demand, rules

    def _draw(self, seed: int, name: str | None) -> Day:
        roads, empty_s, sensitivity = _kept_map(self.layout)
        market = _market(self.layout, self.demand)
        rng = stream(seed, "traffic")
        congestion = CONGESTION * rng.uniform(0.8, 1.2) * rng.uniform(0.9, 1.1, len(CONGESTION))
        traffic = roads.with_traffic(empty_s + congestion[:, None] * (empty_s * sensitivity))
        orders, shifts = market.orders(seed), market.shifts(seed)
        return Day(str(seed), traffic, orders, shifts, self.rules, restaurants=market.sites)

    def _size(self) -> Size:
        return self.demand.size(self.rules)

    def _configure(self, rules: dict[str, Any], settings: dict[str, Any]) -> None:
        of_layout = {key: settings.pop(key) for key in vars(self.layout) if key in settings}
        self.layout = dataclasses.replace(self.layout, **of_layout)
        self.demand = dataclasses.replace(self.demand, **settings)
        self.demand.check_windows(self.rules)


def _map(layout: Layout) -> tuple[Roads, Array, Array]:
    net = street_network(layout.junctions, layout.size_km * 1000, layout.city_seed)
    roads = Roads(net["x"], net["y"], net["tail"], net["head"], net["seconds"], net["metres"])
    return roads, net["seconds"], net["sensitivity"]


# Training goes from town to town, and a large city takes hundreds of megabytes.
_town_map, _city_map = functools.lru_cache(16)(_map), functools.lru_cache(2)(_map)


def _kept_map(layout: Layout) -> tuple[Roads, Array, Array]:
    return _town_map(layout) if layout.junctions < _CITY_JUNCTIONS else _city_map(layout)


@functools.lru_cache(maxsize=16)
def _market(layout: Layout, demand: Demand) -> Market:
    return Market(_kept_map(layout)[0], demand, layout.city_seed)
