"""What the reader of logs has to work out: clocks, years, units, optional columns and quotes."""

import numpy as np
import pandas as pd
import pytest

from fd_gym import Orders
from fd_gym.errors import InputError
from fd_gym.formats import build_scenario, learn_scenario, load_scenario, save_scenario

PLACES = {"pickup_lat": 60.17, "pickup_lon": 24.93, "drop_lat": 60.18, "drop_lon": 24.94}
TIMES = ["2025-03-14 18:00", "2025-03-14 18:30", "2025-03-14 19:00"]


def log(placed=TIMES, options=None, **columns):
    orders = pd.DataFrame({"placed": placed, **PLACES, **columns})
    return build_scenario(orders=orders, **options or {})


def hours(scenario):
    return {day.name: (day.orders.placed_s / 3600).tolist() for day in scenario.days}


def minutes(scenario, name="ready_s"):
    orders = scenario.days[0].orders
    return ((getattr(orders, name) - orders.placed_s) / 60).tolist()


def noted(scenario, words):
    return any(words in note for note in scenario.notes)


def test_summer_time_stays_on_the_local_clock_beside_utc_rows():
    winter = ["2025-03-28T12:00+01:00", "2025-03-28T12:00Z", "2025-03-28T14:00+01:00"]
    summer = ["2025-03-31T12:00+02:00", "2025-03-31T11:00Z"]
    assert hours(log(winter + summer)) == {"2025-03-28": [12, 13, 14], "2025-03-31": [12, 13]}
    london = ["2025-03-28T12:00Z", "2025-03-31T12:00+01:00"]
    assert hours(log(london)) == {"2025-03-28": [12], "2025-03-31": [12]}


def test_shifts_in_utc_go_on_the_orders_clock():
    couriers = pd.DataFrame({"start": ["2025-03-14T15:00Z"], "end": ["2025-03-14T20:00Z"]})
    shifts = log([f"{time}+02:00" for time in TIMES], {"couriers": couriers}).day().shifts
    assert (shifts.start_s[0], shifts.end_s[0]) == (17 * 3600, 22 * 3600)


def test_an_option_that_changed_nothing_is_noted():
    zone = {"timezone": "Europe/Helsinki"}
    assert noted(log(options=zone), "(--timezone) changed nothing")
    assert not noted(log([f"{time}Z" for time in TIMES], zone), "changed nothing")
    assert noted(log(options={"time_unit": "hours"}), "(--time-unit) changed nothing")


@pytest.mark.parametrize(
    ("placed", "unit", "preparation", "expected"),
    [
        (64_800, "seconds", 12, 12),
        (64_800, "seconds", 720, 12),
        (1080, "minutes", 720, 12),
        (1080, "minutes", 100, 100),
        (18, "hours", 12, 12),
        (0.75, "minutes", 12, 12),
        ("18:00", "seconds", 30, 0.5),
    ],
)
def test_the_time_unit_goes_where_it_makes_sense(placed, unit, preparation, expected):
    scenario = log([placed], {"time_unit": unit}, prep_time=preparation)
    assert (hours(scenario), minutes(scenario)) == ({"city": [18]}, [expected])


def test_unix_times_that_look_like_dates_stay_unix_times():
    assert list(hours(log([1711101200, 1711101230]))) == ["2024-03-22"]


def test_a_short_year_still_comes_last_where_days_then_follow_each_other():
    assert log(["14-03-25 18:00", "15-03-25 18:00"]).day_names == ("2025-03-14", "2025-03-15")
    assert noted(log(["25-03-14 18:00"]), "--dates year-first")


@pytest.mark.parametrize(
    ("placed", "ready", "names"),
    [
        (["14/03 23:55", "15/03 12:00"], "15/03 00:05", ("03-14", "03-15")),
        (["Dec 31 23:55", "Jan 1 12:00"], "Jan 1 00:05", ("12-31", "01-01")),
        (["02-28 23:55", "03-01 12:00"], "03-01 00:05", ("02-28", "03-01")),
        (["02-28 23:55", "02-29 12:00"], "02-29 00:05", ("02-28", "02-29")),
    ],
)
def test_dates_without_a_year(placed, ready, names):
    scenario = log(placed, ready=[ready, None])
    assert (scenario.day_names, minutes(scenario)) == (names, [10])


