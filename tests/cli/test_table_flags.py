"""The flags that slice, weigh and date the rows, and the record of what a run assumed."""

import math
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from command_line import command, refusal, run, sheets_of, table_of, write
from helpers import close

# fc misses by 1, 3 and 8, and base by 2 throughout.
ROWS = "unique_id,ds,y,Promo,w,base,fc  A,1,10,0,3,12,11  A,2,10,1,1,12,13  A,3,10,1,0,12,18"
ITEMS = "sku,category,price  A,tea,1  B,tea,100"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(f=ROWS, items=ITEMS)


def values(line, *columns):
    result = command(line if "--metric" in line else f"{line} --metric mae")
    assert "Warning" not in result.stderr
    return table_of(result)[[*columns, "fc"]].to_numpy().tolist()


@pytest.mark.parametrize(
    ("options", "key", "expected"),
    [
        ("--by ds", "ds", [[1, 1], [2, 3], [3, 8]]),
        ("--by promo", "promo", [[0, 1], [1, 5.5]]),
        ("--horizons 1,1-2,2-3", "horizon", [["1", 1], ["1-2", 2], ["2-3", 5.5]]),
        ("--last 2", "metric", [["mae", 5.5]]),
        ("--weight-col w", "metric", [["mae", 1.5]]),
        ("--last 1 --transform log1p", "metric", [["mae(log1p)", close(math.log(19 / 11))]]),
        ("--benchmark base --agg wins --by ds", "ds", [[1, 1], [2, 0], [3, 0]]),
    ],
)
def test_a_question_of_the_rows(options, key, expected):
    assert values(f"f.csv --model fc {options}", key) == expected


def test_a_label_of_the_actuals_is_inherited_by_the_totals():
    write(
        plan="sku,ds,fc  A,1,11  B,1,12  A,2,14  B,2,14",
        sales="sku,ds,y,season  A,1,10,low  B,1,10,low  A,2,10,high  B,2,10,high",
    )
    table = values("plan.csv --actuals sales.csv --hierarchy sku --by season", "level", "season")
    assert sorted(table)[2:4] == [["Total", "high", 8], ["Total", "low", 3]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--by prmo", "Unknown key in --by 'prmo'"),
        ("--horizons 1-x", "as in 1,1-6,7-12"),
        ("--last 0", "from 1 up"),
        ("--weight-col v", "'v'"),
        ("--price price", "without --items"),
        ("--benchmark base --agg wins --recommend", "--agg wins"),
        ("--benchmark base --agg wins --fail-above 1", "--agg wins"),
    ],
)
def test_a_question_that_has_no_answer(options, message):
    assert message in refusal(command(f"f.csv --model fc {options}"))


@pytest.mark.parametrize(
    "options", ["--sheet S", "--encoding cp1250", "--top 1 --by horizon", "--train f.csv"]
)
def test_a_flag_that_nothing_reads_warns_once(options):
    (warning,) = command(f"f.csv --model fc --metric mae {options}").stderr.splitlines()
    assert options.split()[0] in warning
    assert "has no effect" in warning


@pytest.mark.parametrize(("name", "flag"), [("fold", "--model fc"), ("run", "--window-col run")])
def test_the_windows_of_a_backtest_each_have_their_own_naive(name, flag):
    write(
        plan=f"unique_id,ds,{name},fc  A,2024-05,0,85  A,2024-06,1,110",
        sales="unique_id,2024-03,2024-04,2024-05,2024-06  A,40,50,95,100",
    )
    assert values(f"plan.csv --actuals sales.csv --benchmark Naive {flag}") == [[close(20 / 50)]]


@pytest.mark.parametrize("plans", ["plans --snapshots", "all.csv --snapshot-col made"])
def test_saved_plans_and_restated_sales_in_money(plans):
    Path("plans").mkdir()
    write(
        all="made,sku,ds,fc  2026-05-04,A,2026-04,9  2026-05-04,A,2026-05,120  "
        "2026-05-04,B,2026-05,5",
        sales="sku,ds,y,known  A,2026-05,70,2026-06-01  B,2026-05,10,2026-06-01  "
        "A,2026-05,100,2026-07-01  B,2026-05,10,2026-07-01",
        **{"plans/2026-05": "sku,ds,fc  A,2026-04,9  A,2026-05,120  B,2026-05,5"},
    )
    line = "--actuals sales.csv --as-of-col known --items items.csv --price price --by horizon"
    table = values(f"{plans} {line} --hierarchy category,sku --metric pbias", "level", "horizon")
    assert table[0] == ["Total", 1, close((620 - 1100) / 1100)]


