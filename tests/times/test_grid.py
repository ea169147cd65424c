"""The time grid: what decides it, what leaves it alone, and what is said when it is in doubt."""

import tracemalloc
from contextlib import nullcontext
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import KINDS, as_kind, close, errors, evaluate, history, long, overall, warns

import hiereval
from hiereval import EvaluationError, HierarchicalEvaluation
from hiereval.panel.calendar import observe_times
from hiereval.panel.frames import Frame
from hiereval.panel.inputs import ReadOptions, read_inputs
from hiereval.panel.roles import Keys

MAE, MASE = HierarchicalEvaluation(["mae"]), HierarchicalEvaluation(["mase"])


def rising(times, name="A"):
    """Actuals 0, 1, 2, ..., whose naive error is 1."""
    return pd.DataFrame({"unique_id": name, "ds": times, "y": np.arange(len(times), dtype=float)})


def off_by_two(actuals, **columns):
    return actuals.assign(P=actuals["y"] + 2, **columns)


def horizons(frame, actuals=None, past=None, **arguments):
    table = MAE.evaluate(frame, actuals, None, past, by="horizon", **arguments)
    return table["horizon"].to_numpy().tolist()


def at(*times):
    return pd.to_datetime(list(times), format="ISO8601")


def reasons(scores):
    return dict(zip(scores.excluded["reason"], scores.excluded["count"], strict=True))


@pytest.mark.parametrize(
    ("cutoff", "times", "expected"),
    [
        ("2020-01-01", ["2021-01-01", "2022-01-01"], [1, 2]),
        ("2021-01-01", ["2021-02-01", "2021-03-01"], [1, 2]),
        ("2021-05-31", ["2021-07-31", "2021-08-31"], [2, 3]),
        ("2021-05-31", ["2021-07-01", "2021-08-01"], [2, 3]),
        ("2021-05-10", ["2021-06-01", "2021-07-01"], [1, 2]),
        ("2021-05-10", ["2021-06-01"], [1]),
        ("2024-01-01", ["2024-01-02"], [1]),
        ("2024-01-01", ["2024-01-02", "2024-01-08"], [1, 7]),
        ("2024-01-01", ["2024-02-01", "2024-04-01"], [1, 3]),
        ("2024-01-07", ["2024-01-08", "2024-01-15"], [1, 2]),
        ("2024-01-01 23:59:59", ["2024-01-02", "2024-01-03"], [1, 2]),
        ("2024-01-05", ["2024-01-08", "2024-01-09", "2024-01-10", "2024-01-11"], [1, 2, 3, 4]),
        ("2024-01-04", ["2024-01-05", "2024-01-08"], [1, 2]),
        ("2024-01-31 22:00", ["2024-01-31 23:00", "2024-02-01 00:00"], [1, 2]),
    ],
)
def test_horizons_from_a_cutoff_and_a_few_forecasts(cutoff, times, expected):
    assert horizons(off_by_two(rising(at(*times)), cutoff=pd.Timestamp(cutoff))) == expected


@pytest.mark.parametrize("zone", ["Europe/Berlin", "Pacific/Auckland", "America/Los_Angeles"])
def test_business_days_in_any_zone_and_as_text(zone):
    days = pd.bdate_range("2024-03-25", periods=10, tz=zone)
    for times in (days, days.tz_convert("UTC"), [day.isoformat() for day in days]):
        assert horizons(off_by_two(rising(times))) == list(range(1, 11))


def test_hours_from_the_end_of_one_month_into_the_next():
    actuals = rising(pd.date_range("2024-01-31", periods=30, freq="60min"))
    table = evaluate(["mase"], off_by_two(actuals[24:]), Y_df=actuals[:24])
    assert overall(table) == [2]


@pytest.mark.parametrize("freq", [None, "D"])
@pytest.mark.parametrize("stray", ["2024-01-03 12:00", "2024-01-08 12:00", "2024-01-04 00:01"])
def test_a_stray_row_changes_nothing_and_is_counted(stray, freq):
    actuals = rising(pd.date_range("2024-01-01", periods=10))
    frame = off_by_two(actuals[6:]).drop(columns="y")
    dirty = pd.concat([actuals, rising(at(stray)).assign(y=500.0)])
    scores = MASE.score(frame, dirty, None, dirty, freq=freq)
    table = scores.table(by="horizon")
    assert table[["horizon", "P"]].to_numpy().tolist() == [[h, 2] for h in (1, 2, 3, 4)]
    assert reasons(scores) == {"stray_rows": 1}


