"""Workbooks, Parquet, JSON and archives give what the same table gives as CSV."""

import datetime
import io
import json
import sys
import zipfile

import pandas as pd
import pytest

from fd_gym.errors import InputError
from fd_gym.formats import build_scenario, load_scenario
from fd_gym.limits import LIMITS
from tests.formats.samples import COURIERS, EXAMPLE, ORDERS, contents, write

pa = pytest.importorskip("pyarrow")
parquet = pytest.importorskip("pyarrow.parquet")
xlsxwriter = pytest.importorskip("xlsxwriter")
pytest.importorskip("python_calamine")


def frame(text):
    table = pd.read_csv(io.StringIO(text))
    times = table.columns.intersection(["placed_at", "ready_at", "start", "end"])
    return table.assign(**{name: pd.to_datetime(table[name]) for name in times})


def rows(text):
    return [list(frame(text)), *frame(text).to_numpy().tolist()]


def workbook(stray=None, **sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"default_date_format": "dd/mm/yy hh:mm"}) as book:
        span = book.add_format({"num_format": "[h]:mm:ss"})
        for name, lines in sheets.items():
            sheet = book.add_worksheet(name)
            for at, line in enumerate(lines):
                for column, cell in enumerate(line):
                    style = span if isinstance(cell, datetime.timedelta) else None
                    sheet.write(at, column, cell, style)
            if stray:
                sheet.write(stray, "x")
    return buffer.getvalue()


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def as_json(**options):
    return lambda text: frame(text).to_json(date_format="iso", **options)


def nested(text):
    records = json.loads(as_json(orient="records")(text))
    for record in records:
        record["tags"] = ["a", "b"]
        if "customer_lat" in record:
            record["customer"] = {axis: record.pop(f"customer_{axis}") for axis in ("lat", "lon")}
    return records


def as_parquet(table, **options):
    buffer = io.BytesIO()
    parquet.write_table(table, buffer, **options)
    return buffer.getvalue()


KINDS = {
    "xlsx": lambda text: workbook(About=[["Hello"]], Empty=[], Data=[["Title"], [], *rows(text)]),
    "parquet": lambda text: frame(text).to_parquet(),
    "indexed.parquet": lambda text: frame(text).set_index(text.partition(",")[0]).to_parquet(),
    "nested.parquet": lambda text: as_parquet(pa.Table.from_pylist(nested(text))),
    "delta.parquet": lambda text: as_parquet(
        pa.Table.from_pandas(frame(text)),
        use_dictionary=False,
        column_encoding={text.partition(",")[0]: "DELTA_BYTE_ARRAY"},
    ),
    "jsonl": as_json(orient="records", lines=True),
    **{f"{way}.json": as_json(orient=way) for way in ("records", "columns", "index", "split")},
    "pasted.json": lambda text: f"```json\n// March\n{json.dumps(nested(text))}\n```\n",
    "table.json": as_json(orient="table"),
    "nested.json": lambda text: json.dumps({"page": 1, "rows": nested(text)}).encode("utf-16"),
    "csv.zip": lambda text: zipped({"out/log.csv": text, "__MACOSX/._log.csv": "", "out/a.md": ""}),
    "misnamed.xls": str,
}


@pytest.fixture
def clean():
    return contents(build_scenario(orders=frame(ORDERS), couriers=frame(COURIERS)))


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_file_gives_the_same_days(tmp_path, clean, kind):
    log, shifts = tmp_path / f"log.{kind}", tmp_path / f"shifts.{kind}"
    write(tmp_path, {log.name: KINDS[kind](ORDERS), shifts.name: KINDS[kind](COURIERS)})
    assert contents(build_scenario(orders=log, couriers=shifts)) == clean
    assert contents(load_scenario(log)) == contents(build_scenario(orders=frame(ORDERS)))


def test_a_folder_may_mix_kinds(tmp_path, clean):
    files = {"orders.parquet": KINDS["parquet"](ORDERS), "couriers.jsonl": KINDS["jsonl"](COURIERS)}
    assert contents(load_scenario(write(tmp_path, files))) == clean


def test_one_workbook_or_zip_may_hold_both_tables(tmp_path, clean):
    book = workbook(Riders=rows(COURIERS), March=rows(ORDERS), April=rows(ORDERS))
    archive = zipped({"couriers.csv": COURIERS, "orders.csv": ORDERS})
    for name, content in {"both.zip": archive, "both.xlsx": book}.items():
        path = write(tmp_path, {name: content}) / name
        scenario = build_scenario(orders=path, couriers=path)
        assert contents(scenario) == clean
    assert "sheet 'March' was read, not 'April'" in scenario.notes[0]


