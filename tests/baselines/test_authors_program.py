"""Our objectives beside those of the paper's own program, on the same files."""

import functools

import pandas as pd
import pytest

from fd_gym import evaluate, load_scenario, run
from tests.formats.samples import shared


@functools.cache
def town():
    return load_scenario(shared("foodmatch-layout/town.tar.xz"))


@pytest.mark.parametrize("agent", ["greedy", "km", "foodmatch"])
@pytest.mark.parametrize("day", [1, 2, 3])
def test_on_roads_the_objective_is_within_15_percent(agent, day):
    table = pd.read_csv(shared("reference/layout_authors_program.csv"))
    theirs = table.set_index(["set", "day", "algorithm"]).loc["town", day, agent]
    ours = run(agent, town(), day=str(day)).metrics
    assert ours["orders"] == theirs["orders"]
    assert ours["objective_min"] == pytest.approx(theirs["objective_min"], rel=0.15, abs=0.15)


def test_on_grubhubs_orders_foodmatch_is_at_most_10_percent_above():
    theirs = pd.read_csv(shared("reference/grubhub_authors_program.csv"))
    theirs = theirs[theirs["algorithm"] == "foodmatch"].set_index("instance")
    scenario = load_scenario(shared("grubhub"), window=300, travel_rounding=1)
    ours = evaluate("foodmatch,eta=90,k=90", scenario).set_index("day")
    assert ours["orders"].to_dict() == theirs["orders"].to_dict()
    assert ours["objective_min"].mean() <= 1.1 * theirs["objective_min"].mean()


@pytest.mark.parametrize("day", [1, 2, 3])
def test_fairfoody_is_as_quick_and_as_even_as_its_authors_program(day):
    table = pd.read_csv(shared("reference/fairfoody_authors_program.csv"))
    theirs = table.set_index(["day", "algorithm"]).loc[day, "fairfoody"]
    ours = run("fairfoody", town(), day=str(day)).metrics
    assert ours["click_to_door_min"] == pytest.approx(theirs["click_to_door_min"], rel=0.1)
    assert ours["income_gini"] == pytest.approx(theirs["income_gini_all"], abs=0.03)
