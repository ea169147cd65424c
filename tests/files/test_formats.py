"""Each way of saving a file gives the table of the clean one, or a message that settles it."""

import bz2
import gzip
import lzma
import re
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from command_line import evaluate, frames, refusal, table_of, write_clean
from helpers import as_kind, close

OPTIONS = ("--metric", "mase", "--format", "csv")
# P's mase: 402 / 100.5 at the top, the mean of 0.5 and 2 below, and the mean of all three.
EXPECTED = [4, 1.25, 6.5 / 3]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_clean(tmp_path)


def assert_right(*options, **files):
    table = table_of(evaluate(*OPTIONS, *options, **files))
    assert list(table) == ["level", "metric", "base", "P"]
    assert table["level"].tolist() == ["total", "parts", "Overall"]
    assert table["P"].tolist() == close(EXPECTED)


def text(frame, **options):
    return frame.to_csv(**{"index": False, "lineterminator": "\n", **options})


def grouped(frame, marks=",.", **options):
    """Numbers with a thousands separator and a decimal mark."""
    swap = str.maketrans(",.", marks)
    numbers = frame.select_dtypes(float).map(lambda value: f"{value:,.2f}".translate(swap))
    return text(frame.assign(**numbers), **options)


def dated(spell):
    return lambda frame: text(frame.assign(ds=frame["ds"].map(spell)))


FORMS = {
    "clean": text,
    "byte-order mark": lambda f: text(f).encode("utf-8-sig"),
    "utf-16": lambda f: text(f, sep="\t").encode("utf-16"),
    "utf-16 with no mark": lambda f: text(f).encode("utf-16-be"),
    "code page": lambda f: text(f).encode("cp1252"),
    "dos code page": lambda f: text(f).encode("cp850"),
    "crlf": lambda f: text(f, lineterminator="\r\n"),
    "cr": lambda f: text(f).replace("\n", "\r"),
    "tabs": lambda f: text(f, sep="\t"),
    "decimal commas": lambda f: text(f, sep=";", decimal=","),
    "thousands commas": grouped,
    "thousands points": lambda f: grouped(f, ".,", sep=";"),
    "thousands spaces": lambda f: grouped(f, "\u00a0,", sep=";"),
    "spaces": lambda f: text(f).replace(",", " , "),
    "upper-case keys": lambda f: text(
        f.rename(columns={"unique_id": "Unique_ID", "ds": "DS", "y": "Y"})
    ),
    "title": lambda f: "Sales plan, final\n\n" + text(f),
    "empty rows": lambda f: text(f).replace("\n", "\n\n,,\n", 3),
    "index": lambda f: text(f, index=True),
    "day and month name": dated(lambda d: f"{d:%d %b %Y}"),
    "quarters": dated(lambda d: f"{d.year} Q{d.quarter}"),
    "months": dated(lambda d: f"{d:%Y-%m}"),
    "month names": dated(lambda d: f"{d:%b %Y}"),
    "timestamps": dated(lambda d: f"{d:%Y-%m-%dT%H:%M:%S}"),
    "excel serials": dated(lambda d: (d - pd.Timestamp("1899-12-30")).days),
    "gzip": lambda f: gzip.compress(text(f).encode()),
    "bzip2": lambda f: bz2.compress(text(f).encode()),
    "xz": lambda f: lzma.compress(text(f).encode()),
}


@pytest.mark.parametrize("role", ["forecasts", "actuals"])
@pytest.mark.parametrize("form", FORMS)
def test_text_forms(form, role):
    content = FORMS[form](frames()[role == "actuals"])
    Path("saved").write_bytes(content if isinstance(content, bytes) else content.encode())
    assert_right(**{role: "saved"})


def test_parquet_zip_and_excel():
    forecasts, actuals = frames()
    as_kind(forecasts, "polars").write_parquet("f.parquet")
    with zipfile.ZipFile("a.zip", "w") as archive:
        archive.write("actuals.csv")
    assert_right(forecasts="f.parquet", actuals="a.zip")
    with pd.ExcelWriter("book.xlsx") as book:
        pd.DataFrame({"note": ["draft"]}).to_excel(book, sheet_name="notes")
        actuals.to_excel(book, sheet_name="sales", startrow=2)
    assert_right(actuals="book.xlsx")


