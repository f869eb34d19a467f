"""One clock for a log whose times are written with different offsets from UTC."""

import datetime
import zoneinfo

import numpy as np

from fd_gym.jit import Array

_SUMMER_TIME_S = 3600
_SHORTEST_SEASON_S = 7 * 86_400


def zone_offsets(zone: zoneinfo.ZoneInfo, utc_s: Array) -> Array:
    """How far ahead of UTC the zone is at each moment."""
    quarters, quarter = np.unique(utc_s // 900, return_inverse=True)
    moments = (datetime.datetime.fromtimestamp(each * 900, zone) for each in quarters)
    offsets = [(moment.utcoffset() or datetime.timedelta()).total_seconds() for moment in moments]
    return np.array(offsets)[quarter]


class UsualClock:
    """The clock that most of these times are on, with its changes to and from summer time."""

    def __init__(self, utc_s: Array, offset_s: Array) -> None:
        values, counts = np.unique(offset_s, return_counts=True)
        usual = values[np.lexsort((values != 0, counts))[-1]]  # in a tie, UTC is not the local one
        rows = np.argsort(utc_s, kind="stable")
        near = np.abs(offset_s[rows] - usual) <= _SUMMER_TIME_S
        # Offsets that alternate within days are two clocks at once, not two seasons of one.
        for chosen in (near, near & (offset_s[rows] != 0), offset_s[rows] == usual):
            own = rows[chosen]
            changes_s = utc_s[own[1:]][np.diff(offset_s[own]) != 0]
            if usual in offset_s[own] and (np.diff(changes_s) >= _SHORTEST_SEASON_S).all():
                break
        self._utc_s, self._offset_s = utc_s[own], offset_s[own]

    def offsets(self, utc_s: Array, written_s: Array) -> Array:
        """The written offset if it is this clock's, else the one in force at that moment."""
        latest = np.maximum(np.searchsorted(self._utc_s, utc_s, "right") - 1, 0)
        return np.where(np.isin(written_s, self._offset_s), written_s, self._offset_s[latest])
