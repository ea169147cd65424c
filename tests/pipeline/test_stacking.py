"""Several files as one input: saved plans, parts of the actuals, and the item master."""

from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest
from command_line import command, refusal, table_of, write
from helpers import close

from hiereval import EvaluationError, EvaluationWarning
from hiereval.cli.flags import SharedFlags
from hiereval.cli.reading import read_inputs
from hiereval.diagnostics import collect_diagnostics, info_messages
from hiereval.files.folders import name_dates
from hiereval.times.timestamps import format_time

STAGES = ["stat", "final"]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("plans").mkdir()


def save(name, rows):
    write(**{f"plans/{name}": rows})


def read(models=STAGES, **flags):
    flags = {"forecasts": [Path("plans")], "hierarchy": ["sku"], "freq": "MS"} | flags
    return read_inputs(SharedFlags(**flags), models, snapshots=True)


def rows_of(frame, *columns):
    cells = frame[list(columns)].astype(object).fillna("").map(format_time)
    return sorted(map(" ".join, cells.to_numpy()))


@pytest.mark.parametrize(
    ("name", "date"),
    [
        ("plan_2026-05.xlsx", "2026-05"),
        ("plan_202605.csv.gz", "2026-05"),
        ("plan_v12_2026_05 (2).csv", "2026-05"),
        ("out_2026-05.csv", "2026-05"),
        ("Plan Mai 2026.xlsx", "2026-05"),
        ("plan v2 May 2026.xlsx", "2026-05"),
        ("S&OP May-26.xlsx", "2026-05"),
        ("05.2026.csv", "2026-05"),
        ("20260503 final.csv", "2026-05-03"),
        ("plan_20260503120000.csv", "2026-05-03"),
        ("2026-05-03_plan.parquet", "2026-05-03"),
        ("plan 3 May 2026.csv", "2026-05-03"),
        ("plan 23.05.2026.csv", "2026-05-23"),
        ("plan_2026-W19.csv", "2026-05-04"),
        ("plan 2026 Q2.csv", "2026Q2"),
    ],
)
def test_the_date_in_a_name(name, date):
    assert format_time(name_dates([Path(name)], None, "")[0][0]) == date


@pytest.mark.parametrize(
    "name", ["plan.csv", "plan_2026.csv", "plan 12.csv", "2026-05_to_2027-04.csv", "03-05-2026.csv"]
)
def test_a_name_without_one_clear_date_is_refused_by_name(name):
    with pytest.raises(EvaluationError, match=name):
        name_dates([Path(name)], None, "")


def test_plans_in_any_format_and_layout_are_stacked_and_other_files_counted():
    save("plan_2026-01", "SKU,ds,Stat,final,comment  007,2026-01-01,1,,  007,2026-02-01,2,,final")
    wide = pd.DataFrame({"sku": "007", "Step": STAGES, "Feb 2026": [3, 4], "Mar 2026": [5, None]})
    wide.to_excel("plans/Plan Feb 2026.xlsx", index=False)
    long = {"sku": 7, "ds": pd.Timestamp("2026-03-01"), "stage": "stat", "units": [6.0]}
    pl.DataFrame(long).write_parquet("plans/plan_2026-03-09.parquet")
    for name in ("~$Plan Feb 2026.xlsx", "README.md", "notes.txt", "review.toml"):
        Path("plans", name).write_text("not a table")
    with collect_diagnostics() as notes:
        inputs = read()
    assert rows_of(inputs.forecasts, "snapshot", "sku", "ds", *STAGES) == [
        "2026-01 007 2026-01-01 1.0 ",
        "2026-01 007 2026-02-01 2.0 ",
        "2026-02 007 2026-02-01 3.0 4.0",
        "2026-02 007 2026-03-01 5.0 ",
        "2026-03-09 7 2026-03-01 6.0 ",
    ]
    assert inputs.snapshot_col == "snapshot"
    assert {note.reason: note.count for note in notes}["skipped_files"] == 4


def test_a_column_of_snapshots_comes_before_the_name_and_keeps_its_months():
    save("all_2020-01", "sku,snapshot,2026-02,2026-03  A,Jan 2026,1,2  A,Feb 2026,3,4")
    assert rows_of(read([]).forecasts, "snapshot", "ds", "forecast") == [
        "2026-01 2026-02-01 1.0",
        "2026-01 2026-03-01 2.0",
        "2026-02 2026-02-01 3.0",
        "2026-02 2026-03-01 4.0",
    ]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        (
            "plan_2026-01-20",
            r"plan_2026-01-20.csv and .*plan_2026-01.csv are two plans",
        ),
        ("plan_final", "plan_final.csv: Its name holds no date"),
    ],
)
def test_a_plan_that_has_no_month_of_its_own_is_refused_by_name(other, message):
    for name in ("plan_2026-01", other):
        save(name, "sku,ds,stat,final  A,2026-02-01,1,1  A,2026-03-01,1,1")
    with pytest.raises(EvaluationError, match=message):
        read()


def test_weekly_plans_may_share_a_month():
    for day in ("2026-01-05", "2026-01-12"):
        save(f"plan_{day}", f"sku,ds,stat,final  A,{day},1,1")
    assert read(freq="W").forecasts["snapshot"].dt.day.tolist() == [5, 12]
    save("plan_2026-01-14", "sku,ds,stat,final  A,2026-01-12,1,1")
    with pytest.raises(EvaluationError, match=r"01-12.csv and .*01-14.csv are two plans"):
        read(freq="W")