def test_a_workbooks_midnights_durations_and_row_numbers(tmp_path):
    names = ["placed", "prep_time", "pickup_lat", "pickup_lon", "drop_lat", "drop_lon"]
    midnight, span = datetime.datetime(2024, 3, 25), datetime.timedelta(seconds=750)
    lines = [[], names, *([midnight + span * n, span, 12.9, 77.5, 12.91, 77.5] for n in (0, 1))]
    path = write(tmp_path, {"log.xlsx": workbook(Log=lines)}) / "log.xlsx"
    assert load_scenario(path).day().orders.ready_s.tolist() == [750, 1500]
    path.write_bytes(workbook(Log=[*lines, ["soon", *lines[-1][1:]]]))
    with pytest.raises(InputError, match=r"log\.xlsx, row 5: placed 'soon'"):
        load_scenario(path)


def test_arrow_backed_frames(clean):
    orders = frame(ORDERS).convert_dtypes(dtype_backend="pyarrow")
    assert contents(build_scenario(orders=orders, couriers=frame(COURIERS))) == clean


def test_traffic_and_maps_come_packed_too(tmp_path):
    pytest.importorskip("osmium")
    city = zipped({"city.osm": (EXAMPLE / "city.osm").read_bytes()})
    write(tmp_path, {"slow.json": '[{"hour": 18, "factor": 2}]', "city.zip": city})
    roads = load_scenario(tmp_path / "city.zip", traffic=tmp_path / "slow.json").roads
    assert roads.edge_ms[18] == pytest.approx(2 * roads.edge_ms[3], abs=2)


REPEATED = pa.table({"text": pa.DictionaryArray.from_arrays([0] * 1000, ["x" * 1000])})


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("log.zip", lambda: zipped({"log.csv": "0" * 10**6})),
        ("log.xlsx", lambda: zipped({"xl/worksheets/sheet1.xml": "0" * 10**6})),
        ("log.xlsx", lambda: workbook(Log=[["x" * 30_000] * 10] * 10)),
        ("log.parquet", lambda: as_parquet(pa.table({"n": range(10**5)}), compression="zstd")),
        ("log.parquet", lambda: as_parquet(REPEATED)),
    ],
)
def test_what_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, name, content):
    monkeypatch.setitem(LIMITS, "bytes", 800_000)
    with pytest.raises(InputError, match=r"(unpacked|as text).*past the limit"):
        build_scenario(orders=write(tmp_path, {name: content()}) / name)


@pytest.mark.parametrize("stray", ["XFD1048576", "AZ1000000"])
def test_a_far_away_cell_does_not_take_the_process_down(tmp_path, monkeypatch, stray):
    monkeypatch.setitem(LIMITS, "workbook memory", 100_000_000)
    write(tmp_path, {"log.xlsx": workbook(stray, Log=rows(ORDERS))})
    with pytest.raises(InputError, match="stray cell"):
        load_scenario(tmp_path / "log.xlsx")


@pytest.mark.parametrize("kind", ["xlsx", "parquet", "records.json", "jsonl", "csv.zip"])
def test_a_file_that_is_cut_off_is_refused_by_name(tmp_path, kind):
    write(tmp_path, {f"log.{kind}": KINDS[kind](ORDERS)[:-30]})
    with pytest.raises(InputError, match=rf"log\.{kind} is damaged"):
        build_scenario(orders=tmp_path / f"log.{kind}")


@pytest.mark.parametrize(("kind", "module"), [("xlsx", "python_calamine"), ("parquet", "pyarrow")])
def test_a_missing_library_names_the_extra(tmp_path, monkeypatch, kind, module):
    write(tmp_path, {f"log.{kind}": KINDS[kind](ORDERS)})
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=r"\[tables\]"):
        load_scenario(tmp_path / f"log.{kind}")


GIS = {
    "a.geojson": "{}",
    "a.json": '{"type": "FeatureCollection", "features": []}',
    "a.gpkg": b"SQLite format 3\0",
    "a.shp": b"\0\0\x27\x0a",
    "a.zip": zipped({"a.shp": "", "a.dbf": ""}),
}


@pytest.mark.parametrize("name", GIS)
@pytest.mark.parametrize("argument", ["roads", "orders", "scenario"])
def test_a_gis_file_is_told_how_to_convert(tmp_path, name, argument):
    path = write(tmp_path, {name: GIS[name]}) / name
    with pytest.raises(InputError, match=r"GraphML.*ogr2ogr"):
        load_scenario(path) if argument == "scenario" else build_scenario(**{argument: path})
