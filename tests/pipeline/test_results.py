"""Intervals, segments, benchmarks, the recommendation and the top series on the command line."""

import math
import re
from pathlib import Path

import pandas as pd
import pytest
from command_line import command, refusal, run, sheets_of, table_of, write
from helpers import close

from hiereval import HierarchicalEvaluation
from hiereval.metrics.registry import BY_NAME
from hiereval.summary.averages import AVERAGES

SIZES = "unique_id,ds,y,stat,planner  Big,1,1000,1100,1200  Small,1,2,4,3  Mid,1,100,900,150"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(sizes=SIZES)


def write_backtest():
    """Twelve origins. stat misses by 4, and final by 1 and 2 in turn."""
    rows = [f"A,{t},{t - 1},{t},{t + 4},{t + 1 + t % 2}" for t in range(1, 13)]
    write(backtest="  ".join(["unique_id,ds,cutoff,y,stat,final", *rows]))


def test_an_interval_stands_beside_each_model():
    write_backtest()
    table = table_of(command("backtest.csv --metric mae --confidence 90"))
    scores = HierarchicalEvaluation(["mae"]).score(pd.read_csv("backtest.csv"), None, None)
    assert list(table)[-3:] == ["final", "final-lo-90", "final-hi-90"]
    value, lower, upper = table.iloc[0, -3:]
    assert lower < value == 1.5 < upper
    assert [lower, upper] == close(scores.table(confidence=90).iloc[0, -2:].tolist())


def test_the_recommendation_goes_by_rmse_and_never_spoils_a_table_for_programs():
    write_backtest()
    line = "backtest.csv --benchmark stat --recommend"
    verdict = f"{math.sqrt(2.5) / 4:.3f} times that of 'stat'"
    assert verdict in run("evaluate", *line.split()).stdout
    as_csv = command(line)
    assert verdict in as_csv.stderr
    assert len(table_of(as_csv)) == 2
    assert verdict in run("evaluate", *line.split(), "--output", "out.xlsx").stdout
    assert verdict in sheets_of("out.xlsx")["Notes"]["note"][0]


def test_the_top_series_are_ranked_by_the_errors_of_the_models_other_than_the_benchmark():
    assert table_of(command("sizes.csv --top 2"))["unique_id"].tolist() == ["Mid", "Big"]
    top = table_of(command("sizes.csv --top 9 --benchmark stat"))
    assert top["unique_id"].tolist() == ["Big", "Mid", "Small"]
    assert top["planner"].tolist() == [200, 50, 1]
    assert top["planner-share"].tolist() == close([200 / 251, 50 / 251, 1 / 251])


def test_the_top_series_are_bottom_series_at_the_finest_frequency():
    write(plan="store,ds,y,fc  A,1,10,13  A,2,10,7  B,1,10,12  B,2,10,12")
    top = table_of(command("plan.csv --hierarchy store --agg-order 2 --top 1"))
    assert top[["unique_id", "fc", "fc-share"]].to_numpy().tolist() == [["A", 6, 0.6]]


def test_classes_of_demand_come_from_the_history_alone():
    sales = {"steady": [5, 6, 5, 4, 500], "spare": [1, 0, 0, 1, 1]}
    rows = [f"{name},{t},{y}" for name, own in sales.items() for t, y in enumerate(own)]
    write(sales="  ".join(["unique_id,ds,y", *rows]), plan="unique_id,ds,fc  steady,4,5  spare,4,3")
    table = table_of(command("plan.csv --actuals sales.csv --segments demand --metric mae"))
    assert dict(zip(table["segment"], table["fc"], strict=True)) == {
        "intermittent": 2,
        "smooth": 495,
    }


@pytest.mark.parametrize(
    ("options", "metric", "expected"),
    [
        ("--metric WAPE --agg pooled", "wape-pooled", 251 / 1102),
        ("--metric pbias", "pbias", 251 / 1102),
        ("--under 4 --over 3 --stock point", "newsvendor_cost", 251),
        ("--metric adjustment_payoff --benchmark Stat", "adjustment_payoff", 590_002 / 572_501),
    ],
)
def test_metrics_and_their_options(options, metric, expected):
    table = table_of(command(f"sizes.csv {options}")).set_index("metric")
    assert table["planner"][metric] == close(expected)


