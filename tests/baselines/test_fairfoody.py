"""FairFoody's rule, on streets that can be worked out by hand."""

import pytest

from fd_baselines import FairFoody
from fd_gym import InputError, Window, run
from fd_gym.sim import Simulation
from tests.days import scenario_of, street

ALL_DAY = 0, 90_000


@pytest.mark.parametrize(("reach", "second"), [(1000, "1"), (799, "0")])
def test_an_order_goes_to_whoever_within_reach_has_earned_least(reach, second):
    orders = [(0, 1, 0, 0), (1, 0, 3600, 3600)]
    shifts = [(0, 0, *ALL_DAY), (1, 2, *ALL_DAY)]
    day = street([0, 900, 1700], orders, shifts)
    assert run(FairFoody(reach=reach), scenario_of(day)).orders["courier"].tolist() == ["0", second]


@pytest.mark.parametrize(("couriers", "batches"), [(5, 3), (3, 2), (2, 1), (1, 1)])
def test_orders_are_batched_only_as_far_as_couriers_are_short(couriers, batches):
    shifts = [(courier, 0, *ALL_DAY) for courier in range(couriers)]
    chosen = FairFoody().assign(Window(Simulation(street([0, 500], [(0, 1, 0, 0)] * 3, shifts))))
    assert min(chosen) >= 0
    assert len(set(chosen)) == batches


@pytest.mark.parametrize("name", ["eta", "reach", "nearest", "reposition"])
def test_a_bad_parameter_is_named(name):
    with pytest.raises(InputError, match=name):
        FairFoody(**{name: -1})
