"""Each doubt about times is pointed out, and its advice gives the right number."""

import numpy as np
import pandas as pd
import pytest
from helpers import KINDS, as_kind, close, evaluate, history, long, overall, quiet, warns

from hiereval import EvaluationError, HierarchicalEvaluation, sum_up


def reasons(evaluators, *frames, **options):
    excluded = HierarchicalEvaluation(evaluators).score(*frames, **options).excluded
    return dict(zip(excluded["reason"], excluded["count"], strict=True))


def series(times, y, name="A", **columns):
    return pd.DataFrame({"unique_id": name, "ds": times, "y": np.asarray(y, float), **columns})


def horizons(frame, **options):
    return evaluate(["mae"], frame, by="horizon", **options)["horizon"].tolist()


RESTATED = series([1, 2, 2, 3], [5, 10, 20, 7], cutoff=[0, 0, 1, 1], P=12)


@pytest.mark.advice("contradicting_windows")
@pytest.mark.parametrize("kind", KINDS[:2])
def test_windows_that_disagree_on_an_actual_are_scored_as_given(kind):
    for actuals in (None, RESTATED.drop(columns="P")):
        frame = as_kind(RESTATED[::-1] if actuals is None else RESTATED.drop(columns="y"), kind)
        with warns(r"different actuals.*2 of 4 rows.*\('A', 2\)"):
            table = HierarchicalEvaluation(["mae"]).evaluate(frame, actuals, None)
        assert table["P"].to_list() == [(7 + 2 + 8 + 5) / 4]
    latest = series([1, 2, 3], [5, 20, 7])
    table = HierarchicalEvaluation(["mae"]).evaluate(RESTATED.drop(columns="y"), latest, None)
    assert overall(table) == [(7 + 8 + 8 + 5) / 4]


def test_windows_agree_through_float32_and_across_series():
    frame = RESTATED.assign(y=[5, 0.1, float(np.float32(0.1)), 7])
    other = frame.assign(unique_id="B", y=2 * frame["y"])
    assert reasons(["mae"], pd.concat([frame, other]), None, None) == {}


@pytest.mark.advice("ambiguous_cutoff")
@pytest.mark.parametrize("freq", ["MS", "QS"])
def test_a_cutoff_inside_a_period_that_the_history_holds_has_two_readings(freq):
    actuals = series(pd.date_range("2024-01-01", periods=4, freq=freq), [40, 50, 95, 100])
    start = actuals["ds"][2]
    frame = actuals[3:].assign(P=110, cutoff=start + pd.Timedelta(days=2))
    with warns("inside a period.*leave that period out.*If the model saw it.*first day"):
        assert overall(evaluate(["mae"], frame, Y_df=actuals, benchmark="Naive")) == close([0.2])
    moved = frame.assign(cutoff=start)
    assert overall(evaluate(["mae"], moved, Y_df=actuals, benchmark="Naive")) == close([2])
    # Both readings give one number if the history is not read, or lacks that period.
    assert reasons(["mae"], frame, None, None, actuals) == {"cutoff_inside_period": 1}
    assert reasons(["mase"], frame, None, None, actuals[:2]) == {"cutoff_inside_period": 1}


@pytest.mark.advice("starts_with_actuals")
def test_a_plan_that_starts_with_the_actuals():
    plan = long(y={"A": [40, 50, 100, 100, 100]}, P={"A": [40, 50, 100, 130, 130]})
    with warns(r"leading periods of 'P' equal the actuals.*drop their rows"):
        assert overall(evaluate(["wape"], plan)) == close([60 / 390])
    assert overall(evaluate(["wape"], plan[3:])) == close([0.3])


def test_one_copied_period_shows_in_many_series_though_one_is_new():
    y = {name: [name, 5, 6] for name in range(10)}
    plan = long(y=y | {"new": [1, 1]}, P={n: [n, 7, 7.5] for n in y} | {"new": [2, 3]})
    with warns("leading periods"):
        assert reasons(["mae"], plan.assign(cutoff=0), None, None) == {"starts_with_actuals": 9}


@pytest.mark.parametrize(
    ("y", "forecast"),
    [
        ([[4, 4, 4, 9]], [[4, 4, 4, 4]]),
        ([[0, 0, 0, 9]], [[0, 0, 0, 4]]),
        ([[1, 2, 9, 9]], [[1, 2, 3, 4]]),
        ([[1, 2, 3, 9], [5, 6, 7, 8]], [[1, 2, 3, 4], [6, 6, 7, 9]]),
    ],
    ids=["flat", "zeros", "two hits", "one series of two"],
)
def test_chance_hits_are_no_copies(y, forecast):
    frame = long(y=dict(enumerate(y)), P=dict(enumerate(forecast)))
    assert reasons(["mae"], frame, None, None) == {}


