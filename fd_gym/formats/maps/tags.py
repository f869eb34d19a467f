"""What OpenStreetMap's tags say about a road: who may ride it, which way, and how fast."""

import functools
import re
from collections.abc import Iterable, Mapping
from typing import Any

# km/h on an empty road, junctions included, where no speed limit is tagged.
CLASS_KMH = {
    "motorway": 70,
    "trunk": 50,
    "primary": 40,
    "secondary": 35,
    "tertiary": 30,
    "unclassified": 25,
    "road": 25,
    "residential": 20,
    "service": 15,
    "living_street": 10,
    "cycleway": 15,
    "path": 10,
    "track": 10,
}
CLASSES = tuple(CLASS_KMH)
FOOD = ("restaurant", "fast_food", "cafe", "food_court")
CREDIT = "© OpenStreetMap contributors"

HIGHEST_LIMIT_KMH = 200  # anything above is a slip, such as 70 and 100 run together
_SHARE_OF_LIMIT = 0.8
FASTEST_KMH = {"motorcycle": 80, "bicycle": 15}
_CLOSED_CLASSES = {"motorcycle": ("cycleway", "path", "track"), "bicycle": ("motorway",)}
_ACCESS_KEYS = {  # the most specific first
    "motorcycle": ("motorcycle", "motor_vehicle", "vehicle", "access"),
    "bicycle": ("bicycle", "vehicle", "access"),
}
_NO_ACCESS = {"no", "private", "agricultural", "forestry", "military", "emergency", "use_sidepath"}
_NO_THOROUGHFARE = {"parking_aisle", "driveway", "drive-through", "emergency_access"}
_LIMIT = re.compile(r"(?<![\d.-])(\d{1,3}(?:\.\d+)?)(?!\d)\s*(mph|knots)?")
_KMH_PER = {"": 1, "mph": 1.609344, "knots": 1.852}

Tags = Mapping[str, Any]


def road_class(tags: Tags) -> str:
    """One of `CLASSES`, if the road is open to anyone. Of a merged road's classes, the least."""
    kinds = [kind.removesuffix("_link") for kind in _values(tags, "highway")]
    return max((kind for kind in kinds if kind in CLASS_KMH), key=CLASSES.index, default="road")


def why_closed(tags: Tags, vehicle: str) -> str | None:
    """Why a courier cannot ride this road, or None."""
    for kind in _values(tags, "highway"):
        if kind.removesuffix("_link") not in CLASS_KMH or kind.startswith(_CLOSED_CLASSES[vehicle]):
            return f"highway={kind[:30]}"
    if "yes" in _values(tags, "area"):
        return "an area"
    if _NO_THOROUGHFARE.intersection(_values(tags, "service")):
        return "a driveway or car park"
    if vehicle == "bicycle" and "yes" in _values(tags, "motorroad") and not _values(tags, vehicle):
        return "for motor vehicles only"
    if not _allowed(tags, vehicle, "forward") and not _allowed(tags, vehicle, "backward"):
        return "no access"
    return "one-way at changing times" if "reversible" in _oneway(tags, vehicle) else None


def directions(tags: Tags, vehicle: str) -> tuple[bool, bool]:
    """Whether the road may be ridden along its nodes, and against them."""
    along, against = _flow(tags, _oneway(tags, vehicle))
    return (
        along and _allowed(tags, vehicle, "forward"),
        against and _allowed(tags, vehicle, "backward"),
    )


def _allowed(tags: Tags, vehicle: str, direction: str) -> bool:
    access = _first(
        tags, (key for mode in _ACCESS_KEYS[vehicle] for key in (f"{mode}:{direction}", mode))
    )
    return not access & _NO_ACCESS or "delivery" in access


def _oneway(tags: Tags, vehicle: str) -> set[str]:
    return _first(tags, [*(f"oneway:{mode}" for mode in _ACCESS_KEYS[vehicle]), "oneway"])


def _first(tags: Tags, names: Iterable[str]) -> set[str]:
    """The words of the first of these tags that has any."""
    return set(next(filter(None, (_values(tags, name) for name in names if name in tags)), ()))


def _flow(tags: Tags, oneway: set[str]) -> tuple[bool, bool]:
    # "yes; no" comes from merging two ways. Part of it is one-way, so all of it must be.
    if oneway & {"yes", "true", "1"}:
        return True, False
    if oneway & {"-1", "reverse"}:
        return False, True
    if oneway & {"no", "false", "0", "alternating"}:
        return True, True
    circle = {"roundabout", "circular"}.intersection(_values(tags, "junction"))
    return True, not (circle or "motorway" in _values(tags, "highway"))


def speed_kmh(tags: Tags, vehicle: str) -> tuple[float, bool]:
    """The speed on an empty road, and whether a tagged limit gave it."""
    limit = _limit_kmh(str(tags.get("maxspeed", ""))[:200])
    speed = CLASS_KMH[road_class(tags)] if limit is None else limit * _SHARE_OF_LIMIT
    return min(speed, FASTEST_KMH[vehicle]), limit is not None


@functools.lru_cache(maxsize=1024)
def _limit_kmh(text: str) -> float | None:
    """The mean of the limits in `50`, `30 mph`, `50;30` or `['40', '60']`. Words give none."""
    limits = [float(value) * _KMH_PER[unit] for value, unit in _LIMIT.findall(text.lower())]
    limits = [limit for limit in limits if 3 <= limit <= HIGHEST_LIMIT_KMH]
    return sum(limits) / len(limits) if limits else None


def _values(tags: Tags, name: str) -> list[str]:
    """A tag's words, whether it is plain, joined by semicolons, or one of OSMnx's lists."""
    value = tags.get(name)
    if value is None:
        return []
    return [word for word in re.findall(r"[\w:-]+", str(value).lower()) if word != "nan"]
