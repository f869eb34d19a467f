"""The error that bad input raises, and the checks that most arguments share."""

import difflib
import importlib
import math
from collections.abc import Collection, Iterable
from numbers import Real
from types import ModuleType
from typing import Any

import numpy as np


class InputError(ValueError):
    """A file, argument or setting cannot be used. The message names it and says why."""


class UnknownKeywordError(InputError, TypeError):
    """Libraries probe for keywords by catching the `TypeError` that Python itself would raise."""

    keyword: object = None


def unknown(kind: str, name: object, choices: Iterable[str]) -> InputError:
    """An error for a name that is not among `choices`, suggesting the nearest one."""
    known = sorted(choices)
    nearest = difflib.get_close_matches(str(name).lower(), known, n=1)
    hint = f" Did you mean {nearest[0]!r}?" if nearest else ""
    listed = ", ".join(known[:30]) + (", ..." if len(known) > 30 else "")
    message = f"Unknown {kind} {name!r}.{hint} Choose from: {listed or '(none)'}."
    if kind not in ("setting", "rule"):
        return InputError(message)
    error = UnknownKeywordError(message)
    error.keyword = name
    return error


def number(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """Check that an argument is a finite number in a range.

    Parameters
    ----------
    name, value
        What the error calls the argument, and what was given for it.
    low, high
        The least and the most that are allowed.

    Returns
    -------
    float

    Raises
    ------
    InputError
        If the value is anything else.
    """
    if type(value) is float or (isinstance(value, Real) and not isinstance(value, bool)):
        # NumPy would squeeze the bounds into a narrow type such as float32.
        plain: Any = value.item() if isinstance(value, np.generic) else value
        if low <= plain <= high and abs(plain) < 1e300:
            return float(plain)
    raise InputError(f"{name} must be a number{_span(low, high)}, not {value!r}.")


def whole(name: str, value: object, low: float = 0, high: float = math.inf) -> int:
    """Check that an argument is a whole number in a range. 3.0 counts as one.

    Parameters
    ----------
    name, value
        What the error calls the argument, and what was given for it.
    low, high
        The least and the most that are allowed.

    Returns
    -------
    int

    Raises
    ------
    InputError
        If the value is anything else.
    """
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    if (
        isinstance(value, int | np.integer)
        and not isinstance(value, bool)
        and low <= int(value) <= high
    ):
        return int(value)
    raise InputError(f"{name} must be a whole number{_span(low, high)}, not {value!r}.")


def switch(name: str, value: object) -> bool:
    """Check that an argument is true or false. 0 and 1 count.

    Parameters
    ----------
    name, value
        What the error calls the argument, and what was given for it.

    Returns
    -------
    bool

    Raises
    ------
    InputError
        If the value is anything else.
    """
    if isinstance(value, int | np.integer | np.bool_) and value in (0, 1):
        return bool(value)
    raise InputError(f"{name} must be true or false, not {value!r}.")


def choice(name: str, value: object, choices: Collection[str]) -> str:
    """Check that an argument is one of some names, or suggest the nearest.

    Parameters
    ----------
    name, value
        What the error calls the argument, and what was given for it.
    choices
        The names that are allowed.

    Returns
    -------
    str

    Raises
    ------
    InputError
        If the value is anything else.
    """
    if isinstance(value, str) and value in choices:
        return value
    raise unknown(name, value, choices)


def require(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f"This needs the {extra!r} extra ({error}). "
            f'In your checkout of fd-gym, run: pip install ".[{extra}]"'
        ) from error


def _span(low: float, high: float) -> str:
    if high < math.inf:
        return f" from {low:,.10g} to {high:,.10g}"
    return f" of at least {low:,.10g}" if low > -math.inf else ""