def test_bare_numbers_are_not_taken_for_dates_without_a_year():
    scenario = log([10.5, 12.5], {"time_unit": "hours"}, date="2025-03-14")
    assert hours(scenario) == {"2025-03-14": [10.5, 12.5]}


def test_shifts_without_a_year_take_that_of_the_orders():
    couriers = pd.DataFrame({"start": ["14 Mar 17:00"], "end": ["14 Mar 22:00"]})
    assert log(options={"couriers": couriers}).day().shifts.end_s.tolist() == [22 * 3600]


def test_a_row_of_units_does_not_shift_the_rows_numbers(tmp_path):
    lines = ["placed," + ",".join(PLACES), "local,deg,deg,deg,deg", "18:00,60.1,24.9,60.2,24.9"]
    (tmp_path / "log.csv").write_text("\n".join(lines))
    assert load_scenario(tmp_path / "log.csv").day().orders.ids.tolist() == ["1"]


def test_projected_metres_are_not_taken_for_millionths():
    metres = dict(zip(PLACES, (6_672_000, 1_385_000, 6_673_000, 1_386_000), strict=True))
    with pytest.raises(InputError, match="must be degrees"):
        log(**metres)


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("items", "fries"),
        ("quantity", 0.5),
        ("ready", True),
        ("ready", 1),
        ("cook", "Ana"),
        ("id", ""),
    ],
)
def test_a_guessed_column_of_no_use_is_left_out(name, cell):
    scenario = log(**{name: cell}, **{"prep_minutes": 7} if name != "cook" else {})
    assert noted(scenario, f"column {name!r} of the orders DataFrame is left out")
    assert minutes(scenario) == [10 if name == "cook" else 7] * 3


def test_a_named_or_mostly_good_column_is_still_checked():
    with pytest.raises(InputError, match="'fries' is not a whole number"):
        log(options={"columns": {"items": "dish"}}, dish="fries")
    with pytest.raises(InputError, match="'fries' is not a whole number"):
        log(items=[1, 2, "fries"])


@pytest.mark.parametrize("name", ["quoted_ready", "Estimated Ready Time", "promised_ready_at"])
@pytest.mark.parametrize("date", ["", "2025-03-14 "])
def test_quotes_are_read_and_stored(tmp_path, name, date):
    scenario = log(TIMES[::-1], **{name: [f"{date}19:12", None, f"{date}17:58"]})
    save_scenario(scenario, tmp_path / "log.npz")
    for each in (scenario, load_scenario(tmp_path / "log.npz")):
        np.testing.assert_equal(each.day(3).orders.quoted_s, [18 * 3600, np.nan, 19.2 * 3600])
    assert log().day().orders.quoted_s is None


def test_a_bad_quote_costs_no_order_unless_its_column_was_named():
    quotes = ["18:10", "asap", "19:20"]
    scenario = log(expected_ready=quotes)
    np.testing.assert_equal(minutes(scenario, "quoted_s"), [10, np.nan, 20])
    assert noted(scenario, "'asap'")
    assert log(expected_ready=15).day().orders.quoted_s is None
    with pytest.raises(InputError, match="'asap' is not a time"):
        log(options={"columns": {"quoted_ready": "told"}}, told=quotes)


def test_orders_check_their_quotes():
    orders = Orders(0, 1, [50, 10, 30], 90, quoted_s=[40, np.nan, 70])
    np.testing.assert_equal(orders.quoted_s, [np.nan, 70, 50])
    for bad in ([1, 2], [1, 2, np.inf], "soon"):
        with pytest.raises(InputError, match="quoted_s"):
            Orders(0, 1, [50, 10, 30], 90, quoted_s=bad)


def test_a_learnt_day_errs_as_each_restaurant_did():
    placed = pd.date_range("2025-03-14 18:00", periods=60, freq="min")
    ready = placed + pd.to_timedelta(20 + np.arange(60) % 5, "min")
    late = np.arange(60) % 2
    columns = {"ready": ready, "pickup_lat": 60.17 + late / 1000}
    quoted = ready - pd.to_timedelta(5 * late, "min")
    orders = learn_scenario(log(placed, **columns, quoted_ready=quoted)).day(1).orders
    assert orders.ready_s - orders.quoted_s == pytest.approx(300 * orders.restaurant, abs=0.01)
    plain = learn_scenario(log(placed, **columns)).day(1).orders
    assert plain.quoted_s is None
    assert plain.ready_s.tolist() == orders.ready_s.tolist()
