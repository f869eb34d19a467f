"""Generated demand on a real map."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from fd_gym.errors import whole
from fd_gym.scenario.base import Scenario, Size, stream
from fd_gym.scenario.day import Day
from fd_gym.scenario.demand import Demand, Market
from fd_gym.scenario.rules import Rules
from fd_gym.scenario.staffing import matching_load
from fd_gym.travel import Roads
from fd_gym.travel.places import column

_ORDERS_PER_RESTAURANT = 16  # in a day, where the map has no food places
_FEWEST_REAL_RESTAURANTS = 5
_SAMPLE_ORDERS = 2000


class MappedCity(Scenario):
    """Given roads and their hourly traffic, with new orders and shifts for every seed.

    `restaurants` are the junctions of real food places. If `demand` asks for fewer, some are
    picked; if for more, the rest are generated.
    """

    settings = (*(field.name for field in dataclasses.fields(Demand)), "city_seed")

    def __init__(
        self,
        name: str,
        roads: Roads,
        demand: Demand,
        restaurants: ArrayLike = (),
        rules: Rules | None = None,
        city_seed: int = 0,
        notes: Sequence[str] = (),
    ) -> None:
        self.name, self.roads, self.demand, self.notes = name, roads, demand, tuple(notes)
        self.restaurants = column("restaurants", restaurants, 0, len(roads) - 1, whole=True)
        self.rules, self.city_seed = rules or Rules(), whole("city_seed", city_seed, 0, 2**63)

    @functools.cached_property
    def market(self) -> Market:
        picked = stream(self.city_seed, "sites").permutation(self.restaurants.copy())
        sites = picked[: self.demand.restaurants]
        if len(sites) < self.demand.restaurants:
            rest = dataclasses.replace(
                self.demand, restaurants=self.demand.restaurants - len(sites)
            )
            sites = np.append(sites, Market(self.roads, rest, self.city_seed).sites)
        return Market(self.roads, self.demand, self.city_seed, sites)

    def __getstate__(self) -> dict[str, Any]:
        """Without the market, so that drawing a day does not change what a journal sees."""
        return {name: value for name, value in vars(self).items() if name != "market"}

    def _draw(self, seed: int, name: str | None) -> Day:
        orders, shifts = self.market.orders(seed), self.market.shifts(seed)
        return Day(str(seed), self.roads, orders, shifts, self.rules, restaurants=self.market.sites)

    def _size(self) -> Size:
        return self.demand.size(self.rules)

    def _configure(self, rules: dict[str, Any], settings: dict[str, Any]) -> None:
        vars(self).pop("market", None)
        self.city_seed = whole("city_seed", settings.pop("city_seed", self.city_seed), 0, 2**63)
        self.demand = dataclasses.replace(self.demand, **settings)
        self.demand.check_windows(self.rules)


def city_on(
    name: str,
    roads: Roads,
    restaurants: ArrayLike,
    fleet_size: int | None,
    settings: dict[str, Any],
) -> MappedCity:
    """A city whose trips and fleet fit the map, wherever `settings` leave them open."""
    real = np.size(restaurants)
    orders = whole("orders", settings.get("orders", Demand.orders))
    made_up = min(max(_FEWEST_REAL_RESTAURANTS, orders // _ORDERS_PER_RESTAURANT), len(roads))
    width_m = np.sqrt(12 * (roads.x.var() + roads.y.var()) / 2)
    fitted = {
        "restaurants": real if real >= _FEWEST_REAL_RESTAURANTS else max(real, made_up),
        "trip_m": float(np.clip(round(width_m / 3), 1, Demand.trip_m)),
    }
    city = MappedCity(name, roads, Demand(), restaurants).configure(**(fitted | settings))
    if not {"min_load", "max_load"} & set(settings):
        trips = city.configure(orders=_SAMPLE_ORDERS).market.orders(0)
        load = matching_load(roads, trips, city.demand.busiest(60))
        city = city.configure(min_load=load, max_load=load)
        if fleet_size is not None and orders > 0:
            # The same roster, scaled: more couriers in the day put more on duty at the peak.
            load = float(np.clip(load * city.market.shifts(0).couriers / fleet_size, 0.1, 1000))
            city = city.configure(min_load=load, max_load=load)
    if fleet_size is not None:
        city = city.configure(couriers=fleet_size)

    demand = city.demand
    real = min(real, demand.restaurants)
    loads = " to ".join(f"{load:.3g}" for load in sorted({demand.min_load, demand.max_load}))
    city.notes = (
        "Orders, preparation times and shifts are generated. As built, a day has "
        f"{demand.orders:,} "
        f"orders, staffed for {loads} orders per courier-hour at the peak.",
        f"Restaurants: {real:,} from the map's food places, {demand.restaurants - real:,} "
        "generated.",
    )
    return city
