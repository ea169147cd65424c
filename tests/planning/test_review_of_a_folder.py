import re
from pathlib import Path

import pandas as pd
import pytest
from command_line import refusal, run, table_of, write
from plain_review import (
    STAGES,
    bottom_rows,
    plain_alerts,
    plain_series,
    plain_table,
    planning_data,
)

from hiereval import review

FLAGS = "--actuals sales.csv --items items.csv --hierarchy category,sku --price price"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plans").mkdir()


@pytest.fixture(scope="module")
def study():
    frames = planning_data()
    bottom, finished = bottom_rows(*frames)
    table, series = plain_table(bottom, finished), plain_series(bottom, finished)
    return frames, {"table": table, "series": series, "alerts": plain_alerts(bottom)}


def assert_frames(found, expected):
    """Compare every column. Equal errors, and the alerts, may come in any order."""
    assert found["series"]["error"].is_monotonic_decreasing
    for name, frame in expected.items():
        assert list(found[name]) == list(frame)
        flags = dict.fromkeys({"significant", "is_biased"} & set(frame), "Float64")
        left, right = (
            each.astype(flags).sort_values(list(frame)[:2], kind="stable", ignore_index=True)
            for each in (found[name], frame)
        )
        pd.testing.assert_frame_equal(left, right, check_dtype=False, rtol=1e-9, atol=1e-9)


def test_every_column_matches_plain_pandas(study):
    (plans, sales, items), expected = study
    result = review(plans, sales, ["category", "sku"], items=items, price="price")
    assert_frames({name: getattr(result, name) for name in expected}, expected)
    # Each verdict goes both ways in this study.
    assert expected["table"]["significant"].nunique() == 2
    assert expected["series"]["is_biased"].nunique() == 2
    assert 0 < len(expected["alerts"]) < 9
    assert len(str(result).splitlines()) == 6


def write_folder(plans, sales, items):
    """Save the plans in three layouts, with a lock file and a readme beside them."""
    for number, (month, plan) in enumerate(plans.astype({"ds": str}).groupby("snapshot")):
        plan, keys = plan.drop(columns="snapshot"), ["category", "sku"]
        by_stage = plan.melt([*keys, "ds"], var_name="stage")
        if number % 3 == 0:
            plan.to_csv(f"plans/plan_{month}.csv", index=False)
        elif number % 3 == 1:
            by_stage.dropna().to_csv(f"plans/plan_{month}.csv", index=False, sep=";", decimal=",")
        else:
            wide = by_stage.pivot(index=[*keys, "stage"], columns="ds", values="value")
            text = {"options": {"strings_to_formulas": False}}
            with pd.ExcelWriter(
                f"plans/Plan {month}.xlsx", "xlsxwriter", engine_kwargs=text
            ) as book:
                wide.reset_index().to_excel(book, index=False)
    Path("plans/~$Plan 2023-05.xlsx").write_bytes(b"\x05owner")
    Path("plans/README.txt").write_text("Save each month's plan here.\n")
    sales.to_csv("sales.csv", index=False)
    items.to_csv("items.csv", index=False)


def test_the_workbook_of_an_untidy_folder_matches_plain_pandas(study):
    openpyxl = pytest.importorskip("openpyxl")
    write_folder(*study[0])
    outputs = "--output", "review.xlsx", "--report", "review.html"
    result = run("review", "plans", *FLAGS.split(), "--stages", ",".join(STAGES), *outputs)
    assert (result.exit_code, "Warning" in result.stderr) == (0, False), result.stderr
    sheets = pd.read_excel("review.xlsx", sheet_name=None)
    assert list(sheets) == ["Summary", "Table", "Series", "Alerts", "Notes"]
    found = {
        name.lower(): sheet.rename(
            columns=lambda c: c.lower().replace(" ", "_").replace("series", "unique_id")
        )
        for name, sheet in sheets.items()
    }
    assert_frames(found, study[1])
    assert "value_added" in result.stdout
    assert result.stdout.splitlines()[-6:] == sheets["Summary"]["Summary"].tolist()
    assert "There is no plan from 1 of 31 periods" in " ".join(sheets["Notes"]["Note"])
    assert "=Tea/004" in Path("review.html").read_text("utf-8")

    book = openpyxl.load_workbook("review.xlsx")
    formats = {cell.value: cell.offset(2).number_format for cell in book["Table"][1]}
    assert (formats["WAPE"], formats["Value added"]) == ("0.0%", "+0.0;-0.0;0.0")
    assert book["Series"]["C2"].number_format == "#,##0.00"
    assert {cell.data_type for cell in book["Series"]["A"]} == {"s"}
    assert all(sheet.freeze_panes.endswith("2") for sheet in book)


def write_small(**changes):
    files = {
        "plans/plan_2026-04": "sku,ds,stat  A,2026-04,90  A,2026-05,80  B,2026-04,5  B,2026-05,5",
        "plans/plan_2026-05": "sku,ds,stat  A,2026-05,120  B,2026-05,5",
        "sales": "sku,ds,y  A,2026-03,70  A,2026-04,90  A,2026-05,100  B,2026-04,8  B,2026-05,10",
        "items": "sku,category,price  A,T,1  B,J,100",
    }
    write(**files | changes)