def test_weights_by_item_reach_a_hierarchy_that_the_item_master_completes():
    write(plan="sku,store,ds,y,fc  A,N,1,10,11  B,N,1,10,15", w="sku,weight  A,3  B,1")
    line = "plan.csv --items items.csv --hierarchy category,sku,store --weights w.csv"
    assert dict(values(line, "level"))["category/sku/store"] == 2


def test_an_item_with_no_master_row_names_the_file():
    write(plan="sku,ds,y,fc  C,1,10,11")
    message = refusal(command("plan.csv --items items.csv --hierarchy category,sku"))
    assert "items.csv has no row for 'C', from 'sku' of plan.csv" in message


def test_a_feature_that_the_actuals_hold_too_warns():
    write(plan="unique_id,ds,m,temp  A,1,13,9", sales="unique_id,ds,y,temp  A,1,10,9")
    assert "'temp'" in command("plan.csv --actuals sales.csv").stderr.partition("Warning")[2]


def test_every_stage_reaches_the_verbose_text_the_workbook_and_the_report():
    write(plan="Budget  sku,ds,fc  A,3,9", sales="sku,ds,y  A,1,2  A,2,3  A,3,4  A,3,4")
    line = "plan.csv --actuals sales.csv --hierarchy sku --metric mase --seasonality 1 --verbose"
    result = run("evaluate", *line.split(), "--output", "out.xlsx", "--report", "r.html")
    notes = "\n".join(sheets_of("out.xlsx")["Notes"]["note"])
    for text in (result.stderr, notes, Path("r.html").read_text("utf-8")):
        assert "above the header" in text
        assert "added" in text
        assert "lag 1" in text
    assert "assumed: nothing" not in result.stderr
    write(clean="unique_id,ds,y,fc  A,1,10,12")
    assert "assumed: nothing" in command("clean.csv --verbose").stderr


def test_the_workbook_has_each_series_once():
    write(plan="sku,ds,y,fc  A,1,10,11  B,1,10,15")
    run("evaluate", "plan.csv", "--hierarchy", "sku", "--metric", "mae", "--output", "out.xlsx")
    series = sheets_of("out.xlsx")["Series"][["level", "unique_id", "fc"]]
    assert series.to_numpy().tolist() == [["Total", "Total", 6], ["sku", "A", 1], ["sku", "B", 5]]


def test_the_help_starts_with_examples_and_the_common_flags_and_loads_no_pandas():
    code = "import sys; from hiereval.cli.app import app; app(standalone_mode=False); "
    code += "assert not {'pandas', 'polars', 'scipy'} & set(sys.modules)"
    shown = subprocess.check_output(
        [sys.executable, "-X", "utf8", "-c", code, "evaluate", "--help"]
    )
    examples, _, flags = shown.decode().partition("Common")
    assert examples.count("hiereval evaluate ") == 3
    assert flags.index("--benchmark") < flags.index("--id-col")


def test_the_demo_writes_and_runs_a_review():
    result = run("demo", "--review", "example")
    assert (result.exit_code, "Warning" in result.stderr) == (0, False)
    assert "synthetic" in result.stdout
    assert len(pd.read_excel("example/review.xlsx"))


@pytest.mark.parametrize("vintages", [("2001Q1", "2001Q2"), (1, 2)])
def test_a_column_of_vintages_that_no_flag_names_is_pointed_out(vintages):
    rows = "sku,ds,y,vintage  A,1,8,{0}  A,1,10,{1}  A,2,10,{1}  B,1,5,{1}  B,2,5,{1}"
    write(plan="sku,ds,fc  A,1,10  B,1,5", sales=rows.format(*vintages))
    said = command("plan.csv --actuals sales.csv --hierarchy sku").stderr
    assert "--as-of-col" in said.partition("Warning")[2]