@pytest.mark.advice("absent_columns")
def test_a_stage_that_some_files_lack_warns_and_one_that_all_lack_is_refused():
    save("2026-01", "sku,ds,stat,final  A,2026-02-01,1,2")
    save("2026-02", "sku,ds,stat,agreed  A,2026-02-01,3,4")
    with pytest.warns(EvaluationWarning, match="no column 'final': '2026-02.csv'"):
        np.testing.assert_array_equal(read().forecasts["final"], [2, np.nan])
    save("2026-02", "sku,ds,stat,final  A,2026-02-01,3,4")
    assert read().forecasts["final"].tolist() == [2, 4]
    with pytest.raises(EvaluationError, match=r"2026-01\.csv.*'override'"):
        read(["stat", "override"])


def test_the_item_master_supplies_the_columns_that_the_files_lack():
    write(
        items="Category;SKU;Price;stat  Tea;007;1,50;x  Jam;008;;y", sales="sku,ds,y  007,2026-01,5"
    )
    save("2026-01", "sku,ds,stat,final,price  007,2026-01,1,2,9")
    inputs = read(
        hierarchy=["category,sku"],
        items=Path("items.csv"),
        price="price",
        actuals=[Path("sales.csv")],
    )
    assert rows_of(inputs.items, *inputs.items) == ["Jam 008 ", "Tea 007 1.5"]
    assert set(inputs.forecasts) == {"sku", "ds", "snapshot", *STAGES}


def test_restated_actuals_are_dated_by_their_names():
    save("2026-01", "sku,ds,stat,final  A,2026-01,1,2")
    Path("sales").mkdir()
    write(
        **{"sales/2026-02": "sku,ds,y  A,2026-01,5", "sales/2026-03": "sku,2026-01,2026-02  A,6,7"}
    )
    with collect_diagnostics() as notes:
        inputs = read(actuals=[Path("sales")], as_of_col="published")
    assert rows_of(inputs.actuals, "published", "ds", "y") == [
        "2026-02 2026-01-01 5.0",
        "2026-03 2026-01-01 6.0",
        "2026-03 2026-02-01 7.0",
    ]
    assert "from 2026-02 to 2026-03" in " ".join(info_messages(notes))


def test_repeated_actuals_are_stacked_unless_they_overlap():
    write(
        plan="sku,ds,plan  A,1,100  A,2,100  B,1,50  B,2,50",
        a="sku,ds,y  A,1,90  A,2,110",
        b="sku,ds,y  B,1,50  B,2,50",
        c="sku,ds,y  A,2,110  B,1,50  B,2,50",
    )
    line = "plan.csv --hierarchy sku --absent zero --metric wape --actuals a.csv --actuals "
    assert table_of(command(line + "b.csv"))["plan"][0] == close(20 / 300)
    assert "a.csv and c.csv have 1 rows in common" in refusal(command(line + "c.csv"))


@pytest.mark.parametrize("models", [[], ["stat"]])
def test_a_column_that_holds_another_files_stages_names_the_stage_of_each_row(models):
    save("2026-01", "sku,ds,stat,final  A,2026-01,1,2")
    save("2026-02", "sku,ds,Key figure,units  A,2026-02,stat,3  A,2026-02,final,4")
    numbers = read(models).forecasts.select_dtypes("number").to_dict("list")
    assert numbers == {"stat": [1, 3]} | ({} if models else {"final": [2, 4]})


def test_transactions_in_a_folder_of_parquet_parts_may_share_a_day():
    write(plan="sku,ds,plan  A,1,10")
    for number, units in enumerate([3, 4]):
        pl.DataFrame({"sku": "A", "ds": 1, "y": [units]}).write_parquet(f"plans/{number}.parquet")
    assert (
        table_of(command("plan.csv --actuals plans --hierarchy sku --metric mae"))["plan"][0] == 3
    )


def test_months_are_dated_like_the_other_plans_and_two_datings_are_refused():
    write(sales="sku,ds,y  A,2026-01-05,1  A,2026-01-06,1")
    save("2026-01", "sku,ds,stat  A,2026-01-31,1  A,2026-02-28,1")
    save("2026-02", "sku,ds,stat  A,Feb 2026,1  A,Mar 2026,1")
    assert read([], actuals=[Path("sales.csv")]).forecasts["ds"].dt.is_month_end.all()
    save("2026-02", "sku,ds,stat  A,2026-02-01,1  A,2026-03-01,1")
    with pytest.raises(EvaluationError, match=r"2026-02\.csv dates each month by its first day"):
        read([], freq=None)


def test_a_workbook_that_lacks_the_sheet_named_for_all_warns():
    for month, sheet in (("2026-01", "Final"), ("2026-02", "Draft")):
        plan = pd.DataFrame({"sku": ["A"], "ds": month, "stat": 1})
        plan.to_excel(f"plans/{month}.xlsx", sheet_name=sheet, index=False)
    with pytest.warns(EvaluationWarning, match=r"2026-02\.xlsx: It has no sheet 'Final'"):
        read([], sheet=["Final"])