@pytest.mark.parametrize(
    ("files", "flags", "message"),
    [
        ({"items": "sku,category,price  A,T,1  B,J,"}, "", "items.csv has no price for 'B'"),
        ({"items": "sku,category,price  A,T,1"}, "", "items.csv has no row for 'B'"),
        ({"plans/new_2026-05": "sku,ds,stat  A,2026-05,1"}, "", "new_2026-05.csv.*two plans"),
        ({"plans/final": "sku,ds,stat  A,2026-05,1"}, "", "final.csv.*no date"),
        ({}, "--stages Naive,stat,override", "plan_2026-04.csv.*'override'"),
        ({}, "--lags 7", "Choose --lags from 0, 1"),
        ({}, "--last one", "--last is 'one'"),
    ],
)
def test_a_refusal_names_the_cause_and_writes_nothing(files, flags, message):
    write_small(**files)
    line = f"review plans {FLAGS} {flags} --output r.xlsx --report r.html"
    assert re.search(message, refusal(run(*line.split())))
    assert not list(Path().glob("r.*"))


def test_the_screen_shows_percentages_and_no_nulls():
    write_small()
    lines = run(*f"review plans {FLAGS} --lags 0 --last 1".split()).stdout.splitlines()
    # In May, A sold 100 at a price of 1 and B 10 at 100. April had 90 and 8; the plan 120 and 5.
    assert [line.split()[3:] for line in lines[6:8]] == [
        ["Naive", "1", "19.1%", "80.9%", "-19.1%"],
        ["stat", "1", "47.3%", "52.7%", "-43.6%", "-28.2", "100%", "0%"],
    ]


def test_a_column_of_lags_keeps_its_own_numbers():
    write_small(lagged="sku,ds,lag,stat  A,2026-05,1,120  A,2026-05,2,80  A,2026-05,3,50")
    line = "review lagged.csv --actuals sales.csv --hierarchy sku --lag-col lag --stages stat"
    table = table_of(run(*line.split(), "--freq", "MS", "--last", "1", "--format", "csv"))
    assert table["lag"].tolist() == [1, 3, 1, 3]
    assert table["wape"].tolist() == pytest.approx([10 / 110, 60 / 110, 30 / 110, 60 / 110])


def test_crossed_hierarchies_whose_labels_are_all_digits():
    write(
        plan="store,sku,snapshot,ds,p  1,1,2026-05-04,2026-05,12  1,2,2026-05-04,2026-05,8",
        sales="store,sku,ds,y  1,1,2026-05,10  1,2,2026-05,10",
    )
    line = "review plan.csv --actuals sales.csv --hierarchy store --hierarchy sku --stages p"
    table = table_of(run(*line.split(), "--last", "1", "--format", "csv"))
    expected = {"Total": 0, "store": 0, "sku": 0.2, "store/sku": 0.2}
    assert dict(zip(table["level"], table["wape"], strict=True)) == pytest.approx(expected)


def test_the_demo_finds_what_was_built_into_it():
    result = run("demo", "--review", "example")
    assert (result.exit_code, "Warning" in result.stderr) == (0, False), result.stderr
    assert "synthetic" in result.stdout + result.stderr
    sheets = pd.read_excel("example/review.xlsx", sheet_name=None)
    biased = sheets["Series"].query("`Is biased` == 1")["Series"]
    assert {"Bakery/BA-103", "Drinks/DR-126"} <= set(biased)
    assert 0 in sheets["Alerts"]["Lag"].tolist()
    assert "is in use" in refusal(run("demo", "--review", "example"))


def test_one_series_needs_no_hierarchy():
    write(plan="snapshot,ds,p  2026-05-15,2026Q2,-1", gdp="ds,y  2026Q1,1  2026Q2,-2")
    line = "review plan.csv --actuals gdp.csv --last 1 --format csv"
    table = table_of(run(*line.split()))
    assert table["wape"].tolist() == pytest.approx([1.5, 0.5])


@pytest.mark.parametrize("snapshot", ["2024Q2", "2024:Q2"])
def test_a_plan_dated_by_its_quarter_knows_what_came_out_in_that_quarter(snapshot):
    write(
        plan=f"sku,snapshot,ds,p  A,{snapshot},2024Q2,11  A,{snapshot},2024Q3,11",
        sales="sku,ds,on,y  A,2023Q4,2024-01-28,5  A,2024Q1,2024-04-28,9  A,2024Q2,2024-07-28,10",
    )
    line = "review plan.csv --actuals sales.csv --as-of-col on --hierarchy sku --lags 0 --last 1"
    table = table_of(run(*line.split(), "--format", "csv"))
    assert table["bias"].tolist() == pytest.approx([-0.1, 0.1] * 2)