def test_a_stray_row_among_four_actuals():
    actuals = rising(pd.date_range("2024-01-01", periods=4))
    dirty = pd.concat([actuals, rising(at("2024-01-02 12:00"))])
    assert horizons(off_by_two(actuals).drop(columns="y"), dirty) == [1, 2, 3, 4]


def test_a_month_is_no_stray_because_two_others_lie_a_quarter_apart():
    actuals = rising(at("2020-01-31", "2020-02-29", "2020-05-31"))
    assert overall(evaluate(["mase"], off_by_two(actuals[2:]), Y_df=actuals[:2])) == [2]


def test_each_series_has_a_stray_row_of_its_own():
    days = pd.date_range("2024-01-01", periods=8)
    actuals = pd.concat(rising(days, name) for name in range(40))
    strays = actuals.loc[[2]].assign(ds=days[2] + pd.to_timedelta(np.arange(40) ** 2 + 7, "s"))
    frame = off_by_two(actuals[actuals["ds"] > days[5]])
    assert overall(evaluate(["mase"], frame, Y_df=pd.concat([actuals, strays]))) == [2]


def test_a_series_with_no_forecast_leaves_the_grid_alone():
    actuals = rising(pd.date_range("2024-01-01", periods=8))
    past = pd.concat([actuals, rising(pd.date_range("2024-01-01", periods=99, freq="60min"), "B")])
    with warns("no forecast for 1 of 2"):
        table = evaluate(
            ["mase"], off_by_two(actuals[5:]), {"all": ["A", "B"]}, past, missing="drop"
        )
    assert overall(table) == [2]


@pytest.mark.parametrize("freq", ["D", "B", "MS", "60min"])
@pytest.mark.parametrize("far", ["9999-12-31", "1900-01-01"])
def test_a_row_far_from_all_others_has_no_effect(freq, far):
    times = pd.date_range("2024-01-01", periods=12, freq=freq)
    text = [*times.strftime("%Y-%m-%dT%H:%M"), far]
    for spelled in (text, np.array(text, "datetime64[s]")):
        past = rising(spelled)
        assert overall(evaluate(["mase"], off_by_two(past[9:12]), Y_df=past)) == [2]


def test_a_tiny_step_takes_no_more_memory_than_its_rows():
    actuals = rising(pd.date_range("2024-01-01 18:00", periods=20, freq="100us"))
    tracemalloc.start()
    table = evaluate(["mase"], off_by_two(actuals[15:]), Y_df=actuals, freq="100us")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert overall(table) == [2]
    assert peak < 20e6


@pytest.mark.parametrize(
    "freq", ["0B", "-1D", "0min", "100ns", "often", 1, True, 1.5, [], "1" * 30]
)
def test_a_frequency_that_is_no_step(freq):
    with pytest.raises(EvaluationError, match="freq="):
        horizons(off_by_two(rising(pd.date_range("2024-01-01", periods=3))), freq=freq)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("dtype", ["int8", "uint8", "int16"])
def test_narrow_integer_times(kind, dtype):
    low = 0 if dtype == "uint8" else -128
    actuals = rising(np.arange(low, low + 256).astype(dtype))[::-1]
    frame, past = as_kind(off_by_two(actuals[:3]), kind), as_kind(actuals, kind)
    assert evaluate(["mase"], frame, Y_df=past)["P"].to_numpy().tolist() == [2]


@pytest.mark.parametrize(
    "times",
    [
        ["2015 Q2", "2015 Q3", "2015 Q4", "2016 Q1", "2016 Q2"],
        ["Q2-2015", "Q3-2015", "Q4-2015", "Q1-2016", "Q2-2016"],
        ["2015 Oct", "2015 Nov", "2015 Dec", "2016 Jan", "2016 Feb"],
        ["2020-W51", "2020-W52", "2020-W53", "2021-W01", "2021-W02"],
        ["FY23 P11", "FY23 P12", "FY23 P13", "FY24 P01", "FY24 P02"],
        ["d_7", "d_8", "d_9", "d_10", "d_11"],
    ],
)
@pytest.mark.parametrize("kind", KINDS[:2])
def test_periods_written_as_text(times, kind):
    actuals = rising(times)
    frame = as_kind(off_by_two(actuals[3:], cutoff=times[2]), kind)
    table = evaluate(["mase"], frame, Y_df=as_kind(actuals[:3], kind), by=["cutoff", "horizon"])
    rows = table[["cutoff", "horizon", "P"]].to_numpy().tolist()
    assert rows == [[times[2], 1, 2], [times[2], 2, 2]]


