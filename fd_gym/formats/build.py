"""A scenario from what people have: a map, an order log, or both."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fd_gym.errors import InputError, unknown
from fd_gym.formats.logs.days import read_log
from fd_gym.formats.maps.sources import read_map
from fd_gym.formats.options import OPTION_NAMES, Options, is_path, refuse_options, take_options
from fd_gym.formats.selection import with_days
from fd_gym.scenario import RecordedScenario, Scenario
from fd_gym.scenario.base import COMMON_SETTINGS
from fd_gym.scenario.learnt import LearntScenario
from fd_gym.scenario.mapped import MappedCity, city_on
from fd_gym.travel import Roads

if TYPE_CHECKING:
    import networkx as nx

_FOR_GRAPHS = {"bbox", "vehicle", "traffic", "skip_bad_rows"}
_FOR_LOGS = ("columns", "dates", "time_unit", "timezone", "day_start_hour", "restaurants")


def build_scenario(
    *,
    roads: Any = None,
    orders: Any = None,
    couriers: Any = None,
    orders_per_day: int | None = None,
    name: str | None = None,
    **settings: Any,
) -> Scenario:
    """A scenario from a map, a log or both. Its `notes` say what was left out or generated.

    `roads` is a path (`.osm.pbf`, `.osm`, `.graphml`) or a NetworkX graph. `orders` and `couriers`
    are paths of tables, or DataFrames. With roads alone, `orders_per_day` are generated on them.
    `settings` are the other options of `fd-gym build` (`bbox`, `speed_kmh`, `columns={ours:
    theirs}`, ...), and whatever `load_scenario` takes.
    """
    options, days = take_options(settings), settings.pop("days", None)
    accepted = (*COMMON_SETTINGS, "days", *OPTION_NAMES, *MappedCity.settings * (orders is None))
    for setting in settings.keys() - accepted:
        raise unknown("setting", setting, accepted)
    if orders is None and (roads is None or couriers is not None):
        raise InputError(
            "Give roads, orders or both. A table of couriers needs one of orders; "
            "for a number of generated couriers, give fleet_size (--fleet-size)."
        )
    if orders is None:
        if orders_per_day is not None:
            settings["orders"] = orders_per_day
        return with_days(generate_on(roads, name or _name(roads), options, settings), days)
    if orders_per_day is not None:
        raise InputError("orders_per_day (--orders-per-day) has no use here: the orders are given.")
    on, notes = roads_for_log(roads, options)
    name = name or _name(orders)
    recorded, log_notes = read_log(orders, couriers, on, options, name)
    return with_days(RecordedScenario(name, recorded, log_notes + notes), days).configure(
        **settings
    )


def from_networkx(graph: "nx.Graph", **options: Any) -> Roads:
    """The rideable, strongly connected roads of a graph, for days that you put together yourself.

    `options` are `bbox`, `vehicle`, `traffic` and `skip_bad_rows`, as in `build_scenario`.
    """
    for name in options.keys() - _FOR_GRAPHS:
        raise unknown("option", name, _FOR_GRAPHS)
    return read_map(graph, take_options(options)).roads


def learn_scenario(scenario: Scenario, days: str | Iterable[str] | None = None) -> LearntScenario:
    """A scenario that draws new days like the listed `days` of `scenario` (by default, all)."""
    if is_path(scenario):
        raise InputError(f"Load it first: learn_scenario(load_scenario({scenario!r})).")
    if not isinstance(scenario, RecordedScenario):
        raise InputError(f"Only recorded days can be learnt from, and {scenario!r} has none.")
    chosen = with_days(scenario, days)
    assert isinstance(chosen, RecordedScenario)
    names = chosen.day_names
    listed = ", ".join(names) if len(names) <= 5 else f"{names[0]} to {names[-1]}"
    note = (
        f"Days are generated. Demand and preparation times per restaurant and hour are learnt from "
        f"{sum(len(day.orders) for day in chosen.days):,} orders on {len(names):,} of the "
        f"{len(scenario.days):,} days of {scenario.name}: {listed}."
    )
    learnt = LearntScenario(scenario.name, chosen.days, [note, *scenario.notes])
    learnt.fleet = scenario.fleet
    return learnt


def generate_on(roads: Any, name: str, options: Options, settings: dict[str, Any]) -> MappedCity:
    refuse_options(options, _FOR_LOGS, "there is no log")
    if isinstance(roads, Roads):
        refuse_options(options, ("bbox",), "these roads are already made")
    refuse_options(options, ("speed_kmh",), "the roads set the speeds; see --traffic")
    found = read_map(roads, options)
    city = city_on(name, found.roads, found.restaurants, options.fleet_size, settings)
    city.notes += tuple(found.notes)
    return city


def roads_for_log(roads: Any, options: Options) -> tuple[Roads | None, list[str]]:
    if roads is None:
        return None, []
    refuse_options(options, ("speed_kmh",), "the roads set the speeds; see --traffic")
    found = read_map(roads, options)
    return found.roads, found.notes


def _name(source: Any) -> str:
    """A file's name without its suffixes; of `orders.csv`, its folder's."""
    if not is_path(source):
        return "city"
    path = Path(os.path.abspath(source))
    stem = path.name.partition(".")[0] or "city"
    return (path.parent.name or stem) if stem.lower() == "orders" else stem
