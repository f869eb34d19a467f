import numpy as np
import pandas as pd
import pytest

from fd_baselines import KM
from fd_gym import evaluate
from fd_gym.agents.naming import DEFAULT_AGENTS
from tests.formats.grubhub_checks import Solution
from tests.formats.samples import shared


@pytest.fixture(scope="module")
def made_up(tmp_path_factory):
    """A busy instance, so that couriers collect several orders at once and some are rejected."""
    folder, rng = tmp_path_factory.mktemp("made-up"), np.random.default_rng(0)
    placed = rng.integers(0, 150, 70)
    tables = {
        "restaurants": ["restaurant x y", "r0 0 0", "r1 900 300", "r2 -1500 700"],
        "orders": ["order x y placement_time restaurant ready_time"],
        "couriers": ["courier x y on_time off_time"],
    }
    for n, minute in enumerate(placed):
        x, y = rng.integers(-2000, 2000, 2)
        tables["orders"].append(f"o{n} {x} {y} {minute} r{n % 3} {minute + rng.integers(5, 25)}")
    tables["couriers"] += [f"c{n} {300 * n} -400 {8 * n} {100 + 8 * n}" for n in range(8)]
    for name, lines in tables.items():
        (folder / f"{name}.txt").write_text("\n".join(lines).replace(" ", "\t"))
    (folder / "instance_parameters.txt").write_text(
        "meters_per_minute\tpickup service minutes\tdropoff service minutes\t"
        "target click-to-door\tmaximum click-to-door\tpay per order\tguaranteed pay per hour\n"
        "320\t4\t4\t40\t90\t3\t15\n"
    )
    return folder


class Roamer(KM):
    def assign(self, window):
        """Everyone is idle for the first hour."""
        return super().assign(window) if window.now_s > 3600 else np.full(window.n_orders, -1)

    def reposition(self, window):
        """The instance has 3 restaurants, 70 customers and 8 homes."""
        rng = np.random.default_rng(int(window.now_s))
        places = rng.choice([0, 1, 2, 3, 4, 5, 73, 74, 75], window.n_couriers)
        return np.where(window.courier_load > 0, -1, places)


def solve(instance, agent, out):
    [row] = evaluate(agent, instance, export=out).to_dict("records")
    [folder] = out.glob("*/*")
    return row, Solution(instance, folder)


@pytest.mark.parametrize("agent", [*DEFAULT_AGENTS, "km,reposition=true", "reyes,reposition=true"])
@pytest.mark.parametrize("name", ["made-up", "0o50t75s1p100"])
def test_solutions_pass_the_evaluator_and_our_measures_are_its(made_up, tmp_path, name, agent):
    instance = made_up if name == "made-up" else shared(f"grubhub/{name}")
    row, solution = solve(instance, agent, tmp_path)
    assert list(solution.faults()) == []
    theirs = solution.measures()
    assert {key: row[key] for key in theirs} == pytest.approx(theirs)


def test_so_do_moves_to_restaurants_customers_and_homes(made_up, tmp_path):
    _, solution = solve(made_up, Roamer(), tmp_path)
    stops = pd.read_csv(*tmp_path.glob("*/*/stops.csv"))
    assert {name[0] for name in stops.query("kind == 'move'")["place_id"]} == set("roc")
    assert list(solution.faults()) == []


@pytest.mark.parametrize(
    ("table", "column", "value", "fault"),
    [
        ("visits", 0, "-1", "assignment time"),
        ("visits", 1, "0", "not ready"),
        ("visits", 1, "999", "pickup off duty"),
        ("visits", 1, "999", "absent at pickup"),
        ("delivered", 4, "1", "absent at drop-off"),
        ("moves", 1, "-1", "early departure"),
        ("moves", 2, "o1", "jump"),
    ],
)
def test_the_checks_catch_a_doctored_solution(made_up, tmp_path, table, column, value, fault):
    _, solution = solve(made_up, "foodmatch", tmp_path)
    assert max(map(len, solution.visits)) > 4  # a visit with several orders
    getattr(solution, table)[0][column] = value
    assert fault in dict(solution.faults())
