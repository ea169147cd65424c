"""Snapshots and the windows of a backtest become cutoffs."""

import numpy as np
import pandas as pd
import pytest
from helpers import KINDS, as_kind, close, overall, to_pandas, warns

from hiereval import EvaluationError, HierarchicalEvaluation, as_forecasts
from hiereval.diagnostics import collect_diagnostics
from hiereval.panel.frames import Frame
from hiereval.prepare.origins import read_snapshots

every_kind = pytest.mark.parametrize("kind", KINDS)
MONTHS = pd.date_range("2026-03-01", periods=5, freq="MS")
SALES = pd.DataFrame({"unique_id": "A", "ds": MONTHS[:4], "y": [40.0, 50, 95, 100]})


def plan(snapshot, times):
    return pd.DataFrame({"unique_id": "A", "made": snapshot, "ds": times, "plan": 100.0})


def days(column):
    return [str(time)[:10] for time in column]


def against_naive(forecasts, model="plan", **options):
    evaluation = HierarchicalEvaluation(["mae"])
    return overall(evaluation.evaluate(forecasts, SALES, None, SALES, "Naive", **options), model)


@every_kind
def test_the_month_of_a_snapshot_is_horizon_one_and_earlier_rows_are_counted(kind):
    with collect_diagnostics() as record:
        result = as_forecasts(as_kind(plan("2026-05-12", MONTHS[:4]), kind), snapshot_col="made")
    result = to_pandas(result)
    assert list(result) == ["unique_id", "ds", "cutoff", "plan"]
    assert days(result["ds"]) == ["2026-05-01", "2026-06-01"]
    assert days(result["cutoff"]) == ["2026-04-01"] * 2
    assert [(d.count, d.total) for d in record if d.reason == "past_periods"] == [(2, 4)]
    # Naive is April's 50, so it misses by 45 and 50.
    assert against_naive(result) == close([5 / 95])


@pytest.mark.parametrize(
    ("snapshot", "first", "step", "freq", "cutoff"),
    [
        ("2026-05-01", "2026-05-31", "ME", None, "2026-04-30"),
        ("2026-05-31 23:30", "2026-05-01", "MS", None, "2026-04-01"),
        ("2026-05", "2026-05-31", "ME", "MS", "2026-04-30"),
        ("2026-08-01", "2026-08-03", "BMS", "BMS", "2026-07-01"),
        ("2026-05-30", "2026-05-29", "BME", "BME", "2026-04-30"),
        ("2026-05-12", "2026-04-01", "QS", None, "2026-01-01"),
        ("2026 Q2", "2026-06-30", "QE", None, "2026-03-31"),
        ("2026-01-12", "2025-07-01", "YS-JUL", "YS-JUL", "2024-07-01"),
        ("2026-05-12 15:00", "2026-05-12", "D", None, "2026-05-11"),
        ("2026-05-16", "2026-05-18", "B", "B", "2026-05-15"),
        # 10 May 2026 is a Sunday.
        ("2026-05-12", "2026-05-10", "7D", "W-SAT", "2026-05-03"),
        ("2026-05-12", "2026-05-10", "7D", "W-SUN", "2026-05-10"),
        ("2026-05-17", "2026-05-11", "7D", "W-SUN", "2026-05-04"),
    ],
)
def test_a_snapshot_is_placed_in_its_period_whichever_day_dates_it(
    snapshot, first, step, freq, cutoff
):
    step = {
        "ME": pd.offsets.MonthEnd(),
        "QE": pd.offsets.QuarterEnd(),
        "BME": pd.offsets.BMonthEnd(),
    }.get(step, step)
    step = pd.offsets.YearBegin(month=7) if step == "YS-JUL" else step
    frame = plan(snapshot, pd.date_range(first, periods=3, freq=step))
    assert set(days(as_forecasts(frame, snapshot_col="made", freq=freq)["cutoff"])) == {cutoff}


def test_a_snapshot_with_a_zone_is_read_on_its_own_clock():
    frame = plan(pd.Timestamp("2026-05-01 00:30", tz="Europe/Berlin"), MONTHS)
    assert set(days(as_forecasts(frame, snapshot_col="made")["cutoff"])) == {"2026-04-01"}


def test_numbered_steps_take_numbered_snapshots():
    result = as_forecasts(plan(5, [4, 5, 6]), snapshot_col="made")
    assert result[["ds", "cutoff"]].to_numpy().tolist() == [[5, 4], [6, 4]]


@every_kind
def test_months_across_the_columns_and_a_row_for_each_stage_keep_blank_overrides(kind):
    wide = pd.DataFrame(
        {
            "sku": ["007"] * 6,
            "made": ["2026-05"] * 3 + ["2026-06"] * 3,
            "stage": ["stat", "override", "finance"] * 2,
            "2026-05": [10, np.nan, np.nan, 9, 9, np.nan],
            "2026-06": [11, 15, np.nan, 12, np.nan, np.nan],
        }
    )
    result = to_pandas(as_forecasts(as_kind(wide, kind), snapshot_col="made", model_col="stage"))
    assert [day[:7] for day in days(result["cutoff"])] == ["2026-04", "2026-04", "2026-05"]
    assert result["ds"].tolist() == ["2026-05", "2026-06", "2026-06"]
    expected = [[10, np.nan, np.nan], [11, 15, np.nan], [12, np.nan, np.nan]]
    np.testing.assert_array_equal(result[["stat", "override", "finance"]], expected)


