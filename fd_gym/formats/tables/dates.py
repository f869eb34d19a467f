"""Calendar dates in any common spelling."""

import calendar
import datetime
import re
from collections.abc import Iterable

from fd_gym.formats.dialect import key

ORDERS = ("day-first", "month-first", "year-first")
SPREADSHEET_EPOCH_DAYS = 25_569  # the serial number of 1970-01-01
_EPOCH = datetime.date(1970, 1, 1).toordinal()

# The first letters of each month in English, Spanish, Portuguese, French, German and Italian.
_MONTHS = (
    *("jan ene gen", "feb fev", "mar mrz", "apr abr avr", "may mai mag", "jun juin giu"),
    *("jul juil lug", "aug ago aou", "sep set", "oct out okt ott", "nov", "dec dic dez"),
)
_FILLERS = {"t", "st", "nd", "rd", "th", "of", "at", "de", "年", "月", "日", "년", "월", "일"}
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def readings(text: str) -> dict[str, int]:
    """Days since 1970 under each of the `ORDERS` in which `text` is a date."""
    if len(text) > 60:
        return {}
    if compact := re.fullmatch(r"(\d{4})(\d\d)(\d\d)T?", text):
        return _any_order(*compact.groups())
    if re.fullmatch(r"\d{5}(\.0*)?", text):
        return dict.fromkeys(ORDERS, int(float(text)) - SPREADSHEET_EPOCH_DAYS)
    numbers = re.findall(r"\d+", text)
    words = [key(word) for word in re.findall(r"[^\W\d_]+", text) if word.lower() not in _FILLERS]
    months = [_month(word) for word in words if not word.startswith(_WEEKDAYS)]
    if len(months) == 1 and len(numbers) == 2:
        day, year = numbers[::-1] if len(numbers[0]) == 4 else numbers
        return _any_order(year, str(months[0]), day)
    if months or len(numbers) != 3:
        return {}
    first, second, third = numbers
    if len(first) == 4:
        return _any_order(first, second, third)
    found = {
        "day-first": _days(third, second, first),
        "month-first": _days(third, first, second),
        "year-first": _days(first, second, third) if len(third) < 4 else None,
    }
    return {order: days for order, days in found.items() if days is not None}


def likeliest_orders(dates: Iterable[tuple[str, dict[str, int]]]) -> list[str]:
    """The orders that read most of these dates. More than one means that the dates do not tell."""
    dates = list(dates)
    score = {order: sum(order in found for _, found in dates) for order in ORDERS}
    best = [order for order in ORDERS if score[order] == max(score.values())]
    if "day-first" in best and all(re.search(r"\d\. ?\d\d?\. ?\d", text) for text, _ in dates):
        return ["day-first"]  # nobody writes 03.04.2024 for the 4th of March
    # 25/03/24 could be the 24th of March 2025, but two-digit years nearly always come last.
    return best[:-1] if best[1:] and best[-1] == "year-first" else best


def date_name(days: int) -> str:
    return datetime.date.fromordinal(days + _EPOCH).isoformat()


def _month(word: str) -> int:
    return next(
        (n for n, names in enumerate(_MONTHS, 1) if word.startswith(tuple(names.split()))), 0
    )


def _any_order(year: str, month: str, day: str) -> dict[str, int]:
    days = _days(year, month, day)
    return {} if days is None else dict.fromkeys(ORDERS, days)


def _days(year: str, month: str, day: str) -> int | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    full = int(year) + 2000 * (len(year) == 2)
    if not (1970 <= full <= 2200 and 1 <= int(month) <= 12):
        return None
    if not 1 <= int(day) <= calendar.monthrange(full, int(month))[1]:
        return None
    return datetime.date(full, int(month), int(day)).toordinal() - _EPOCH
