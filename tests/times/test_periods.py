"""Calendar periods, in `agg_order` and under a `temporal_id`, against pandas' own `resample`."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import utilsforecast.losses as ufl
from helpers import assert_same, close, evaluate, long, overall, quiet, warns
from hierarchicalforecast.utils import aggregate_temporal

import hiereval
from hiereval import EvaluationError, HierarchicalEvaluation

MAE = HierarchicalEvaluation(["mae"])


def series(times, seed=0):
    rng = np.random.default_rng(seed)
    y, error = rng.integers(1, 50, len(times)) / 10, rng.normal(size=len(times))
    return pd.DataFrame({"unique_id": "A", "ds": times, "y": y, "P": y + error})


def at_frequency(table, label, model="P"):
    return table.loc[table["frequency"] == label, model].tolist()


def stacked(frame, dated, **periods):
    """The rows and their sums by calendar period, each dated by its "first" or "last" row."""
    parts = [frame.assign(temporal_id=[f"step-{i}" for i in range(len(frame))])]
    values = dict.fromkeys({"y", "P", "Q"} & set(frame), "sum")
    for label, period in periods.items():
        sums = frame.groupby(frame["ds"].dt.to_period(period).to_numpy()).agg(
            {"ds": dated} | values
        )
        parts.append(
            sums.assign(unique_id="A", temporal_id=[f"{label}-{p.ordinal}" for p in sums.index])
        )
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize(
    ("step", "zone", "period", "pandas_period", "lag", "coarse_lag"),
    [
        ("D", None, "MS", "M", 91, 3),
        ("D", "Europe/Berlin", "W", "W", 13, 2),
        ("D", "America/Sao_Paulo", "W-WED", "W-WED", 1, 1),
        ("B", "Asia/Tokyo", "1mo", "M", 43, 2),
        ("B", None, "W", "W", 5, 1),
        ("60min", "Europe/Berlin", "D", "D", 48, 2),
        ("15min", "Asia/Kolkata", "h", "60min", 8, 2),
        ("MS", "Europe/Berlin", "QS", "Q", 12, 4),
        ("BMS", None, "QS-FEB", "Q-JAN", 12, 4),
        (pd.offsets.MonthEnd(), None, "YS", "Y", 12, 1),
        (pd.offsets.BusinessMonthEnd(), None, "QE-NOV", "Q-NOV", 6, 2),
    ],
)
def test_periods_give_what_grouping_by_them_gives(
    step, zone, period, pandas_period, lag, coarse_lag
):
    times = pd.date_range("2020-03-17", periods=402, freq=step, tz=zone)
    actuals, wall = series(times), times.tz_localize(None)
    group = wall.floor("60min") if period == "h" else wall.to_period(pandas_period)
    rows = actuals.reset_index().groupby(group)
    sums, first, last = rows[["y", "P"]].sum(), rows["index"].min(), rows["index"].max()
    expected, windows = {}, []
    for origin in (200, 271):
        windows.append(actuals[origin + 1 : 401].assign(cutoff=times[origin]))
        past = sums.loc[(first > 0) & (last <= origin), "y"]
        scored = sums[(first > origin) & (last < 401)]
        misses = (scored["y"] - scored["P"]).abs() / past.diff(coarse_lag).abs().mean()
        expected[origin] = misses.tolist()
    with quiet():
        table = evaluate(
            [partial(hiereval.mase, seasonality=lag)],
            pd.concat(windows),
            Y_df=actuals[1:],
            agg_order={"period": period, "step": 1},
            by=["cutoff", "horizon"],
        )
    table = table[table["frequency"] == "period"]
    assert table["P"].tolist() == close([*expected[200], *expected[271]])
    assert table["horizon"].tolist() == [
        h + 1 for own in expected.values() for h in range(len(own))
    ]


@pytest.mark.advice("off_midnight")
def test_days_follow_the_calendar_and_not_the_origin():
    hours = pd.date_range("2024-01-01 12:00", periods=60, freq="60min")
    frame = pd.DataFrame(
        {"unique_id": "A", "ds": hours, "y": 10.0, "cutoff": hours[0] - hours.freq}
    )
    frame["P"] = 10 + np.select([hours.day == 2, hours.day == 3], [1, -1])
    with warns('do not start at midnight.*"D".*rolling'), warns("part-filled"):
        evaluate(["mae"], frame, agg_order={"day": 24, "hour": 1})
    with warns("1 of 3 buckets.*part-filled"):
        table = evaluate(["mae"], frame, agg_order={"day": "D", "hour": 1})
    assert at_frequency(table, "day") == [24]
    assert at_frequency(evaluate(["mae"], frame[:48], agg_order={"rolling": 24}), "rolling") == [6]
    midnight = frame[12:].drop(columns="cutoff")
    assert at_frequency(evaluate(["mae"], midnight, agg_order={"day": 24}), "day") == [24]


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", 23), ("2024-10-27", 25)])
def test_a_day_on_which_the_clock_changes(day, hours):
    times = pd.date_range(day, periods=4 * hours, freq="15min", tz="Europe/Berlin")
    frame = pd.DataFrame({"unique_id": "A", "ds": times, "y": 1.0, "P": 1.25})
    table = evaluate(["mae"], frame, agg_order=["D", "h"])
    assert (at_frequency(table, "D"), at_frequency(table, "h")) == ([hours], [1])


def test_months_of_trading_days():
    days = pd.bdate_range("2024-05-31", "2024-07-31").drop(
        pd.to_datetime(["2024-06-19", "2024-07-04"])
    )
    frame = pd.DataFrame({"unique_id": "A", "ds": days[1:], "cutoff": days[0], "y": 1.0, "P": 2.0})
    table = evaluate(["mae"], frame, agg_order={"month": "MS"}, freq="observed", by="horizon")
    assert at_frequency(table, "month") == [19, 22]


@pytest.mark.parametrize(
    ("agg_order", "match"),
    [
        ({"x": "fortnight"}, "not a calendar period"),
        ({"x": "5MS"}, "not a calendar period"),
        ({"x": "h"}, "no shorter"),
        ({"x": "MS", "y": 0}, "positive whole numbers"),
        ({"x": None}, "positive whole numbers"),
    ],
)
def test_periods_that_do_not_fit(agg_order, match):
    with pytest.raises(EvaluationError, match=match):
        evaluate(["mae"], series(pd.date_range("2024-01-01", periods=9)), agg_order=agg_order)


def test_integer_times_have_no_calendar():
    with pytest.raises(EvaluationError, match="number of steps"):
        evaluate(["mae"], series(np.arange(9)), agg_order={"week": "W"})


@pytest.mark.parametrize("dated", ["first", "last"])
def test_months_of_uneven_length_are_whole(dated):
    days = pd.date_range("2025-01-01", "2025-12-31")
    frame = pd.DataFrame({"unique_id": "A", "ds": days, "y": 1.0, "Q": 1.2})
    frame["P"] = np.where(days.days_in_month == 31, 1.1, 3)
    expected = [(7 * 3.1 + 2 * (4 * 30 + 28)) / 12, 0.2 * 365 / 12]
    for table in (
        evaluate(["mae"], frame, agg_order={"month": "MS"}),
        evaluate(["mae"], stacked(frame, dated, month="M")),
        evaluate(["mae"], stacked(frame, dated, month="M"), agg_order={"month": "MS", "step": 1}),
    ):
        assert at_frequency(table, "month") + at_frequency(table, "month", "Q") == close(expected)


@pytest.mark.parametrize("dated", ["first", "last"])
@pytest.mark.parametrize("with_cutoff", [False, True])
@pytest.mark.parametrize(
    ("step", "periods", "first", "last"),
    [
        ("D", {"quarter": "Q", "month": "M"}, "2025-01-01", "2025-12-31"),
        ("D", {"month": "M"}, "2025-01-15", "2025-05-20"),
        ("D", {"month": "M"}, "2025-02-01", "2025-03-30"),
        ("D", {"month": "M"}, "2025-07-01", "2025-08-31"),
        ("B", {"month": "M", "week": "W"}, "2025-09-01", "2025-10-31"),
        ("MS", {"year": "Y", "quarter": "Q"}, "2025-01-01", "2025-12-01"),
        ("MS", {"quarter": "Q"}, "2025-01-01", "2025-08-01"),
    ],
)
def test_periods_with_temporal_ids_give_what_summing_gives(
    step, periods, first, last, dated, with_cutoff
):
    actuals = series(pd.date_range("2022-01-01", last, freq=step))
    frame, past = actuals[actuals["ds"] >= first], actuals[actuals["ds"] < first]
    cutoff = {"cutoff": past["ds"].max()} if with_cutoff else {}
    evaluator = HierarchicalEvaluation(["mae", partial(hiereval.mase, seasonality=12)])
    with quiet():
        expected = evaluator.evaluate(
            frame.assign(**cutoff), None, None, past, agg_order=periods | {"step": 1}, by="horizon"
        )
        forecasts = stacked(frame, dated, **periods).assign(**cutoff)
        for test, history in ((None, stacked(past, dated, **periods)), (actuals, actuals)):
            assert_same(evaluator.evaluate(forecasts, test, None, history, by="horizon"), expected)


MONTHS = pd.DataFrame(
    {"unique_id": "A", "ds": pd.date_range("2023-01-01", periods=24, freq="MS"), "y": range(1, 25)}
)
QUARTERS = stacked(MONTHS[12:].eval("P = y + 1"), "first", quarter="Q").drop(columns="y")[12:]


def test_quarters_alone_dated_by_their_start():
    for actuals in (MONTHS, MONTHS[12:]):
        assert at_frequency(MAE.evaluate(QUARTERS, actuals, None), "quarter") == [3]
    frame = QUARTERS[:3].assign(cutoff=MONTHS["ds"][11])
    assert at_frequency(MAE.evaluate(frame, MONTHS, None), "quarter") == [3]


@pytest.mark.advice("unproven_starts")
def test_a_doubt_about_how_quarters_are_dated():
    frame = QUARTERS[:3]
    with warns('dated by their first step.*"QS".*number of steps'):
        assert at_frequency(MAE.evaluate(frame, MONTHS, None), "quarter") == [3]
    for order, expected in (("QS", 3), (3, 3 + 6)):
        table = MAE.evaluate(frame, MONTHS, None, agg_order={"quarter": order})
        assert at_frequency(table, "quarter") == [expected]


def test_quarters_that_end_in_the_first_month_of_a_calendar_quarter():
    frame = aggregate_temporal(
        MONTHS[1:13].eval("P = y + 1"), {"quarter": 3, "month": 1}, target_cols=["y", "P"]
    )[0]
    assert at_frequency(evaluate(["mae"], frame), "quarter") == [3]
    quarters = frame[frame["temporal_id"].str.startswith("quarter")].drop(columns="y")
    assert at_frequency(MAE.evaluate(quarters, MONTHS[:13], None), "quarter") == [3]


def test_other_buckets_dated_by_their_start_are_refused():
    steps = long(y={"A": [1] * 6}, P={"A": [2] * 6})
    frame = aggregate_temporal(steps, {"three": 3, "one": 1}, target_cols=["y", "P"])[0]
    by_start = frame.assign(ds=frame["ds"] - 2 * frame["temporal_id"].str.startswith("three"))
    with pytest.raises(EvaluationError, match=r"dated by their first step.*last step.*agg_order"):
        evaluate(["mae"], by_start)
    for table in (evaluate(["mae"], frame), evaluate(["mae"], steps, agg_order={"three": 3})):
        assert at_frequency(table, "three") == [3]


def test_a_part_of_a_month_in_the_history_gets_a_note():
    actuals = series(pd.date_range("2024-09-20", "2025-03-31"))
    frame, past = (stacked(part, "last", month="M") for part in (actuals[103:], actuals[:103]))
    scores = HierarchicalEvaluation(["mase"]).score(frame, None, None, past)
    assert scores.excluded[["reason", "count"]].to_numpy().tolist() == [["part_history_bucket", 1]]


@pytest.mark.advice("actuals_not_sums", "history_not_sums")
def test_coarse_rows_that_are_means():
    months = MONTHS.eval("P = y + 1")
    frame, past = (stacked(part, "last", quarter="Q") for part in (months[12:], months[:12]))
    for own in (frame, past):
        own[["y", "P"]] = own[["y", "P"]].div(np.where(own.index < 12, 1, 3), axis=0)
    with warns("coarse actuals are not the sums.*used as given"), warns("The sums were used"):
        assert at_frequency(evaluate(["mase"], frame, Y_df=past), "quarter") == close([1 / 9])
    assert at_frequency(evaluate(["mase"], frame[12:], Y_df=past[12:]), "quarter") == close([1 / 3])
    table = MAE.evaluate(frame.drop(columns="y"), frame[:12], None)
    assert at_frequency(table, "quarter") == close([2 * 18.5 - 1])


@pytest.mark.parametrize("dated", ["first", "last"])
def test_a_history_of_months_alone_stops_at_the_last_whole_one(dated):
    days = series(pd.date_range("2024-10-01", "2025-03-31")).assign(y=1.0, P=2.0)
    past = stacked(days, dated, month="M")[len(days) :]
    frame = stacked(days[days["ds"] >= "2025-01-11"], dated, month="M")
    with quiet():
        table = evaluate(["mase"], frame, Y_df=past)
    # October to December differ by one day each.
    assert at_frequency(table, "month") == [(28 + 31) / 2]


def test_coherence_over_months_of_uneven_length():
    frame = stacked(series(pd.date_range("2025-01-01", "2025-03-31")), "first", month="M")
    frame.loc[len(frame) - 1, "P"] += 6
    table = hiereval.coherence(frame, None, None).query("metric == 'mean_temporal_gap'")
    assert at_frequency(table, "month") == close([2])


@pytest.mark.parametrize("agg_order", [[7, 1], {"k7": "W", "k1": 1}])
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_exact_weekly_hits_are_no_errors(agg_order, dtype):
    counts = np.random.default_rng(0).poisson(1.3, (20, 7))
    frame = series(pd.date_range("2024-01-01", periods=140))
    frame = frame.assign(y=counts.ravel(), P=np.repeat(counts.sum(axis=1) / 7, 7).astype(dtype))
    assert at_frequency(evaluate(["mae"], frame, agg_order=agg_order), "k7") == [0]


def test_terms_that_cancel_still_count_toward_the_rounding():
    steps = long(y={"A": [1e6 + 0.1, -1e6]}, P={"A": [0.1, 0]})
    assert at_frequency(evaluate(["mae"], steps, agg_order=2), "k2") == [0]
    frame = aggregate_temporal(steps, {"two": 2, "one": 1}, target_cols=["P"])[0]
    assert at_frequency(MAE.evaluate(frame, steps, None), "two") == [0]


@pytest.mark.parametrize("dtype", ["float32", "Float32"])
def test_an_error_is_rounding_only_by_the_coarser_of_its_own_dtypes(dtype):
    frame = long(y={"A": [0.1, 0.7]}, P={"A": [0.1, 0.7]}, Q={"A": [0.1 + 1e-9, 0.7 + 1e-9]})
    frame = pd.concat([frame, long(3, y={"A": [0]}, P={"A": [3]}, Q={"A": [3e-9]})]).astype(
        {"P": dtype}
    )
    before = frame.copy()
    table = evaluate(["mae"], frame)
    assert overall(table) == [1]
    assert overall(table, "Q") == close([5e-9 / 3], rel=1e-6)
    assert_same(frame, before)


def test_sums_tell_a_slice_of_end_dated_quarters_from_start_dated_ones():
    """The quarters end in January, April and so on, and the slice opens with one of those ends."""
    spec = {"quarter": 3, "month": 1}
    rows = aggregate_temporal(MONTHS[1:].eval("P = y + 1"), spec, target_cols=["y", "P"])[0]
    frame = rows[rows["ds"].between("2024-01-01", "2024-06-01")]
    for forecasts, actuals in ((frame, None), (frame.drop(columns="y"), rows.drop(columns="P"))):
        with warns("1 of 2 buckets.*part-filled"):
            table = MAE.evaluate(forecasts, actuals, None, by="horizon")
        assert table.query("frequency == 'quarter'")["horizon"].tolist() == [2]


def test_naive_is_not_rounded_by_another_models_float32():
    actuals = long(y={"A": [10_000_000, 10_000_001]})
    frame = actuals[1:].assign(P=np.float32(10_000_101))
    assert overall(evaluate(["rmae"], frame, Y_df=actuals)) == [100]


def test_seasonal_naive_repeats_the_same_month_from_a_cutoff_inside_one():
    days = pd.date_range("2021-01-01", "2025-03-31")
    actuals = pd.DataFrame(
        {"unique_id": "A", "ds": days, "y": (days.year - 2000) * (days.day == 1)}
    )
    frame = actuals[days > "2024-03-10"].assign(cutoff=pd.Timestamp("2024-03-10"))
    frame["P"] = frame["y"] + 4.0 * (frame["ds"].dt.day == 1)
    options = {"benchmark": "SeasonalNaive", "seasonality": 365, "agg_order": {"month": "MS"}}
    with warns("1 of 13 buckets.*part-filled"):
        table = evaluate(["mae"], frame, Y_df=actuals, by="horizon", **options)
    # Each month sells one more than a year before. March 2024 was not over, so 2023 stands in.
    assert at_frequency(table, "month") == close([4] * 11 + [2])


def test_revisions_and_a_users_scaled_loss_by_calendar_month():
    days = pd.date_range("2024-10-01", "2025-02-28")
    actuals = pd.DataFrame({"unique_id": "A", "ds": days, "y": 1.0})
    windows = [
        actuals[days > cutoff].assign(cutoff=pd.Timestamp(cutoff), P=level)
        for cutoff, level in (("2024-12-31", 2.0), ("2025-01-20", 4.0))
    ]

    def scaled(df, models, train_df):
        return ufl.mase(df, models, 1, train_df)

    with warns("part-filled"):
        table = evaluate(["masc", scaled], pd.concat(windows), Y_df=actuals, agg_order=["MS"])
    # The scale is 1. February was revised by 56; the errors are 31 and 28, and then 84.
    assert at_frequency(table, "MS") == close([56, (29.5 + 84) / 2])


def test_the_residual_matrix_of_calendar_periods():
    months = MONTHS[:6].assign(P=0.0)
    matrix = hiereval.residual_matrix(stacked(months, "first", quarter="Q"), "P")[1]
    assert matrix.tolist() == [[6, 1, 2, 3], [15, 4, 5, 6]]
    days = stacked(series(pd.date_range("2025-01-01", "2025-03-31")), "last", month="M")
    with pytest.raises(EvaluationError, match="differ in length"):
        hiereval.residual_matrix(days, "P")


@pytest.mark.parametrize(
    ("step", "period", "rule"),
    [
        ("MS", "Q", pd.offsets.QuarterEnd()),
        (pd.offsets.MonthEnd(), "Q", "QS"),
        ("B", "M", "MS"),
        ("B", "M", pd.offsets.MonthEnd()),
        ("B", "W", "W"),
    ],
)
def test_resampled_dates_that_lie_between_the_finest_steps(step, period, rule):
    actuals = series(pd.date_range("2021-01-01", "2023-12-31", freq=step))
    frame, past = actuals[actuals["ds"] >= "2023-01-01"], actuals[actuals["ds"] < "2023-01-01"]
    sums = frame.resample(rule, on="ds")[["y", "P"]].sum().reset_index()
    sums = sums.assign(unique_id="A", temporal_id=[f"coarse-{i}" for i in sums.index])
    evaluator = HierarchicalEvaluation(["mae", "mase"])
    options = {"seasonality": 12, "by": "horizon"}
    orders = {"coarse": period, "step": 1}
    expected = evaluator.evaluate(frame, None, None, past, agg_order=orders, **options)
    forecasts = pd.concat([stacked(frame, "last"), sums])
    assert_same(evaluator.evaluate(forecasts, None, None, past, **options), expected)
    if step == "B":
        alone = evaluator.evaluate(sums.drop(columns="y"), actuals, None, past, **options)
        assert at_frequency(alone, "coarse") == close(at_frequency(expected, "coarse"))


def as_text(frame):
    return frame.assign(ds=[time.isoformat() for time in frame["ds"]])


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/Denver", "Australia/Sydney"])
@pytest.mark.parametrize(
    ("step", "period", "first", "origin", "end"),
    [
        ("60min", "D", "2024-03-08", "2024-03-30", "2024-04-09"),
        ("60min", "D", "2024-10-04", "2024-10-26", "2024-11-05"),
        ("D", "MS", "2024-02-01", "2024-12-01", "2025-02-01"),
    ],
)
def test_text_with_offsets_follows_its_local_calendar(zone, step, period, first, origin, end):
    times = pd.date_range(first, end, freq=step, tz=zone, inclusive="left")
    actuals = pd.DataFrame({"unique_id": "A", "ds": times, "y": np.arange(len(times)) ** 1.5})
    frame = actuals[times >= origin].assign(P=0.0)
    sums = actuals.resample(period, on="ds")["y"].sum()
    scale = sums[sums.index < origin].diff().abs().mean()
    table = evaluate(
        ["mase"], as_text(frame), None, as_text(actuals), agg_order={"p": period}, by="horizon"
    )
    expected = sums[sums.index >= origin] / scale
    assert table.loc[table["frequency"] == "p", "P"].tolist() == close(expected.tolist())


def test_days_of_text_that_start_at_local_midnight_give_no_warning():
    times = pd.date_range("2024-01-05", periods=48, freq="60min", tz="Europe/Berlin")
    frame = as_text(pd.DataFrame({"unique_id": "A", "ds": times, "y": 1.0, "P": 2.0}))
    assert overall(evaluate(["mae"], frame, agg_order={"day": 24})) == [24, 24]


def test_text_from_several_zones_has_the_days_of_utc():
    times = pd.date_range("2024-01-05", periods=24, freq="60min", tz="UTC")
    frame = pd.concat(
        as_text(pd.DataFrame({"unique_id": zone, "ds": times.tz_convert(zone), "y": 1, "P": 2}))
        for zone in ("Europe/Berlin", "Europe/Athens")
    )
    assert overall(evaluate(["mae"], frame, agg_order={"day": "D"})) == [24, 24]


@pytest.mark.parametrize("is_text", [True, False])
def test_offsets_hold_no_further_than_the_text_that_shows_them(is_text):
    """The forecasts are all in winter time, and the cutoff and some of the history are not."""
    times = pd.date_range("2021-04-01", "2024-03-01", freq="MS", tz="Europe/Berlin")
    actuals = pd.DataFrame({"unique_id": "A", "ds": times, "y": np.arange(len(times)) ** 2.0})
    frame = as_text(actuals[-5:].assign(P=0.0))
    frame["cutoff"] = times[-6].isoformat() if is_text else times[-6].tz_convert("UTC")
    sums = actuals["y"].to_numpy().reshape(-1, 3).sum(axis=1)
    past = actuals.assign(ds=times.tz_convert("UTC"))
    with warns("1 of 2 buckets"):
        table = evaluate(["mase"], frame, Y_df=past, agg_order={"quarter": "QS"})
    assert at_frequency(table, "quarter") == close([sums[-1] / np.diff(sums[:-2]).mean()])
