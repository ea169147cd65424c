"""Every entry point infers the same frequency and reads the same text as a time."""

import io

import numpy as np
import pandas as pd
import pytest
from helpers import KINDS, as_kind, close, evaluate, overall, to_pandas, warns
from typer.testing import CliRunner

from hiereval import (
    EvaluationError,
    HierarchicalEvaluation,
    as_forecasts,
    demand_classes,
    reconcile_backtest,
    sum_up,
)
from hiereval.cli.app import app

UNEVEN = ["BMS", "BME", "SMS", "SME", "bh", "WOM-3FRI", "BQE"]


def times_at(freq, periods, zone=None):
    # pandas wrote these without the E before 2.2.
    old = {"BME": "BM", "SME": "SM", "BQE": "BQ", "bh": "BH"}
    name = old.get(freq, freq) if pd.__version__.startswith("2.1.") else freq
    return pd.date_range("2022-01-01", periods=periods, freq=name, tz=zone), name


def saw_tooth(freq, zone=None):
    times, _ = times_at(freq, 30, zone)
    return pd.DataFrame({"unique_id": "A", "ds": times, "y": 100.0 + 3 * (np.arange(30) % 5)})


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
@pytest.mark.parametrize("freq", UNEVEN)
def test_complete_rows_at_an_uneven_frequency_get_no_zeros(freq, zone):
    actuals = saw_tooth(freq, zone)
    forecasts = actuals.tail(6).drop(columns="y").assign(P=100.0)
    Y_hat_df, Y_df, _ = sum_up(forecasts, actuals, absent="zero")
    assert Y_df["ds"].tolist() == actuals["ds"].tolist()
    # The errors are 12, 0, 3, 6, 9 and 12. The history has 19 rises of 3, and 4 falls of 12.
    table = HierarchicalEvaluation(["mase"]).evaluate(Y_hat_df, Y_df, None, Y_df)
    assert overall(table) == close([7 / ((19 * 3 + 4 * 12) / 23)])
    assert demand_classes(actuals, absent="zero")["segment"].tolist() == ["smooth"]


@pytest.mark.parametrize("freq", ["BMS", "BME", "SMS", "SME", "BQE"])
def test_an_absent_row_is_filled_on_its_own_date(freq):
    actuals = saw_tooth(freq)
    forecasts = actuals.tail(6).drop(columns="y").assign(P=100.0)
    Y_df = sum_up(forecasts, actuals.drop([5, 9]), absent="zero")[1]
    assert Y_df["ds"].tolist() == actuals["ds"].tolist()
    assert np.flatnonzero(Y_df["y"] == 0).tolist() == [5, 9]


def test_a_month_that_a_holiday_moved_keeps_its_date():
    actuals = saw_tooth("BMS").replace({pd.Timestamp("2024-01-01"): pd.Timestamp("2024-01-02")})
    forecasts = actuals.tail(6).drop(columns="y").assign(P=100.0)
    assert sum_up(forecasts, actuals, absent="zero")[1]["ds"].tolist() == actuals["ds"].tolist()


@pytest.mark.parametrize("is_named", [True, False])
@pytest.mark.parametrize("freq", UNEVEN)
def test_lags_are_counted_at_every_frequency_that_is_scored(freq, is_named):
    times, name = times_at(freq, 20)
    lagged = pd.DataFrame({"unique_id": "A", "ds": times[3:], "lag": 3, "P": 1.0})
    forecasts = as_forecasts(lagged, lag_col="lag", freq=name if is_named else None)
    assert forecasts["cutoff"].tolist() == times[:-3].tolist()


@pytest.mark.parametrize("kind", KINDS)
def test_a_business_quarter_that_ends_on_a_sunday_has_its_cutoff_on_friday(kind):
    lagged = pd.DataFrame(
        {"unique_id": "A", "ds": pd.to_datetime(["2024-09-30"]), "lag": 1, "P": 1}
    )
    forecasts = as_forecasts(as_kind(lagged, kind), lag_col="lag", freq=times_at("BQE", 1)[1])
    assert to_pandas(forecasts)["cutoff"].tolist() == [pd.Timestamp("2024-06-28")]


SPELLINGS = {
    "halves": (["2024 H1", "2024 H2", "2025 H2"], [1, 2, 4]),
    "days of the M5": (["d_1913", "d_1914", "d_1916"], [1, 2, 4]),
    "counted weeks": (["Week 99", "Week 100", "Week 102"], [1, 2, 4]),
    "counted weeks that could be years": (["Week 101", "Week 102", "Week 104"], [1, 2, 4]),
    "short years": (["Dec-23", "Jan-24", "Mar-24"], [1, 2, 4]),
    "German months": (["Feb 2024", "Mrz 2024", "Mai 2024"], [1, 2, 4]),
    "quarters": (["Q4-24", "Q1-25", "Q3-25"], [1, 2, 4]),
    "day first": (["30/01/2024", "31/01/2024", "02/02/2024"], [1, 2, 4]),
    "fiscal weeks": (["FY23/24 W51", "FY23/24 W52", "FY24/25 W01"], [1, 2, 3]),
    "labels": (["S2 2023", "S1 2024", "S2 2024"], [1, 2, 3]),
}