@pytest.mark.parametrize("times", [["Jan-24", "Jan-25"], ["P1 of 3", "P2 of 3"], ["a1", "b2"]])
def test_text_whose_order_is_unclear_is_refused(times):
    with pytest.raises(EvaluationError, match="not times of one kind"):
        horizons(off_by_two(rising(times)))


def test_a_grid_far_finer_than_the_history_is_refused():
    actuals = rising(pd.date_range("2024-01-01", periods=60))
    frame = off_by_two(actuals[-2:])
    with pytest.raises(EvaluationError, match=r'under 1%.*freq="observed"'):
        evaluate(["mase"], frame, Y_df=actuals, freq="s")
    assert overall(evaluate(["mase"], frame, Y_df=actuals, freq="observed")) == [2]


def test_dates_past_the_range_of_nanoseconds():
    assert horizons(off_by_two(rising([date(3000, 1, 1), date(3000, 1, 2)]))) == [1, 2]


@pytest.mark.parametrize(("period", "name"), [("W", "1 week"), ("MS", "1 month")])
@pytest.mark.advice("coarse_forecasts")
def test_totals_beside_daily_actuals_are_pointed_out(period, name):
    daily = rising(pd.date_range("2024-01-01", "2024-06-30"))
    totals = daily.resample(period, on="ds")["y"].sum().tail(3).reset_index()
    frame = totals.assign(unique_id="A", P=totals["y"] + 49).drop(columns="y")
    with warns(f"{name} apart.*1 day.*sum_up.freq="):
        MAE.evaluate(frame, daily, None)
    frame, summed, _ = hiereval.sum_up(frame, daily, freq=period)
    assert overall(MAE.evaluate(frame, summed, None)) == [49]


@pytest.mark.advice("coarse_forecasts")
def test_leads_of_whole_weeks_keep_their_numbers():
    daily = rising(pd.date_range("2024-01-01", periods=40))
    frame = off_by_two(daily.iloc[[17, 24, 31]], cutoff=daily["ds"][10]).drop(columns="y")
    with warns("1 week apart"):
        assert horizons(frame, daily) == [7, 14, 21]
    with warns("1 week apart"):
        assert horizons(frame[:1], daily) == [7]
    assert horizons(frame, daily, freq="D") == [7, 14, 21]


def test_one_step_windows_a_week_apart_are_ordinary():
    daily = rising(pd.date_range("2024-01-01", periods=40))
    frame = off_by_two(daily.iloc[[17, 24, 31]])
    frame["cutoff"] = frame["ds"] - pd.Timedelta(days=1)
    assert horizons(frame, daily, daily) == horizons(frame) == [1]


@pytest.mark.advice("sparse_grid")
def test_four_four_five_periods():
    weeks = np.cumsum([4, 4, 5] * 20)
    actuals = rising(pd.Timestamp("2022-01-01") + pd.to_timedelta(7 * weeks, "D"))
    frame = off_by_two(actuals[-3:])
    with warns('freq="observed"'):
        horizons(frame, past=actuals)
    table = evaluate(["mase"], frame, Y_df=actuals, freq="observed", by="horizon")
    assert table[["horizon", "P"]].to_numpy().tolist() == [[1, 2], [2, 2], [3, 2]]


@pytest.mark.parametrize("times", [[202451, 202452, 202501], [20240130, 20240131, 20240201]])
@pytest.mark.advice("closed_times")
def test_integers_that_are_dates(times):
    frame = off_by_two(rising(times))
    with warns('freq="observed"') as caught:
        horizons(frame)
    assert any("202412" in str(warning.message) for warning in caught)
    assert horizons(frame, freq="observed") == [1, 2, 3]


def test_trading_days():
    actuals = rising(
        pd.bdate_range("2024-12-02", "2025-01-03").drop(at("2024-12-25", "2025-01-01"))
    )
    frame = off_by_two(actuals[-3:], cutoff=actuals["ds"].iloc[-4])
    with warns('lacks 1 of 21 rows.*freq="observed"'):
        evaluate(["mase"], frame, Y_df=actuals)
    assert horizons(frame, past=actuals, freq="observed") == [1, 2, 3]


