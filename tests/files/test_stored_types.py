"""Dates, ids and sheets as Excel, pandas and forecasting libraries store them."""

import os
import uuid
from pathlib import Path

import pandas as pd
import polars as pl
import pytest
import xlsxwriter
from command_line import command, refusal, run, table_of, write

HEADER = ["unique_id", "ds", "y", "fc"]
# 1 July, 1 August and 1 September 2024, which are 31 days apart.
SERIALS = [45474, 45505, 45536]
MONTHS = ["2024-07-01", "2024-08-01", "2024-09-01"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def column(name, line):
    result = command(f"{line} --metric mae")
    assert "Warning" not in result.stderr
    return table_of(result)[name].tolist()


def add_sheet(book, name, *rows):
    sheet = book.add_worksheet(name)
    for number, row in enumerate([HEADER, *rows]):
        sheet.write_row(number, 0, row)
    return sheet


@pytest.mark.parametrize("shift", [0, 1462])
def test_bare_serial_dates_follow_the_workbooks_date_system(shift):
    with xlsxwriter.Workbook("f.xlsx", {"date_1904": bool(shift)}) as book:
        add_sheet(book, "S", *(["A", serial - shift, 1, 2] for serial in SERIALS))
    assert column("ds", "f.xlsx --by ds") == MONTHS
    assert "read as Excel's serial dates" in command("f.xlsx").stderr


@pytest.mark.parametrize("name", ["dates_from_1904.xls", "dates_from_1904.ods"])
def test_the_date_system_is_found_in_workbooks_that_libreoffice_saved(name):
    Path(name).write_bytes((Path(__file__).parents[1] / "samples" / name).read_bytes())
    assert column("ds", f"{name} --by ds") == MONTHS


@pytest.mark.parametrize("cutoff", [45444, 45473])
def test_serial_months_in_text_are_months(cutoff):
    write(f="  ".join(["unique_id,ds,cutoff,y,fc", *(f"A,{n},{cutoff},1,2" for n in SERIALS)]))
    assert column("horizon", "f.csv --by horizon") == [1, 2, 3]


def test_serial_times_of_day_are_named_as_such():
    write(f="unique_id,ds,y,fc  A,45474.25,1,2  A,45474.5,1,2")
    assert "serial dates" in refusal(command("f.csv"))


def test_hidden_sheets_are_read_only_by_name_and_other_sheets_do_not_matter():
    with xlsxwriter.Workbook("f.xlsx") as book:
        add_sheet(book, "New", ["A", 1, 10, 12])
        add_sheet(book, "Old", ["A", 1, 10, 17]).hide()
        book.add_worksheet("Scratch").write("ZZ100000", 1)
        chart = book.add_chart({"type": "bar"})
        chart.add_series({"values": "=New!$C$2:$C$2"})
        book.add_chartsheet().set_chart(chart)
    assert (column("fc", "f.xlsx"), column("fc", "f.xlsx --sheet old")) == ([2], [7])


def test_a_hidden_sheet_is_not_scored_in_place_of_a_visible_one():
    with xlsxwriter.Workbook("f.xlsx") as book:
        book.add_worksheet("New").write_row(0, 0, ["item", "month", "y", "fc"])
        add_sheet(book, "Old", ["A", 1, 10, 17]).hide()
    assert "hidden sheet 'Old'" in refusal(command("f.xlsx"))


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (pd.period_range("2024-07", periods=3, freq="M"), MONTHS),
        (pd.period_range("2024Q3", periods=2, freq="Q"), ["2024-07-01", "2024-10-01"]),
        (
            pd.date_range("2024-07-01", periods=2, freq="h", tz="+05:30", unit="ns"),
            ["2024-07-01 00:00:00+05:30", "2024-07-01 01:00:00+05:30"],
        ),
        (
            pd.date_range("2024-01-01", periods=2, freq="h", tz="-03:30"),
            ["2024-01-01 00:00:00-03:30", "2024-01-01 01:00:00-03:30"],
        ),
    ],
)
def test_pandas_periods_and_offsets_in_parquet(times, expected):
    pytest.importorskip("pyarrow")
    pd.DataFrame({"unique_id": "A", "ds": times, "y": 1, "fc": 2}).to_parquet("f.parquet")
    assert column("ds", "f.parquet --by ds") == expected


def test_ids_stored_as_bytes_are_text_and_ids_stored_as_lists_are_refused():
    ids = [uuid.UUID(int=1), uuid.UUID(int=2**127)]
    frame = pl.DataFrame({"unique_id": [*(i.bytes for i in ids), b"x"], "ds": 1, "y": 1, "fc": 2})
    frame.write_parquet("f.parquet")
    assert column("unique_id", "f.parquet --by series") == [*map(str, ids), "x"]
    frame.with_columns(unique_id=pl.Series([[1], [2], [3]])).write_parquet("f.parquet")
    assert "'unique_id' is of type List" in refusal(command("f.parquet"))


@pytest.mark.parametrize("form", ["csv", "markdown", "latex", "table"])
def test_the_spaces_and_joiners_of_other_scripts_are_written_as_they_are(form):
    ids = ["東京\u3000本店", "می\u200cخواهم"]
    write(f="  ".join([",".join(HEADER), *(f"{name},1,1,2" for name in ids)]))
    written = run("evaluate", "f.csv", "--by", "series", "--format", form).stdout
    assert all(name in written for name in ids)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="It needs a device that is full.")
def test_no_file_is_replaced_if_another_cannot_be_written(tmp_path):
    write(f="unique_id,ds,y,fc  A,1,1,2")
    Path("r.html").write_text("earlier")
    message = refusal(command("f.csv --output /dev/full --report r.html"))
    assert "/dev/full cannot be written" in message
    assert Path("r.html").read_text() == "earlier"
    assert sorted(os.listdir(tmp_path)) == ["f.csv", "r.html"]


@pytest.mark.parametrize(
    "forecasts",
    [
        "ds,yhat,yhat_lower,yhat_upper  2024-07-01,13,9,17",
        ",pred  2024-07-01,13",
        ",unique_id,pred  2024-07-01,A,13",
    ],
)
@pytest.mark.parametrize("actuals", ["ds,y  2024-07-01,10", "unique_id,ds,y  A,2024-07-01,10"])
def test_one_series_needs_no_id_and_an_index_of_dates_no_name(forecasts, actuals):
    write(f=forecasts, a=actuals)
    assert table_of(command("f.csv --actuals a.csv --metric mae")).iloc[0, 2:].tolist() == [3]


@pytest.mark.parametrize(
    ("rows", "missing"),
    [
        ("store,ds,y,fc  1,1,10,12  2,1,10,12", "unique_id"),
        ("sku,ds,y,fc  A,1,10,12  B,2,10,12", "unique_id"),
        (",unique_id,date,y,fc  0,A,2024-07-01,10,12", "ds"),
    ],
)
def test_keys_under_other_names_are_still_asked_for(rows, missing):
    write(f=rows)
    assert f"no column {missing!r}" in refusal(command("f.csv"))