def test_a_frame_of_a_few_overrides_takes_its_periods_from_the_other_frames():
    stat = plan("2026-04-10", MONTHS).drop(columns="unique_id").assign(sku="A", finance=None)
    result = as_forecasts({"stat": stat, "override": stat.iloc[[1, 4]]}, snapshot_col="made")
    assert days(result["cutoff"]) == ["2026-03-01"] * 4
    np.testing.assert_array_equal(result["override"], [100, np.nan, np.nan, 100])
    assert result["finance"].isna().all()


@pytest.mark.advice("snapshot_may_be_cutoff")
def test_a_snapshot_on_the_last_day_of_a_month_that_it_skips_may_be_a_cutoff():
    frame = plan(pd.Timestamp("2026-05-31"), MONTHS[3:]).assign(plan=110)
    with warns("2026-05-31, is the last day of a period.*cutoff_col"):
        assert against_naive(as_forecasts(frame, snapshot_col="made")[:1]) == close([10 / 50])
    # As a cutoff it has seen May's 95, and Naive misses June by 5.
    assert against_naive(frame[:1], cutoff_col="made") == close([2])


@pytest.mark.parametrize(
    ("frame", "options", "message"),
    [
        (
            plan("2026-05-12", pd.date_range("2026-05-10", periods=2, freq="7D")),
            {},
            "last day in freq",
        ),
        (
            plan("2026-05", pd.date_range("2026-05-10", periods=2, freq="7D")),
            {"freq": "W"},
            "spans several",
        ),
        (
            plan("2026-05-12", MONTHS + pd.Timedelta(days=24)),
            {},
            "not all the first, or all the last",
        ),
        (plan("2027-05-12", MONTHS), {}, "Every row is for a period that had ended"),
        (plan("2026-05-12", MONTHS), {"time_col": "made"}, "holds the times"),
        (plan(202605, MONTHS), {}, "'made' of forecasts holds integers"),
        (plan(202601, [202601, 202602]), {}, "look like dates"),
        (plan([None, *MONTHS[:4]], MONTHS), {}, "'made' of forecasts has missing values"),
        (plan("2026-05-12", MONTHS).assign(cutoff=MONTHS[0]), {}, "Leave out snapshot_col"),
        (plan("2026-05-12", MONTHS).assign(lag=1), {"lag_col": "lag"}, "Pass one of them"),
        (
            pd.concat([plan("2026-05-02", MONTHS), plan("2026-05-20", MONTHS)]),
            {},
            "snapshots '2026-05-02', '2026-05-20', which start in the same period",
        ),
    ],
)
def test_snapshots_that_cannot_be_placed_are_refused(frame, options, message):
    with pytest.raises(EvaluationError, match=message):
        as_forecasts(frame, snapshot_col="made", **options)


def test_a_snapshot_dated_by_its_month_is_taken_on_its_last_day():
    frame = pd.concat(plan(made, MONTHS) for made in ("2026-04", "2026-05-20", "2026-05-02"))
    found = read_snapshots(Frame(frame, "plans"), "made", "ds", None)
    assert days(found.days.astype("M8[us]")) == ["2026-04-30", "2026-05-02", "2026-05-20"]
    assert days(found.cutoffs.astype("M8[us]")) == ["2026-03-01", "2026-04-01", "2026-04-01"]


def folds(name):
    return pd.DataFrame({"unique_id": "A", "ds": MONTHS[2:4], name: [0, 1], "plan": [85.0, 110]})


@every_kind
@pytest.mark.parametrize(("name", "window_col"), [("fold", None), (".id", None), ("run", "run")])
def test_each_window_has_its_own_naive_forecast(kind, name, window_col):
    result = to_pandas(as_forecasts(as_kind(folds(name), kind), window_col=window_col))
    assert list(result) == ["unique_id", "ds", "cutoff", "plan"]
    assert against_naive(result) == close([(10 + 10) / (45 + 5)])


def test_windows_may_overlap_and_start_at_other_times_in_each_series():
    frame = pd.DataFrame(
        {
            ".id": [1, 1, 2, 2] * 2,
            "State": list("NNNNSSSS"),
            "day": ["Mon", "Tue", "Tue", "Wed", "Wed", "Thu", "Thu", "Fri"],
            ".model": "ets",
            "ds": [1, 2, 2, 3, 3, 4, 4, 5],
            ".mean": np.arange(8.0),
        }
    )
    assert as_forecasts(frame).sort_values("ets")["cutoff"].tolist() == [0, 0, 1, 1, 2, 2, 3, 3]


def test_a_fold_beside_a_cutoff_changes_nothing():
    assert set(as_forecasts(folds("fold").assign(cutoff=MONTHS[0]))["cutoff"]) == {MONTHS[0]}


@pytest.mark.advice("guessed_step")
def test_single_steps_that_lie_apart_do_not_show_the_step():
    frame = folds("fold").assign(ds=MONTHS[[1, 3]])
    with warns("2 months between windows.*freq"):
        as_forecasts(frame)
    assert against_naive(as_forecasts(frame, freq="MS")) == close([(35 + 10) / (10 + 5)])
