import math

import pytest

from fd_gym.agents.settings import parse_settings
from fd_gym.errors import InputError


def test_values_get_their_types():
    typed = ["a=3", " b = 0.5", "c=False", "max-items=none", "e=mean", "f=inf", "g=x=y"]
    parsed = parse_settings(typed)
    assert list(parsed) == ["a", "b", "c", "max_items", "e", "f", "g"]
    assert list(map(repr, parsed.values())) == list(
        map(repr, [3, 0.5, False, None, "mean", math.inf, "x=y"])
    )


@pytest.mark.parametrize("typed", [["window"], ["=3"], ["window="], ["a=1", "a=2"]])
def test_malformed_settings_are_refused(typed):
    with pytest.raises(InputError, match="--set"):
        parse_settings(typed)


@pytest.mark.parametrize("name", ["2024_03_25", "1.10", "07"])
def test_a_days_name_stays_as_typed(name):
    assert parse_settings([f"days={name}"]) == {"days": name}