@pytest.mark.parametrize("zone", [None, "Europe/Berlin", "America/Lima"])
@pytest.mark.parametrize(
    ("cutoff", "sees_may"),
    [
        ("01", True),
        ("02", False),
        ("10", False),
        ("30 23:59", False),
        ("31", True),
        ("31 23:59", True),
    ],
)
def test_a_cutoff_sees_its_month_only_from_the_first_or_last_day(cutoff, sees_may, zone):
    months = pd.date_range("2024-01-01", periods=6, freq="MS", tz=zone)
    actuals = rising(months).assign(y=[1, 2, 3, 4, 9, 20])
    frame = off_by_two(actuals[5:], cutoff=pd.Timestamp(f"2024-05-{cutoff}", tz=zone))
    with nullcontext() if sees_may else warns("cutoff lies inside a period"):
        table = evaluate(["mase", "rmae"], frame, Y_df=actuals, by="horizon")
    assert table["horizon"].tolist() == [1, 1]
    assert table["P"].tolist() == close([2 / 2, 2 / 11] if sees_may else [2 / 1, 2 / 16])


def test_a_cutoff_inside_a_month_dated_by_its_end_sees_the_month_before():
    actuals = rising(pd.date_range("2024-01-01", periods=4, freq=pd.offsets.MonthEnd()))
    frame = off_by_two(actuals[3:], cutoff=pd.Timestamp("2024-04-10"))
    assert overall(evaluate(["rmae"], frame, Y_df=actuals)) == [2]


SALES = history(A=[4, 5, 0, 4, 5, 0, 4, 5, 6, 0, 4, 5])


@pytest.mark.advice("absent_rows")
def test_absent_rows_in_a_history():
    frame, sparse = errors(A=[2.25, 2.25]), SALES[SALES["y"] > 0]
    with warns('lacks 3 of 12 rows.*absent="zero".*NaN'):
        assert overall(evaluate(["mase"], frame, Y_df=sparse)) == [2.25]
    assert overall(evaluate(["mase"], frame, Y_df=sparse, absent="zero")) == [0.75]
    assert overall(evaluate(["mase"], frame, Y_df=SALES.replace({"y": {0: np.nan}}))) == [2.25]


def test_zeros_run_from_a_first_row_to_the_last_time_of_any_series():
    actuals = pd.concat([long(3, y={"A": [5]}), long(5, y={"not scored": [1]})])
    frame = long(2, P={"A": [1, 1, 1, 1, 1]})
    with warns("no actual in 2 of 5"):
        table = MAE.evaluate(frame, actuals, None, absent="zero", missing="drop", by="horizon")
    assert table[["horizon", "P"]].to_numpy().tolist() == [[2, 4], [3, 1], [4, 1]]


def test_a_series_that_sold_nothing_since_its_history():
    past, test = long(y={"A": [2, 4], "B": [1, 1, 1, 3]}), long(5, y={"B": [1, 1]})
    table = MASE.evaluate(long(5, P={"A": [3, 3]}), test, None, past, absent="zero")
    assert overall(table) == [3 / 2]


def test_a_far_row_does_not_turn_the_future_into_zeros():
    actuals = rising(["2024-01-01", "2024-01-02", "9999-12-31"])
    frame = pd.DataFrame({"unique_id": "A", "ds": ["2024-01-02", "2024-01-03"], "P": 5})
    with pytest.raises(EvaluationError, match="no actual in 1 of 2"):
        MAE.evaluate(frame, actuals, None, absent="zero")


@pytest.mark.parametrize("absent", ["zeros", 0, True])
def test_an_unknown_meaning_of_absent_rows(absent):
    with pytest.raises(EvaluationError, match="absent"):
        evaluate(["mae"], errors(A=[1]), absent=absent)


@pytest.mark.advice("short_history")
def test_fitted_values_after_a_short_warm_up():
    actuals = rising(np.arange(40))
    with warns("far longer than its history.*only the rows after"):
        evaluate(["mase"], off_by_two(actuals[2:]), Y_df=actuals)
    assert overall(evaluate(["mase"], off_by_two(actuals[20:]), Y_df=actuals)) == [2]