def test_costs_without_a_quantile_name_the_way_out():
    assert "--stock point" in command("sizes.csv --under 4").stderr


def test_the_seasonal_naive_benchmark_takes_the_seasonality():
    write(sales="unique_id,ds,y  A,1,2  A,2,9  A,3,6", plan="unique_id,ds,fc  A,3,7")
    line = "plan.csv --actuals sales.csv --metric mae --benchmark seasonalnaive"
    assert "--seasonality" in refusal(command(line))
    result = command(f"{line} --seasonality 2")
    assert (table_of(result)["fc"][0], "Warning" in result.stderr) == (1 / 4, False)


def test_each_family_meets_its_own_base_in_the_table_and_at_the_gate():
    write(plan="unique_id,ds,y,A,A/OLS,B,B/OLS  x,1,10,14,12,11,12")
    result = command("plan.csv --metric mae --benchmark base --fail-above 2.5")
    assert table_of(result).iloc[0, 2:].tolist() == close([1, 0.5, 1, 2])
    failed = command("plan.csv --metric mae --benchmark base --fail-above 1")
    assert (failed.exit_code, re.findall("Failed: '(.*?)'", failed.stderr)) == (1, ["B/OLS"])


def test_the_gate_judges_the_pooled_wape_that_leads_a_hierarchy():
    write(plan="store,ds,y,stat,final  A,1,500,600,620  B,1,20,30,21")
    failed = command("plan.csv --hierarchy store --benchmark stat --fail-above 1")
    assert re.findall(r"Failed: .* overall (\S+) of ([\d.]+)", failed.stderr) == [
        ("wape-scaled-pooled", "1.1")
    ]


@pytest.mark.parametrize("orders", ["month=MS,day=1", "month,1", "MS,1"])
def test_calendar_periods_have_their_true_lengths(orders):
    days = pd.date_range("2023-01-01", "2023-02-28")
    pd.DataFrame({"unique_id": "A", "ds": days, "y": 1, "fc": 2}).to_csv("days.csv", index=False)
    table = table_of(command(f"days.csv --metric mae --agg-order {orders}"))
    assert table["fc"].tolist()[:2] == [(31 + 28) / 2, 1]


def test_observed_times_are_steps():
    write(plan="unique_id,ds,y,fc  A,2024-01-28,1,2  A,2024-02-25,1,2  A,2024-03-31,1,2")
    table = table_of(command("plan.csv --metric mae --by horizon --freq observed"))
    assert table["horizon"].tolist() == [1, 2, 3]


def test_what_was_read_goes_to_standard_error():
    result = command("sizes.csv --verbose")
    assert "Models: 'stat', 'planner'" in result.stderr
    assert len(table_of(result)) == 2


def test_a_note_from_reading_is_shown_and_kept_in_the_workbook():
    Path("dash.csv").write_text("unique_id,ds,y,fc\nA,1,-,2\nA,2,4,2\n")
    assert run("evaluate", "dash.csv", "--output", "out.xlsx").stderr.count("Note: ") == 1
    notes = sheets_of("out.xlsx")["Notes"].set_index("about")["note"]
    assert "dash is read as 0" in notes["Note"]


def test_the_help_names_every_metric_and_average():
    words = set(re.findall(r"\w+", run("evaluate", "--help").stdout))
    assert {*BY_NAME, *AVERAGES} <= words


@pytest.mark.parametrize(
    ("options", "advice"),
    [
        ("--recommend", "--benchmark"),
        ("--top 0", "from 1 up"),
        ("--confidence 0.95", "--confidence is 0.95"),
        ("--segments demand", "--actuals or --train"),
        ("--segments absent.csv", "No such file"),
        ("--agg-order a=2,a=1", "repeats a name"),
    ],
)
def test_bad_options_name_flags(options, advice):
    assert advice in refusal(command(f"sizes.csv {options}"))


def test_the_report_takes_the_confidence_and_the_segments():
    write_backtest()
    write(classes="unique_id,segment  A,perishable")
    options = "--benchmark stat --confidence 80 --segments classes.csv --report report.html"
    assert command(f"backtest.csv {options}").exit_code == 0
    page = Path("report.html").read_text("utf-8")
    assert "80% interval" in page
    assert "perishable" in page