def by_horizon_from_files(folder, forecasts, actuals):
    forecasts.to_csv(folder / "P.csv", index=False)
    actuals.to_csv(folder / "actuals.csv", index=False)
    options = ["--metric", "mae", "--by", "horizon", "--format", "csv"]
    paths = [str(folder / "P.csv"), "--actuals", str(folder / "actuals.csv")]
    result = CliRunner().invoke(app, ["evaluate", *paths, *options])
    assert result.exit_code == 0, result.stderr
    return pd.read_csv(io.StringIO(result.stdout))


@pytest.mark.parametrize("is_wide", [False, True])
@pytest.mark.parametrize("name", SPELLINGS)
def test_a_frame_and_a_file_read_the_same_text_alike(name, is_wide, tmp_path):
    times, horizons = SPELLINGS[name]
    actuals = pd.DataFrame({"unique_id": "A", "ds": times, "y": 10.0})
    given = actuals.drop(columns="y").assign(P=[11.0, 12, 13])[::-1]
    if is_wide:
        given = given.pivot(index="unique_id", columns="ds", values="P").reset_index()
    frame = as_forecasts({"P": given}).merge(actuals)
    tables = evaluate(["mae"], frame, by="horizon"), by_horizon_from_files(tmp_path, given, actuals)
    for table in tables:
        assert (table["horizon"].tolist(), table["P"].tolist()) == (horizons, [1, 2, 3])


def test_one_month_by_name_is_a_date_and_not_its_year():
    actuals = pd.DataFrame({"unique_id": "A", "ds": ["2024-02-01", "2024-03-01"], "y": [5, 10]})
    forecasts = pd.DataFrame({"unique_id": ["A"], "ds": "Mrz 2024", "P": 12})
    assert overall(HierarchicalEvaluation(["mae"]).evaluate(forecasts, actuals, None)) == [2]


def test_a_frame_whose_day_and_month_could_be_swapped_is_refused():
    frame = pd.DataFrame({"unique_id": "A", "ds": ["01/02/2024", "01/03/2024"], "y": 1, "P": 2})
    with pytest.raises(EvaluationError, match="day or the month comes first"):
        evaluate(["mae"], frame)


def test_days_with_no_year_are_not_read_as_years():
    history = pd.DataFrame({"unique_id": "A", "ds": ["Jan 30", "Jan 31", "Feb 01"], "y": 1})
    with pytest.raises(EvaluationError, match="not times of one kind"):
        demand_classes(history, absent="zero")


@pytest.mark.parametrize(
    "times",
    [
        ["2024 - W52", "2024 - W53", "2025 - W01", "2025 - W02"],
        ["Gen 8", "Gen 9", "Gen 10", "Gen 11"],
        ["1699 Q3", "1699 Q4", "1700 Q1", "1700 Q2"],
        ["2024/01/02 10", "2024/01/02 11", "2024/01/02 12", "2024/01/02 13"],
    ],
)
def test_the_last_rows_alone_are_read_as_the_whole_column_is(times):
    actuals = pd.DataFrame({"unique_id": "A", "ds": times, "y": [1, 2, 3, 4]})
    forecasts = actuals.tail(2).drop(columns="y").assign(P=5)
    assert overall(HierarchicalEvaluation(["mae"]).evaluate(forecasts, actuals, None)) == [1.5]


def test_a_header_outside_the_calendar_is_still_one_of_the_periods():
    wide = pd.DataFrame({"unique_id": ["A"], "2024-W00": 1, "2024-W01": 2, "2024-W02": 3})
    assert as_forecasts(wide)["forecast"].tolist() == [1, 2, 3]


def test_a_subtotal_with_a_short_year_is_no_period_beside_dates():
    months = dict.fromkeys(pd.to_datetime(["2024-02-01", "2024-03-01"]), 1.0)
    with warns("Q1 24"):
        assert len(as_forecasts(pd.DataFrame({"unique_id": ["A"], **months, "Q1 24": 2.0}))) == 2


def test_a_model_named_like_a_month_stays_a_model_beside_a_column_of_times():
    frame = pd.DataFrame({"item_id": ["A"], "timestamp": pd.Timestamp("2024-01-01"), "dec12": 5.0})
    assert as_forecasts(frame).columns.tolist() == ["unique_id", "ds", "dec12"]


def test_target_times_are_not_made_from_cutoffs_that_are_off_the_step():
    cutoffs = pd.to_datetime(["2024-01-01", "2024-01-29"])
    lagged = pd.DataFrame({"unique_id": "A", "cutoff": cutoffs, "lag": 1, "P": 1.0})
    with pytest.raises(EvaluationError, match="lags cannot be counted"):
        as_forecasts(lagged, lag_col="lag", freq="MS")


@pytest.mark.parametrize(
    ("cutoff", "last_seen"),
    [
        ("2024-03-01", "2024-03-01"),
        ("2024-03-01 12:00", "2024-02-01"),
        ("2024-03-31", "2024-03-01"),
    ],
)
def test_a_reconciler_sees_no_month_that_is_under_way(cutoff, last_seen):
    seen = []

    class Recorder:
        def reconcile(self, Y_hat_df, Y_df, **_):
            seen.append(Y_df["ds"].max())
            return Y_hat_df

    months = pd.date_range("2024-01-01", periods=4, freq="MS")
    fitted = pd.DataFrame({"unique_id": "A", "ds": months, "y": 1.0, "P": 1.0})
    reconcile_backtest(
        Recorder(), fitted.tail(1).assign(cutoff=pd.Timestamp(cutoff)), {}, None, fitted
    )
    assert seen == [pd.Timestamp(last_seen)]
