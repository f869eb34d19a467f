"""What a user's dispatcher is shown, and what it may answer."""

import math

import numpy as np
import pytest

from fd_gym import Dispatcher, InputError, Window, run
from fd_gym.matching import cluster_orders, match_batches, match_greedily, single_orders
from fd_gym.sim import Simulation
from tests.days import each_setting, random_day, scenario_of, street, windows
from tests.oracles.plans import Planner

DAY = street(
    [0, 600, 1000],
    [(1, 2, 0, 700, 2), (2, 0, 100, 400, 1), (0, 1, 181, 181, 1)],
    [(0, 0, 5000, 6000), (1, 2, 0, 4000), (2, 0, 0, 3000)],
)


def second_window(reshuffle):
    simulation = Simulation(DAY)
    simulation.assign(np.array([0]), np.array([2]))
    simulation.advance()
    return Window(simulation, reshuffle)


@pytest.mark.parametrize(
    ("column", "kept", "released"),
    [
        ("order", [1], [0, 1]),
        ("current", [-1], [1, -1]),
        ("restaurant", [2], [1, 2]),
        ("customer", [0], [2, 0]),
        ("items", [1], [2, 1]),
        ("placed_s", [100], [0, 100]),
        ("ready_s", [400], [700, 400]),
        ("direct_s", [1000], [400, 1000]),
        ("ideal_s", [1400], [1100, 1400]),
        ("courier", [1, 2], [1, 2]),
        ("courier_clock_s", [180, 180], [180, 180]),
        ("courier_free_s", [180, 1100], [180, 180]),
        ("courier_load", [0, 1], [0, 0]),
        ("courier_items", [0, 2], [0, 0]),
        ("shift_end_s", [4000, 3000], [4000, 3000]),
    ],
)
def test_columns_are_read_only_and_leave_out_the_future(column, kept, released):
    for reshuffle, expected in ((False, kept), (True, released)):
        values = getattr(second_window(reshuffle), column)
        assert values.tolist() == expected
        assert not values.flags.writeable


def test_a_courier_on_the_way_has_a_place_of_its_own():
    window = second_window(False)
    assert window.xy(window.courier_place).tolist() == [[1000, 0], [180, 0]]
    assert window.travel_s(window.courier_place[:, None], [0, 1]).tolist() == [
        [1000, 400],
        [180, 420],
    ]
    assert window.courier_free_place.tolist() == [2, 2]


@each_setting(small=["paper"])
def test_the_window_after_an_assignment_has_the_costs_of_brute_force(setting):
    day, rng = random_day(setting, 9, orders=16), np.random.default_rng(0)
    for window in windows(day, most=6):
        planner, before = Planner(day, window), window.marginal_costs()
        chosen = rng.integers(-1, window.n_couriers, window.n_orders)
        chosen[rng.random(len(chosen)) < 0.4] = -1
        couriers, left = list(planner.couriers), []
        for row, (order, column) in enumerate(zip(planner.orders, chosen, strict=True)):
            if column < 0 or planner.marginal_cost((order,), couriers[column]) == math.inf:
                left.append(row)
            else:
                couriers[column] = couriers[column]._replace(
                    orders=(*couriers[column].orders, order)
                )
        after, rows = window.given(chosen)
        assert rows.tolist() == left
        assert after.courier_load.tolist() == [len(courier.orders) for courier in couriers]
        assert after.marginal_costs().tolist() == [
            [planner.marginal_cost((planner.orders[row],), each) / 1000 for each in couriers]
            for row in left
        ]
        assert np.array_equal(window.marginal_costs(), before)


class Answer(Dispatcher):
    def __init__(self, answer):
        self.answer = answer

    def assign(self, window):
        return self.answer(window)


def test_a_dispatcher_numbers_couriers_as_its_window_does():
    orders = run(Answer(lambda window: [0] * window.n_orders), scenario_of(DAY)).orders
    assert orders["courier"].tolist() == ["1", "1", "1"]


@pytest.mark.parametrize(
    "answer", [None, 0, [], [0, 0], [2], [-2], [0.5], [math.nan], ["0"], [True]]
)
def test_a_bad_answer_is_explained(answer):
    with pytest.raises(InputError, match="assignment"):
        run(Answer(lambda window: answer), scenario_of(DAY))


@pytest.mark.parametrize(("orders", "courier"), [(2, 0), (-1, 0), (0, 2), (0, -1), ([0, 0.5], 0)])
def test_a_cost_of_what_is_not_in_the_window_is_refused(orders, courier):
    with pytest.raises(InputError, match="whole number"):
        second_window(True).marginal_cost(orders, courier)


def test_the_steps_refuse_batches_of_another_window_and_knobs_out_of_range():
    day = street([0, 10, 20], [(0, 1, 0, 0), (0, 2, 0, 0)], [(0, 0, 0, 9000)])
    window = Window(Simulation(day))
    batches = single_orders(window)
    after, _ = window.given([0, -1])
    for match in (match_batches, match_greedily):
        with pytest.raises(InputError, match="orders of this window"):
            match(after, batches)
        with pytest.raises(InputError, match="at most once"):
            match(window, batches[[0, 0]])
        with pytest.raises(InputError, match="must come from"):
            match(window, [[0], [1]])
    with pytest.raises(InputError, match="gamma"):
        match_batches(window, batches, 5, -1)
    with pytest.raises(InputError, match="eta"):
        cluster_orders(window, np.inf)


@pytest.mark.parametrize("match", [match_batches, match_greedily])
def test_a_courier_who_waits_at_the_restaurant_saves_an_order_that_others_could_not(match):
    rules = {"window": 60, "pickup_service": 120, "max_click_to_door": 290}
    simulation = Simulation(street([0, 100], [(0, 1, 0, 130)], [(0, 0, 0, 9000)], **rules))
    simulation.assign(np.array([0]), np.array([0]))
    simulation.advance()
    simulation.advance()  # anyone who arrived now would collect at 180 s, and deliver at 340 s
    window = Window(simulation)
    assert np.isfinite(window.marginal_costs()).all()
    assert match(window, single_orders(window)).tolist() == [0]


def test_nothing_behind_a_window_tells_of_orders_to_come():
    day = street([0, 100, 200], [(0, 1, 0, 50, 1), (2, 1, 777, 888, 3)], [(0, 0, 0, 999)])
    window = Window(Simulation(day))
    assert not hasattr(window, "world")
    later = window._world.orders[1]
    assert [later[name] for name in ("restaurant", "customer", "placed", "ready", "items")] == [
        0
    ] * 5