def test_two_rows_that_only_set_the_scale_are_no_warm_up():
    actuals = rising(np.arange(30))
    assert overall(evaluate(["mase"], off_by_two(actuals[2:]), Y_df=actuals[:2])) == [2]


def test_a_new_product_among_old_ones_is_no_warm_up():
    actuals = pd.concat([rising(np.arange(40)), rising(np.arange(26, 40), "new")])
    frame = off_by_two(actuals[actuals["ds"] >= 28])
    assert overall(evaluate([partial(hiereval.mase, seasonality=1)], frame, Y_df=actuals)) == [2]


@pytest.mark.parametrize(
    ("times", "rows", "freq", "expected"),
    [
        (pd.bdate_range("2024-01-01", periods=9), 3, None, "1 business day, inferred from F and H"),
        (pd.date_range("2024-01-01", periods=9, freq="QS"), 3, "QS", "1 quarter, given by freq"),
        (at("2024-01-01", "2024-01-08"), 1, None, "1 week, inferred from F and the cutoffs"),
    ],
)
def test_the_grid_in_words(times, rows, freq, expected):
    actuals, request = rising(times), ReadOptions(Keys(), {"P": ["P"]}, freq=freq)
    frame = Frame(off_by_two(actuals[-rows:], cutoff=times[-rows - 1]), "F")
    inputs = read_inputs(frame, frame, Frame(actuals, "H") if rows > 1 else None, None, request)
    assert observe_times(inputs).calendar(request).describe() == f"steps of {expected}"


@pytest.mark.advice("misses_actuals")
def test_weeks_dated_apart_do_not_become_zeros_in_silence():
    actuals = rising(pd.date_range("2024-01-07", periods=8, freq="W"))
    frame = off_by_two(actuals[4:7]).drop(columns="y")
    with warns("every actual is read as zero.*same day"):
        MAE.evaluate(
            frame.assign(ds=frame["ds"] + pd.Timedelta(days=1)),
            actuals,
            None,
            absent="zero",
            freq="W",
        )
    assert overall(MAE.evaluate(frame, actuals, None, absent="zero", freq="W")) == [2]


def test_a_few_sales_on_weekdays_make_no_working_week():
    sales = pd.DataFrame(
        {
            "unique_id": "A",
            "ds": at("2024-01-02", "2024-01-05", "2024-01-08", "2024-01-09"),
            "y": 3.0,
        }
    )
    # The history is 3, 0, 0, 3, 0, 0, 3.
    assert overall(evaluate(["mase"], off_by_two(sales[3:]), Y_df=sales, absent="zero")) == [1]


def test_one_forecast_in_integer_time_keeps_its_lead():
    assert horizons(off_by_two(rising([15]), cutoff=10)) == [5]


@pytest.mark.parametrize("step", ["D", "B", "MS"])
def test_one_step_windows_that_lie_apart_need_no_actuals_between_them(step):
    times = pd.date_range("2024-01-01", periods=20, freq=step)
    actuals = rising(times[1::7])
    frame = off_by_two(actuals, cutoff=times[::7]).drop(columns="y")
    assert horizons(frame, actuals) == [1]


@pytest.mark.advice("coarse_actuals")
def test_weekly_totals_do_not_become_days_of_zeros_in_silence():
    weeks = rising(pd.date_range("2024-01-07", periods=10, freq="W")).assign(y=7.0)
    days = pd.DataFrame({"unique_id": "A", "ds": pd.date_range("2024-02-26", periods=14), "P": 2})
    with warns("1 week in the actuals, but 1 day in the forecasts"):
        MAE.evaluate(days, weeks, None, absent="zero")
    assert overall(MAE.evaluate(days, weeks, None, absent="zero", freq="D")) == close([17 / 7])
    summed = days.groupby(["unique_id", pd.Grouper(key="ds", freq="W")]).sum().reset_index()
    assert overall(MAE.evaluate(summed, weeks, None, absent="zero")) == [7]


def test_the_advice_on_forecasts_beyond_the_last_actual_drops_them():
    frame, actuals = off_by_two(rising([1, 2, 3])).drop(columns="y"), rising([1, 2])
    with pytest.raises(EvaluationError, match='missing="drop"') as caught:
        MAE.evaluate(frame, actuals, None, absent="zero")
    assert "absent=" not in str(caught.value)
    with warns("no actual in 1 of 3"):
        assert overall(MAE.evaluate(frame, actuals, None, absent="zero", missing="drop")) == [2]


