"""The named entries of observations, and padded columns of them with an entry for each slot."""

from typing import NamedTuple

import numpy as np
from gymnasium import spaces

from fd_gym.jit import Array, frozen, helper, record

TEN_MINUTES_MS = 600_000  # the unit of time in observations, which keeps most entries near 1


class Feature(NamedTuple):
    """An entry or a column of an observation. Values are clipped to the range."""

    name: str
    low: float
    high: float


def limits(features: tuple[Feature, ...]) -> Array:
    """Rows of lows and of highs."""
    return frozen([[each.low for each in features], [each.high for each in features]], np.float32)


def row_type(features: tuple[Feature, ...]) -> np.dtype[np.void]:
    """A record with a field for each feature, so that kernels write them by name."""
    return record(**{feature.name: np.float32 for feature in features})


@helper
def copy_clipped(
    cells: Array, bounds: Array, seen: Array, row_step: int, feature_step: int
) -> None:
    """Copy rows of features, given as one flat array, to `seen` at these steps between entries."""
    width = bounds.shape[1]
    for row in range(len(cells) // width):
        for feature in range(width):
            value = min(max(cells[row * width + feature], bounds[0, feature]), bounds[1, feature])
            seen[row * row_step + feature * feature_step] = value


class Columns:
    """The columns of a flat Dict observation that share a prefix. Padding is zero."""

    def __init__(self, prefix: str, features: tuple[Feature, ...], slots: int) -> None:
        self.slots, self._row = slots, row_type(features)
        self.names = [f"{prefix}_{feature.name}" for feature in features]
        self._low, self._high = limits(features)[:, :, None]

    def spaces(self) -> dict[str, spaces.Space[Array]]:
        return {
            name: spaces.Box(float(low[0]), float(high[0]), (self.slots,), np.float32)
            for name, low, high in zip(self.names, self._low, self._high, strict=True)
        }

    def blank(self) -> Array:
        """A record for each slot."""
        return np.zeros(self.slots, self._row)

    def entries(self, rows: Array) -> dict[str, Array]:
        """Filled records, clipped, as entries of an observation."""
        cells = rows.view(np.float32).reshape(self.slots, -1)
        table = np.maximum(cells.T, self._low, order="C")
        return dict(zip(self.names, np.minimum(table, self._high, out=table), strict=True))
