"""A log gives the same scenario however it was saved, or a message with the flag to pass."""

import datetime
import gzip
import re

import pandas as pd
import pytest

from fd_gym.errors import InputError
from fd_gym.formats import build_scenario, load_scenario
from tests.formats.samples import COURIERS, GRUBHUB, ORDERS, PAPER, contents, write

_STAMP = r"\d{4}-\d\d-\d\d \d\d:\d\d:\d\d"
_EPOCH = datetime.datetime(1970, 1, 1)


def stamps(spell):
    def rewrite(found):
        moment = datetime.datetime.fromisoformat(found[0])
        return f'"{moment.strftime(spell) if isinstance(spell, str) else spell(moment)}"'

    return lambda text: re.sub(_STAMP, rewrite, text)


def unix(moment):
    return int((moment - _EPOCH).total_seconds())


def in_utc(moment):
    return f"{moment - datetime.timedelta(hours=5.5)}Z"


def header(change):
    return lambda text: change(text.partition("\n")[0]) + "\n" + text.partition("\n")[2]


ANY_TABLE = {
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "cp1252": lambda text: text.encode("cp1252"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "crlf": lambda text: text.replace("\n", "\r\n"),
    "cr": lambda text: text.replace("\n", "\r"),
    "no last newline": lambda text: text.rstrip("\n"),
    "empty rows": lambda text: "\n" + text.replace("\n", "\n \n"),
    "title": lambda text: "Export of March 2024\n\n" + text,
}
LOGS = ANY_TABLE | {
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", "|"),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "quoted decimal commas": lambda text: re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', text),
    "stray spaces": lambda text: text.replace(",", " , ").replace("\n", "\xa0\n"),
    "rows of commas": lambda text: "Orders,,,,\n,,,,\n" + text + ",,,,\n",
    "trailing commas": lambda text: text.replace("\n", ",,\n"),
    "header twice": lambda text: text + text.partition("\n")[0],
    "totals": lambda text: text + "Total,,,51.9,310.4\n",
    "units": header(lambda names: names + "\n-,local,local,deg,deg"),
    "code fence": lambda text: f"```csv\n{text}```\n",
    "full-width digits": lambda text: text.replace("12.9", "\uff11\uff12\uff0e\uff19"),
    "a courier in capitals": lambda text: text.replace("ana,2024-03-26", "ANA,2024-03-26"),
    "upper case": header(str.upper),
    "words": header(lambda names: names.replace("_", " ").title()),
    "iso T": stamps("%Y-%m-%dT%H:%M:%S.000"),
    "offset": stamps("%Y-%m-%dT%H:%M:%S+05:30"),
    "day first": stamps("%d/%m/%Y %H:%M"),
    "month first": stamps("%m/%d/%y %I:%M %p"),
    "dotted": stamps("%d.%m.%Y %H.%M"),
    "month name": stamps("%d-%b-%y %H:%M"),
    "long": stamps("%A, %B %d, %Y at %I:%M:%S %p"),
    "time first": stamps("%H:%M %d %b %Y"),
    "compact": stamps("%Y%m%dT%H%M%S"),
    "digits to the minute": stamps("%Y%m%d%H%M"),
    "digits as a float": stamps("%Y%m%d%H%M.0"),
    "digits with milliseconds": stamps("%Y%m%d%H%M%S000"),
    "digits in two groups": stamps("%Y%m%d_%H%M"),
    "digits, day first": stamps("%d%m%Y%H%M"),
    "digits with a short year": stamps("%y%m%d%H%M"),
    "digits with a short year and seconds": stamps("%y%m%d%H%M%S"),
    "short year first": stamps("%y/%m/%d %H:%M"),
    "short year first, dotted": stamps("%y.%m.%d %H:%M"),
    "two offsets": stamps(
        lambda moment: in_utc(moment) if moment.minute == 30 else f"{moment}+05:30"
    ),
    "millionths": lambda text: re.sub(r"\b(\d\d)\.(\d{4})", r"\g<1>\g<2>00", text),
    "ten-millionths": lambda text: re.sub(r"\b(\d\d)\.(\d{4})", r"\g<1>\g<2>000", text),
    "sender and recipient": header(
        lambda names: names.replace("restaurant", "sender").replace("customer", "recipient")
    ),
    "spaces in unused names": lambda text: text.replace("\n", ",1\n").replace(
        ",1\n", ",a" + " id day date" * 9 + "\n", 1
    ),
    "unix": stamps(unix),
    "unix ms": stamps(lambda moment: unix(moment) * 1000),
    "spreadsheet": stamps(lambda moment: round(unix(moment) / 86400 + 25569, 8)),
}


def load(folder, change=str, **settings):
    files = {"orders.csv": change(ORDERS), "couriers.csv": change(COURIERS)}
    return contents(load_scenario(write(folder, files), **settings))


@pytest.mark.parametrize("form", LOGS)
def test_a_rewritten_log_gives_the_same_scenario(tmp_path, form):
    assert load(tmp_path, LOGS[form]) == load(tmp_path)


@pytest.mark.parametrize("files", [GRUBHUB, PAPER], ids=["grubhub", "paper"])
@pytest.mark.parametrize("form", [*ANY_TABLE, "semicolons"])
def test_the_other_formats_share_the_reader(tmp_path, files, form):
    def european(text):
        separator = next(mark for mark in "\t ," if mark in text)
        return text.replace(separator, ";").replace(".", ",")

    clean = contents(load_scenario(write(tmp_path, files)))
    change = ANY_TABLE.get(form, european)
    write(tmp_path, {name: change(text) for name, text in files.items()})
    assert contents(load_scenario(tmp_path)) == clean


@pytest.mark.parametrize("dates", [None, ["placed_at", "ready_at"]])
def test_dataframes_give_the_same_scenario(tmp_path, dates):
    clean = load(tmp_path)
    orders = pd.read_csv(tmp_path / "orders.csv", parse_dates=dates, index_col="order_id")
    couriers = pd.read_csv(tmp_path / "couriers.csv")
    assert contents(build_scenario(orders=orders, couriers=couriers)) == clean


def test_an_ambiguous_date_asks_for_the_flag_that_settles_it(tmp_path):
    def early(text):
        return text.replace("03-25", "03-04").replace("03-26", "03-05")

    def slashed(text):
        return stamps("%d/%m/%Y %H:%M")(early(text))

    with pytest.raises(
        InputError, match=r"line 2: placed_at '04/03/2024 12:00'.*--dates day-first"
    ):
        load(tmp_path, slashed)
    assert load(tmp_path, slashed, dates="day-first") == load(tmp_path, early)


@pytest.mark.parametrize(("written", "grouped"), [("3,000", "point"), ("3.000", "comma")])
def test_an_ambiguous_number_asks_for_the_flag_that_settles_it(tmp_path, written, grouped):
    clean = contents(load_scenario(write(tmp_path, GRUBHUB)))
    write(
        tmp_path, {"orders.txt": GRUBHUB["orders.txt"].replace("\t", ";").replace("3000", written)}
    )
    with pytest.raises(InputError, match=rf"line 2: x '{written}'.*--decimal"):
        load_scenario(tmp_path)
    assert contents(load_scenario(tmp_path, decimal=grouped)) == clean


def test_a_guessed_encoding_is_noted_and_can_be_named(tmp_path):
    write(tmp_path, {"orders.csv": ORDERS.replace("é", "ж").encode("cp1251")})
    assert any("--encoding" in note for note in load_scenario(tmp_path).notes)
    assert load_scenario(tmp_path, encoding="cp1251").days[0].orders.ids[0] == "ж1"


def test_unix_times_become_local_with_a_timezone(tmp_path):
    in_utc = stamps(lambda moment: unix(moment) - 19_800)
    assert load(tmp_path, in_utc, timezone="Asia/Kolkata") == load(tmp_path)
    load(tmp_path, in_utc)
    assert any("--timezone" in note for note in load_scenario(tmp_path).notes)


def test_a_stray_quote_does_not_swallow_rows(tmp_path):
    write(tmp_path, {"orders.csv": ORDERS.replace(",1\nc3", ',"1\nc3')})
    with pytest.raises(InputError, match=r"line 3.*quote"):
        load_scenario(tmp_path, skip_bad_rows=True)