def test_the_advice_on_an_hour_that_the_clock_repeats_keeps_both():
    hours = pd.date_range("2024-10-27", periods=6, freq="60min", tz="Europe/Berlin")
    with pytest.raises(EvaluationError, match=r"clock went back.*UTC"):
        horizons(off_by_two(rising(hours.tz_localize(None))))
    assert horizons(off_by_two(rising(hours.tz_convert("UTC")))) == [1, 2, 3, 4, 5, 6]


@pytest.mark.advice("strays_among_zeros")
def test_a_sale_with_a_time_of_day_does_not_become_a_zero_in_silence():
    actuals = rising(pd.date_range("2024-01-01", periods=12)).assign(y=5.0)
    frame = off_by_two(actuals[-4:]).drop(columns="y")
    actuals.loc[9, "ds"] += pd.Timedelta(hours=9)
    with warns(r"between the steps of the grid in 1 of 12 rows.*2024-01-10 09:00.*sum_up"):
        MAE.evaluate(frame, actuals, None, absent="zero")
    on_steps = actuals.assign(ds=actuals["ds"].dt.normalize())
    assert overall(MAE.evaluate(frame, on_steps, None, absent="zero")) == [2]
    assert overall(MAE.evaluate(*hiereval.sum_up(frame, actuals, freq="D"))) == [2]


def test_a_history_of_nothing_but_stray_rows_is_said_to_be_that():
    frame = off_by_two(rising(pd.date_range("2024-01-05", periods=28)))
    past = rising(pd.date_range("2024-01-01 06:00", periods=3))
    with pytest.raises(EvaluationError, match="on no step of the grid in 3 of 3 rows"):
        MASE.evaluate(frame, None, None, past)


def test_the_description_names_a_series_that_has_only_a_history():
    past = pd.concat([rising([1, 2, 3]), rising([1, 2, 3], "old")])
    text = MASE.score(off_by_two(rising([4])), None, None, past).describe()
    assert "no forecast or tag: 1: 'old'" in text


@pytest.mark.advice("stray_rows")
def test_the_advice_on_stray_rows_keeps_them():
    actuals = rising(pd.date_range("2024-01-01", periods=8).insert(2, at("2024-01-02 12:00")[0]))
    frame = off_by_two(actuals[-2:])
    assert reasons(MAE.score(frame, None, None, actuals))["stray_rows"] == 1
    assert "stray_rows" not in reasons(MAE.score(frame, None, None, actuals, freq="720min"))
    assert horizons(frame, past=actuals, freq="720min") == [1, 3]


def test_the_advice_on_cutoffs_that_are_the_first_time_forecast():
    frame = off_by_two(rising([5, 6]), cutoff=5)
    with pytest.raises(EvaluationError, match="move it back a step"):
        horizons(frame)
    assert horizons(frame.assign(cutoff=4)) == [1, 2]


@pytest.mark.parametrize("zone", [None, "Asia/Riyadh"])
@pytest.mark.parametrize("week", ["Sun Mon Tue Wed Thu", "Mon Tue Wed Thu Fri Sat"])
def test_a_short_stretch_of_another_working_week_is_pointed_out(week, zone):
    days = pd.bdate_range("2024-01-08", periods=9, freq="C", weekmask=week, tz=zone)
    days = days.tz_convert("UTC") if zone else days
    frame = off_by_two(rising(days[1:]), cutoff=days[0])
    with warns('closed hours or days.*freq="observed"'):
        horizons(frame)
    assert horizons(frame, freq="observed") == [1, 2, 3, 4, 5, 6, 7, 8]


@pytest.mark.parametrize("steps", [4, 5, 6])
@pytest.mark.parametrize("weekday", range(7))
def test_the_days_between_weekly_windows_are_no_weekend(weekday, steps):
    cutoffs = pd.date_range("2024-01-08", periods=3, freq="7D") + pd.Timedelta(days=weekday)
    windows = [
        off_by_two(rising(pd.date_range(cutoff, periods=steps + 1)[1:]), cutoff=cutoff)
        for cutoff in cutoffs
    ]
    frame = pd.concat(windows, ignore_index=True).assign(y=1.0)
    assert horizons(frame) == list(range(1, steps + 1))