@pytest.mark.advice("uneven_horizons")
@pytest.mark.parametrize("starts", [(0, 5, 10, 15), (0, 12), (2, 3, 4, 8, 9)])
def test_a_holiday_inside_a_window(starts):
    days = pd.bdate_range("2024-06-14", "2024-07-31").drop(pd.Timestamp("2024-07-04"))
    frame = pd.concat(series(days[i + 1 : i + 6], [1] * 5, cutoff=days[i], P=2) for i in starts)
    with warns('equal length got different horizons.*freq="observed"'):
        assert horizons(frame) == [1, 2, 3, 4, 5, 6]
    assert horizons(frame, freq="observed") == [1, 2, 3, 4, 5]
    assert horizons(frame, freq="B") == [1, 2, 3, 4, 5, 6]


def test_a_row_that_one_window_lacks_is_no_holiday():
    frame = series([1, 3, 2, 3, 7, 8], [1] * 6, cutoff=[0, 0, 1, 1, 6, 6], P=2)
    assert horizons(frame) == [1, 2, 3]


def open_hours(first, last, freq="D"):
    """Sales that rise by 1 an hour and by 100 a day, and forecasts of the last day 50 too high."""
    days, hours = pd.date_range("2024-01-01", periods=12, freq=freq), range(first, last + 1)
    times = [day + pd.Timedelta(hours=hour) for day in days for hour in hours]
    actuals = series(times, [100 * day + hour for day in range(12) for hour in hours])
    return actuals[-len(hours) :].eval("P = y + 50"), actuals


@pytest.mark.parametrize("hours", [(6, 17), (9, 14)])
def test_closed_hours_that_cost_no_difference_give_no_warning(hours):
    frame, actuals = open_hours(*hours)
    assert overall(evaluate(["mase"], frame, Y_df=actuals, seasonality=24)) == [0.5]
    assert "unused_absent_rows" in reasons(["mase"], frame, None, None, actuals, seasonality=24)


@pytest.mark.advice("closed_times", "absent_rows")
def test_the_advice_on_closed_hours_gives_the_new_lag():
    frame, actuals = open_hours(6, 17, "B")
    with warns("history lacks|gaps that recur") as caught:
        evaluate(["mase"], frame, Y_df=actuals, seasonality=24)
    advice = 'freq="observed" with seasonality=12 in place of 24'
    assert [advice in str(warning.message) for warning in caught] == [True, True]
    assert overall(evaluate(["mase"], frame, Y_df=actuals, freq="observed", seasonality=12)) == [
        0.5
    ]


@pytest.mark.advice("calendar_lag")
@pytest.mark.parametrize(
    ("hours", "lag", "steps", "expected"), [((9, 16), 24, 8, 0.5), ((0, 0), 7, 5, 0.1)]
)
def test_a_calendar_lag_on_a_grid_of_working_times(hours, lag, steps, expected):
    frame, actuals = open_hours(*hours, "B")
    with warns(f"seasonality={lag} is longer than a.*pass seasonality={steps}"):
        evaluate(["mase"], frame, Y_df=actuals, seasonality=lag)
    assert overall(evaluate(["mase"], frame, Y_df=actuals, seasonality=steps)) == [expected]


def test_holes_that_another_series_fills_are_not_called_closed_times():
    past = history(A=[1, 2, 3, 4], B=[1, 2, 3, 4])[
        lambda rows: rows["y"].ne(3) | rows["unique_id"].eq("A")
    ]
    with warns("history lacks 1 of 8") as caught:
        evaluate(["mase"], long(y={"A": [5], "B": [5]}, P={"A": [6], "B": [6]}), Y_df=past)
    assert "observed" not in str(caught[0].message)


@pytest.mark.advice("mixed_frequencies")
@pytest.mark.parametrize("absent", [None, "zero"])
@pytest.mark.parametrize("horizon", [1, 2])
@pytest.mark.parametrize("freqs", [("MS", "QS"), ("D", "W"), ("W", "MS")])
def test_series_of_different_frequencies(freqs, horizon, absent):
    parts = [
        series(pd.date_range(end="2024-01-07", periods=12, freq=f), range(12), f) for f in freqs
    ]
    frames = [part[-horizon:].eval("P = y + 2") for part in parts]
    with warns("different frequencies|undefined") as caught:
        evaluate(["mase"], pd.concat(frames), Y_df=pd.concat(parts), absent=absent)
    assert any("each frequency in a separate call" in str(each.message) for each in caught)
    assert not any('absent="zero"' in str(warning.message) for warning in caught)
    for frame, part in zip(frames, parts, strict=True):
        assert overall(evaluate(["mase"], frame, Y_df=part, absent=absent)) == [2]


