"""What the rules leave to chance has the spread that they name, and changes nothing else."""

import dataclasses

import numpy as np
import pandas as pd
import pytest

from fd_gym import Roads, StraightLines, load_scenario, run
from fd_gym.sim import Simulation
from tests.days import UNCERTAIN, day_on, random_day, scenario_of, street, with_quotes
from tests.envs.playing import TOWN


def test_the_preset_is_town_with_three_rules():
    town, uncertain = load_scenario("town"), load_scenario("town-uncertain")
    rules = {"ready_error": 0.5, "refusal_rate": 0.12, "travel_error": 0.16}
    assert uncertain.rules == town.rules.replace(**rules)
    one, other = town.day(5), uncertain.day(5)
    for part in ("orders", "shifts"):
        np.testing.assert_equal(vars(getattr(one, part)), vars(getattr(other, part)))
    assert np.array_equal(one.travel.edge_ms, other.travel.edge_ms)
    times = ["placed_s", "ready_s"]
    assert Simulation(one).orders()[times].equals(Simulation(other).orders()[times])


def test_quotes_err_as_the_rule_says_and_half_of_that_is_the_restaurants_on_that_day():
    scenario, days = load_scenario("town", ready_error=0.5, orders=4000), []
    for seed in range(20):
        day = scenario.day(seed)
        orders = Simulation(day).orders()
        error = np.log(orders.eval("(ready_s - placed_s) / (quoted_s - placed_s)"))
        days.append(pd.DataFrame({"day": seed, "place": day.orders.restaurant, "error": error}))
    errors = pd.concat(days)
    assert errors["error"].std() == pytest.approx(0.5, abs=0.015)
    assert errors["error"].mean() == pytest.approx(0, abs=0.04)
    kitchens = errors.groupby(["day", "place"])["error"]
    assert kitchens.var().mean() == pytest.approx(0.125, rel=0.05)
    assert kitchens.mean().var() == pytest.approx(0.125, rel=0.15)
    assert kitchens.mean().groupby("place").mean().var() < 0.02  # no bias lasts from day to day


def test_a_days_own_quote_replaces_the_drawn_one():
    day = street([0, 9], [(0, 1, 0, 600)] * 2, [], ready_error=0.5)
    drawn = Simulation(day).orders()["quoted_s"]
    mixed = Simulation(with_quotes(day, [77, np.nan])).orders()["quoted_s"]
    assert mixed.tolist() == [77, drawn[1]] != [77, 600]


@pytest.mark.parametrize("turnable", [True, False])
@pytest.mark.parametrize("roads", [True, False])
def test_drives_take_a_factor_with_mean_1_that_lasts_a_quarter_of_an_hour(roads, turnable):
    """Everyone drives the same 200 s twice in one quarter, and once in the next."""
    x, edges = np.arange(5) * 50, ([0, 1, 2, 3, 1, 2, 3, 4], [1, 2, 3, 4, 0, 1, 2, 3])
    travel = Roads(x, x * 0, *edges, 50) if roads else StraightLines(x, x * 0, 1)
    everyone, rules = np.arange(3000), {"travel_error": 0.16, "turnable": turnable, "window": 150}
    shifts = [(courier, 0, 0, 9999) for courier in everyone]
    simulation = Simulation(day_on(travel, [(0, 1, 9000, 9000)], shifts, **rules))
    for place in (4, 0, 4):
        simulation.send(everyone, np.full(len(everyone), place))
        for _ in range(3):
            simulation.advance()
    moves = simulation.stops().query("kind == 'move'")
    factor = (moves.eval("arrived_s - departed_s") / 200).to_numpy().reshape(-1, 3)
    assert factor[:, 0].mean() == pytest.approx(1, abs=0.01)
    assert np.log(factor[:, 0]).std() == pytest.approx(0.16, abs=0.006)
    assert factor[:, 1] == pytest.approx(factor[:, 0], abs=1e-4)
    assert abs(np.corrcoef(factor[:, 0], factor[:, 2])[0, 1]) < 0.06


def refusers(seed, shift, wait=0):
    """Whether each of 4,000 orders is refused by courier (its number + `shift`)."""
    everyone = np.arange(4000)
    shifts = [(courier, 0, 0, 9999) for courier in everyone]
    day = street([0, 9], [(0, 1, 0, 999)] * len(everyone), shifts, refusal_rate=0.12)
    simulation = Simulation(dataclasses.replace(day, seed=seed))
    for _ in range(wait):
        simulation.advance()
    simulation.assign(everyone, np.roll(everyone, -shift))
    simulation.advance()
    return np.isin(everyone.astype(str), simulation.refusals()["order"])


def test_couriers_refuse_at_the_rate_with_one_draw_for_each_seed_order_and_courier():
    first = refusers(0, 0)
    assert np.array_equal(refusers(0, 0, wait=2), first)
    others = [refusers(0, 1), refusers(1, 0)]
    assert np.mean([first, *others]) == pytest.approx(0.12, abs=0.009)
    for other in others:
        assert other[first].mean() == pytest.approx(0.12, abs=0.045)


def test_the_seed_fixes_the_quotes_whatever_the_agent_does():
    listed = scenario_of(random_day("paper", 0)).configure(**UNCERTAIN)
    for scenario in (listed, load_scenario("town-uncertain", **TOWN)):
        one, same, other = (
            run(agent, scenario, seed).orders["quoted_s"]
            for agent, seed in (("km", 3), ("foodmatch,reposition=true", 3), ("km", 4))
        )
        assert one.equals(same)
        assert not one.equals(other)