def test_several_sheets_need_a_choice():
    with pd.ExcelWriter("book.xlsx") as book:
        frames()[1].assign(y=0).to_excel(book, sheet_name="old")
        frames()[1].to_excel(book, sheet_name="new")
    assert "--sheet" in refusal(evaluate(actuals="book.xlsx"))
    assert_right("--sheet", "new", actuals="book.xlsx")


@pytest.mark.parametrize("spelling", ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y"])
def test_a_date_past_the_twelfth_shows_the_order(spelling):
    forecasts, actuals = (f.assign(ds=f["ds"] + pd.offsets.QuarterEnd()) for f in frames())
    Path("forecasts.csv").write_text(dated(lambda d: f"{d.year} Q{d.quarter}")(forecasts), "utf-8")
    actuals.to_csv("actuals.csv", index=False, date_format=spelling)
    assert_right()


@pytest.mark.parametrize(("spelling", "order"), [("%d/%m/%Y", "dmy"), ("%m/%d/%Y", "actuals=mdy")])
def test_ambiguous_dates(spelling, order):
    frames()[1].to_csv("actuals.csv", index=False, date_format=spelling)
    assert re.search("actuals.csv: Column 'ds' is ambiguous.*--date-order", refusal(evaluate()))
    assert_right("--date-order", order)


@pytest.mark.parametrize(("mark", "mae"), [(".", 1234), (",", 1.234)])
def test_ambiguous_numbers(mark, mae):
    Path("f.csv").write_text("unique_id;ds;y;P\nA;1;0;1,234\n")
    Path("t.json").write_text('{"all": ["A"]}')
    files = {"forecasts": "f.csv", "actuals": "f.csv", "tags": "t.json"}
    assert re.search("Column 'P' is ambiguous.*--decimal", refusal(evaluate(**files)))
    result = evaluate("--decimal", mark, "--metric", "mae", "--format", "csv", **files)
    assert table_of(result)["P"].tolist() == close([mae, mae])


@pytest.mark.parametrize(
    "table",
    [
        "level,unique_id\ntotal,Zürich\nparts,007\nparts,NA\n",
        "id;Level\nZürich;total\n007;parts\nNA;parts\n",
        "total,Zürich\nparts,007\nparts,NA\n",
        "level,note,unique_id\ntotal,new,Zürich\nparts,,007\nparts,,NA\n",
    ],
)
def test_tags_as_a_table(table):
    Path("tags.csv").write_text(table, "utf-8")
    assert_right(tags="tags.csv")


def test_levels_that_differ_only_in_case_are_pointed_out():
    Path("tags.csv").write_text("level,unique_id\ntotal,Zürich\nparts,007\nParts,NA\n", "utf-8")
    assert "'parts', 'Parts' are kept apart" in evaluate(tags="tags.csv").stderr


def test_ids_stay_text():
    result = evaluate(*OPTIONS, "--by", "series")
    assert "\nparts,007,mase," in result.stdout
    assert "\nparts,NA,mase," in result.stdout


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no table"),
        (b"unique_id,ds,y\n", "no rows"),
        (b"id,ds,y\nA,1,1\n", "no column 'unique_id'.*--id-col"),
        (b"unique_id,ds,y\nA,2016-01-01,1\nA,soon,2\n", "'soon'"),
        (b"unique_id,ds,y\nA,2016-01-01,1\nA,2016-04-01,lots\n", "'lots'"),
        (b"unique_id,ds,y\nA,2016-01-01,1,5\n", "no name"),
        (b"unique_id,ds,y,y\nA,2016-01-01,1,5\n", "repeated"),
        (b"PAR1 and no more", "Parquet"),
        (gzip.compress(b"unique_id,ds,y\n" * 99)[:-12], "cut short"),
        (bytes(range(128)) * 9, "not a CSV"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_broken_files(content, message):
    Path("bad").write_bytes(content)
    assert re.search(f"^Error: bad: .*{message}", refusal(evaluate(actuals="bad")))


def test_the_size_limit_counts_a_file_as_unpacked():
    padded = Path("actuals.csv").read_bytes() + b"\n" * 3_000_000
    Path("a.gz").write_bytes(gzip.compress(padded))
    assert "--max-size" in refusal(evaluate("--max-size", 1, actuals="a.gz"))
    assert_right("--max-size", 4, actuals="a.gz")
