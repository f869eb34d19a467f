"""Means with 95% intervals, and paired differences between agents."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit  # scipy.stats takes a second to import

from fd_gym.errors import InputError

METRICS = (
    "objective_min", "xdt_min", "rejected_percent", "click_to_door_min", "orders_per_km",
    "wait_min", "gini", "overage_min", "ready_to_pickup_min", "utilisation", "pay", "topped_up",
    "cpu_s",
)  # fmt: skip


class Interval(NamedTuple):
    """A mean, and the half-width of its 95% interval: NaN from fewer than two values."""

    mean: float
    ci95: float


def interval(values: ArrayLike) -> Interval:
    """Student's t interval for the mean of independent values. NaNs are left out.

    A series indexed by seed holds replays of one day. If they all agree, they are one sample.
    """
    sample = np.asarray(values, float)
    sample = sample[~np.isnan(sample)]
    replays = isinstance(values, pd.Series) and "seed" in values.index.names
    if len(sample) < 2 or (replays and np.ptp(sample) == 0):
        return Interval(float(sample[0]) if len(sample) else math.nan, math.nan)
    error = sample.std(ddof=1) / math.sqrt(len(sample))
    return Interval(float(sample.mean()), float(stdtrit(len(sample) - 1, 0.975) * error))


def sample_column(episodes: pd.DataFrame) -> str:
    """What tells independent samples apart: the day, or where there is only one, its seeds."""
    return "day" if episodes["day"].nunique() > 1 else "seed"


def by_day(episodes: pd.DataFrame) -> pd.DataFrame:
    """One agent's metrics, a row for each independent sample, indexed so that agents pair up.

    Replays of a day are averaged, since counting each would narrow the interval falsely.
    """
    rejected = 100 * episodes["rejected"] / episodes["orders"].clip(lower=1)
    table = episodes.assign(rejected_percent=rejected)
    return table.groupby(sample_column(table))[[name for name in METRICS if name in table]].mean()


def summarise(table: pd.DataFrame, within: Sequence[str] = ("scenario",)) -> pd.DataFrame:
    """A row for each agent in each group of episodes, with `<metric>` and `<metric>_ci95`.

    `difference_min` is the objective less that of the group's first agent, its `baseline`, on the
    days that both played.
    """
    rows: list[dict[str, Any]] = []
    groups = table.groupby(list(within), sort=False, dropna=False) if len(table) else ()
    for key, group in groups:
        if group.duplicated(["agent", "day", "seed"]).any():
            raise InputError(
                "An agent plays the same day and seed twice in one group. Name the columns that "
                'tell those episodes apart, as in summarise(table, within=["eta"]).'
            )
        baseline = group["agent"].iloc[0]
        objectives = group[group["agent"] == baseline].set_index(["day", "seed"])["objective_min"]
        for agent, episodes in group.groupby("agent", sort=False):
            row = {"agent": agent, **dict(zip(within, key, strict=True)), "episodes": len(episodes)}
            for name in ("orders", "delivered", "rejected"):
                row[name] = episodes[name].mean()
            for name, values in by_day(episodes).items():
                row[name], row[f"{name}_ci95"] = interval(values)
            row["worst_window_s"] = episodes["worst_window_s"].max()
            row["overflow_windows"] = episodes["overflow_windows"].sum()
            paired = episodes.join(objectives.rename("other"), on=["day", "seed"])
            paired["objective_min"] -= paired["other"]
            row["baseline"] = baseline
            difference = interval(by_day(paired)["objective_min"])
            row["difference_min"], row["difference_min_ci95"] = difference
            rows.append(row)
    return pd.DataFrame(rows)


def interval_text(row: Mapping[str, Any], metric: str = "objective_min", sign: str = "") -> str:
    """A summary row's metric as `mean ±half-width`, or its mean alone after a single day."""
    half = figure_text(row[f"{metric}_ci95"])
    return figure_text(row[metric], sign=sign) + (half and f" ±{half}")


def figure_text(value: float, decimals: int = 2, sign: str = "") -> str:
    """A figure for a table; blank for NaN. Large ones drop their decimals, to keep it narrow."""
    return "" if math.isnan(value) else f"{value:{sign},.{decimals * (abs(value) < 100)}f}"
