"""Flat Dict observations: the summary, and padded columns with an entry for each slot."""

import numpy as np
from gymnasium import spaces

from fd_gym.envs.summary import Feature, limits
from fd_gym.jit import Array


class Columns:
    """A table with a row for each feature and a column for each slot. Padding is zero."""

    def __init__(self, prefix: str, features: tuple[Feature, ...], slots: int) -> None:
        self.slots = slots
        self._names = [f"{prefix}_{feature.name}" for feature in features]
        self._low, self._high = limits(features)[:, :, None]

    def spaces(self) -> dict[str, spaces.Space[Array]]:
        return {
            name: spaces.Box(float(low[0]), float(high[0]), (self.slots,), np.float32)
            for name, low, high in zip(self._names, self._low, self._high, strict=True)
        }

    def blank(self) -> Array:
        return np.zeros((len(self._names), self.slots), np.float32)

    def entries(self, table: Array) -> dict[str, Array]:
        """A filled table, clipped, as entries of an observation."""
        np.minimum(np.maximum(table, self._low, out=table), self._high, out=table)
        return dict(zip(self._names, table, strict=True))