def test_three_years_among_months_are_a_frequency_of_their_own():
    months = pd.date_range("2021-01-01", periods=25, freq="MS")
    actuals = pd.concat([series(months, range(25)), series(months[::12], [1, 2, 4], "B")])
    frame = actuals[actuals["ds"] == months[-1]].eval("P = y + 2")
    with warns("different frequencies.*'B'.*read as zeros"):
        evaluate(["mase"], frame, Y_df=actuals, absent="zero")


def test_an_item_that_sells_once_a_week_is_daily_if_its_forecasts_are():
    sales = pd.concat([series(range(0, 70, 7), [7] * 10), series(range(70), range(70), "B")])
    frame = long(60, P={"A": [1, 1, 1], "B": [1, 1, 1]})
    for forecasts in (frame, frame.assign(cutoff=frame["ds"] - 1)):
        assert "mixed_frequencies" not in reasons(
            ["mase"], forecasts, sales, None, sales, absent="zero"
        )


MONTHS = pd.date_range("2024-01-01", periods=6, freq="MS")


def quarter(months, sold=(50, 50)):
    """A is forecast 300 for 301, and B 400 for 100 in only two of the months."""
    rows = [series(MONTHS[3:], [100, 100, 101], P=100), series(MONTHS[months], sold, "B", P=200)]
    frame = pd.concat(rows)
    return frame.drop(columns="y"), pd.concat(
        [series(MONTHS[:3], [9] * 3), frame.drop(columns="P")]
    )


@pytest.mark.advice("part_bucket")
@pytest.mark.parametrize("order", [[3], ["QS"]])
@pytest.mark.parametrize("cutoff", [{}, {"cutoff": MONTHS[2]}])
@pytest.mark.parametrize("months", [[4, 5], [3, 4], [3, 5]], ids=["launch", "end", "pause"])
def test_a_bucket_with_a_launch_or_an_end_is_scored_where_absent_rows_are_zeros(
    months, cutoff, order
):
    frame, actuals = quarter(months)
    score = HierarchicalEvaluation(["wape"]).score
    with warns('part-filled.*absent="zero"'):
        score(frame.assign(**cutoff), actuals, None, agg_order=order)
    summed = sum_up(frame.assign(**cutoff), actuals, absent="zero")
    for frames in ((frame.assign(**cutoff), actuals, None), summed):
        scores = score(*frames, agg_order=order, absent="zero")
        assert scores.table(agg="pooled")["P"].tolist()[-1] == close(301 / 401)
        assert "completed_bucket" in set(scores.excluded["reason"])


@pytest.mark.parametrize("gap", ["sold with no forecast", "blank forecast", "end of all windows"])
def test_a_bucket_that_lacks_more_than_zeros_is_not_completed(gap):
    frame, actuals = quarter([3, 4])
    if gap == "sold with no forecast":
        actuals = pd.concat([actuals, series(MONTHS[5:], [1], "B")])
    elif gap == "blank forecast":
        frame = pd.concat([frame, pd.DataFrame({"unique_id": "B", "ds": MONTHS[5:], "P": np.nan})])
    else:
        frame = frame[frame["ds"] < MONTHS[5]]
    with quiet():
        found = reasons(["mae"], frame, actuals, None, agg_order=3, absent="zero", missing="drop")
    assert "part_bucket" in found
    assert "completed_bucket" not in found


def test_what_is_read_as_zero_is_counted():
    sales = series([1, 3, 6], [1, 2, 3])
    found = reasons(["mase"], long(5, P={"A": [1, 1]}), sales, None, sales, absent="zero")
    assert found == {"zero_actuals": 1, "zero_history": 2}


def test_an_order_far_beyond_the_data_ends_quickly():
    frame, past = long(y={"A": [1, 2]}, P={"A": [2, 3]}), history(A=[1, 2, 4])
    with pytest.raises(EvaluationError, match="agg_order"):
        evaluate(["mase"], frame, Y_df=past, agg_order=10**12)
    with warns("part-filled"):
        table = evaluate(["mase"], frame, Y_df=past, agg_order=[10**7, 1])
    assert table.loc[table["frequency"] == "k1", "P"].tolist() == close([1 / 1.5])


def test_different_frequencies_show_when_their_series_are_in_different_partitions():
    dask_frames = pytest.importorskip("dask.dataframe")
    times = {freq: pd.date_range(end="2024-01-01", periods=12, freq=freq) for freq in ("MS", "QS")}
    actuals = pd.concat((series(times[f], range(12), f) for f in times), ignore_index=True)
    frame = actuals.groupby("unique_id").tail(2).eval("P = y + 2")
    frame, actuals = (dask_frames.from_pandas(rows, npartitions=4) for rows in (frame, actuals))
    with warns("different frequencies: 1 of 2 series"):
        evaluate(["mase"], frame, Y_df=actuals, absent="zero")
