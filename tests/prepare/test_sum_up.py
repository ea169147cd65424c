"""Bottom rows summed to every level, against hand arithmetic and `aggregate`."""

import numpy as np
import pandas as pd
import pytest
from helpers import KINDS, ROOT, as_kind, close, needs_data, real, to_pandas, warns
from hierarchicalforecast.utils import aggregate
from utilsforecast import losses

from hiereval import EvaluationError, HierarchicalEvaluation, as_forecasts, sum_up

SPEC = ["region", "store"]
every_kind = pytest.mark.parametrize("kind", KINDS)


def rows(column, **stores):
    """Rows of region N from `store={time: value}`."""
    records = [("N", s, t, float(v)) for s, own in stores.items() for t, v in own.items()]
    return pd.DataFrame(records, columns=[*SPEC, "ds", column])


def series(frame, name, column="y"):
    frame = to_pandas(frame)
    own = frame[frame["unique_id"] == name]
    return dict(zip(own["ds"], own[column], strict=True))


def mae(summed, model="P", **keys):
    Y_hat_df, Y_df, tags = summed
    table = to_pandas(HierarchicalEvaluation(["mae"]).evaluate(Y_hat_df, Y_df, tags, **keys))
    return dict(zip(table["level"], table[model], strict=True))


def file(name):
    return pd.read_csv(ROOT / "tests" / "samples" / f"{name}.csv")


def daily(start, end, **columns):
    days = pd.date_range(start, end)
    return pd.DataFrame({"unique_id": "A", "ds": days, "y": 1.0} | columns)


@every_kind
def test_a_planners_rows_give_every_level(kind):
    keys = {"time_col": "month", "target_col": "actual"}
    frame = as_kind(file("bottom"), kind)
    summed = sum_up(frame, None, [*SPEC, "sku"], **keys)
    assert type(summed[0]) is type(summed[1]) is type(frame)
    assert {level: ids.tolist() for level, ids in summed[2].items()} == {
        "Total": ["Total"],
        "region": ["N", "S"],
        "region/store": ["N/S1", "S/S2"],
        "region/store/sku": ["N/S1/A", "N/S1/B", "S/S2/A"],
    }
    assert mae(summed, "forecast", **keys)["Total"] == close(2)


def test_items_below_the_spec_are_parts_but_scenarios_are_not():
    keys, frame = {"time_col": "month", "target_col": "actual"}, file("bottom")
    assert mae(sum_up(frame, None, SPEC, **keys), "forecast", **keys)["Total"] == close(2)
    with pytest.raises(EvaluationError, match=r"no forecast in 2 rows, first at \('N', 'S1', 'B'"):
        sum_up(frame.query("sku == 'A'"), frame, SPEC, **keys)
    with pytest.raises(EvaluationError, match="They differ in 'sku'"):
        sum_up(frame.assign(actual=10), None, SPEC, **keys)


def test_actuals_that_a_backtest_repeats_are_not_transactions():
    frame = pd.concat(rows("y", a={3: 5}).assign(cutoff=cutoff, P=1.0) for cutoff in (1, 2))
    assert series(sum_up(frame, frame, SPEC)[1], "Total") == {3: 5}
    with warns("added up, although they have 'fold'"):
        sum_up(frame.drop(columns="y"), frame.rename(columns={"cutoff": "fold"}), SPEC)


def test_crossed_levels_of_digits_are_those_of_aggregate():
    index = pd.MultiIndex.from_product([[2, 10], ["b", "a"], [1, 2]], names=["shop", "kind", "ds"])
    frame = index.to_frame(index=False).assign(y=np.arange(8.0) ** 2)
    spec = [["shop"], ["kind"], ["shop", "kind"]]
    expected, _, expected_tags = aggregate(frame.astype({"shop": str}), spec)
    _, Y_df, tags = sum_up(frame.assign(P=1.0), frame.astype({"kind": "category"})[::-1], spec)
    assert Y_df.to_numpy().tolist() == expected.to_numpy().tolist()
    assert [(n, list(i)) for n, i in tags.items()] == [
        (n, list(i)) for n, i in expected_tags.items()
    ]


@every_kind
def test_many_shuffled_transactions_have_the_sums_that_pandas_gives(kind):
    rng = np.random.default_rng(0)
    sales = pd.DataFrame(rng.integers(0, 20, (450_000, 3)), columns=["store", "ds", "y"])
    expected = sales.groupby("ds")["y"].sum().to_dict()
    forecasts = pd.DataFrame({"store": range(20), "ds": 19, "P": 1.0})
    Y_df = sum_up(as_kind(forecasts, kind), as_kind(sales, kind), ["store"])[1]
    assert series(Y_df, "Total") == expected


def test_ragged_backtests_with_absent_zero_match_plain_loops():
    rng = np.random.default_rng(1)
    parts = [(region, store) for region in "NS" for store in "abc"]
    sales = {(*p, t): rng.integers(1, 9) for p in parts for t in range(9) if rng.random() < 0.6}
    windows = [(cutoff, cutoff + h) for cutoff in (4, 5, 6) for h in (1, 2)]
    plans = {(*p, *w): rng.integers(1, 9) for p in parts for w in windows if rng.random() < 0.6}
    actuals = pd.DataFrame([(*key, y) for key, y in sales.items()], columns=[*SPEC, "ds", "y"])
    forecasts = pd.DataFrame(
        [(*k, v) for k, v in plans.items()], columns=[*SPEC, "cutoff", "ds", "P"]
    )
    expected = {}
    for region, store in parts:
        for cutoff, time in windows:
            pair = plans.get((region, store, cutoff, time), 0), sales.get((region, store, time), 0)
            for name in ("Total", region, f"{region}/{store}") if any(pair) else ():
                expected[name, cutoff, time] = np.add(expected.get((name, cutoff, time), 0), pair)
    Y_hat_df, Y_df, _ = sum_up(forecasts, actuals, SPEC, absent="zero")
    found = Y_hat_df.merge(Y_df).set_index(["unique_id", "cutoff", "ds"])
    np.testing.assert_equal(dict(zip(found.index, found.to_numpy(), strict=True)), expected)


@needs_data
def test_tourism_is_summed_as_by_aggregate_and_scores_as_bottom_up():
    raw, expected_tags = real("tourism/raw.csv"), real("tourism/tags.json")
    quarters = pd.PeriodIndex(raw.pop("Quarter").str.replace(" ", ""), freq="Q").to_timestamp()
    raw = raw.assign(Country="Australia", ds=quarters).rename(columns={"Trips": "y"})
    spec, reconciled = (
        [name.split("/") for name in expected_tags],
        real("tourism/forecasts.parquet"),
    )
    labels = raw[spec[-1]].drop_duplicates()
    bottom = labels.assign(unique_id=labels.agg("/".join, axis=1)).merge(reconciled)
    summed = sum_up(bottom[[*spec[-1], "ds", "base"]], raw, spec)
    assert {level: ids.tolist() for level, ids in summed[2].items()} == expected_tags
    actuals = real("tourism/actuals.parquet")
    assert summed[1]["unique_id"].tolist() == actuals["unique_id"].tolist()
    np.testing.assert_allclose(summed[1]["y"], actuals["y"], rtol=1e-12)
    expected = mae((reconciled, actuals, expected_tags), "base/BottomUp")
    assert mae(summed, "base") == close(expected, rel=1e-6)


@every_kind
def test_launched_and_discontinued_items_count_while_they_have_rows(kind):
    actuals = rows("y", old={1: 5, 2: 5}, all={1: 1, 2: 2, 3: 3, 4: 4}, new={4: 10})
    forecasts = rows("P", all={3: 4, 4: 4}, new={4: 13})
    summed = sum_up(as_kind(forecasts, kind), as_kind(actuals, kind), SPEC)
    assert series(summed[1], "Total") == {1: 6, 2: 7, 3: 3, 4: 14}
    assert summed[2]["region/store"].tolist() == ["N/all", "N/new"]
    assert mae(summed)["Total"] == close(2)


@every_kind
def test_transactions_are_added_up_without_overflow(kind):
    sales = rows("y", a={1: 100}).astype({"y": "int8"})
    _, Y_df, _ = sum_up(
        as_kind(rows("P", a={1: 1}), kind), as_kind(pd.concat([sales] * 3), kind), SPEC
    )
    assert series(Y_df, "Total") == series(Y_df, "N/a") == {1: 300}


@every_kind
def test_sales_with_no_forecast_are_an_error_or_a_forecast_of_zero(kind):
    frames = as_kind(rows("P", a={1: 4}), kind), as_kind(rows("y", a={1: 5}, b={1: 90}), kind)
    with pytest.raises(EvaluationError, match=r"an actual but no forecast in 1 row, at \('N', 'b'"):
        sum_up(*frames, SPEC)
    summed = sum_up(*frames, SPEC, absent="zero")
    assert series(summed[0], "N/b", "P") == {1: 0}
    assert mae(summed)["Total"] == close(91)


def test_a_forecast_with_no_sales_is_an_error_or_an_actual_of_zero():
    frames = rows("P", a={2: 4, 3: 4}, b={2: 7, 3: 7}), rows("y", a={1: 1, 2: 5}, gone={1: 2})
    with pytest.raises(EvaluationError, match="a forecast but no actual in 1 row"):
        sum_up(*frames, SPEC)
    Y_hat_df, Y_df, tags = sum_up(*frames, SPEC, absent="zero")
    assert series(Y_df, "N/b") == {2: 0}
    assert series(Y_df, "N/gone") == {1: 2, 2: 0}
    assert "N/gone" not in {*tags["region/store"], *Y_hat_df["unique_id"]}


@every_kind
def test_each_cutoff_is_summed_apart_and_a_repeated_target_counts_once(kind):
    window = rows("y", a={2: 1, 3: 2}, b={2: 10, 3: 20})
    frame = pd.concat([window.assign(cutoff=1, P=1.0), window[1::2].assign(cutoff=2, P=5.0)])
    Y_hat_df, Y_df, _ = sum_up(as_kind(frame, kind), None, SPEC)
    assert series(Y_df, "Total") == {2: 11, 3: 22}
    total = to_pandas(Y_hat_df)[["cutoff", "ds", "y", "P"]].head(3)
    assert total.to_numpy().tolist() == [[1, 2, 11, 2], [1, 3, 22, 2], [2, 3, 22, 10]]
    with pytest.raises(EvaluationError, match=r"an actual but no forecast .* from the cutoff 2"):
        sum_up(frame[:-1], None, SPEC)
    with pytest.raises(EvaluationError, match="disagree on 'y'"):
        sum_up(frame.assign(y=frame["cutoff"]), None, SPEC)


def test_a_history_is_continued_by_the_targets_and_no_zeros_come_between():
    frame = rows("y", a={5: 7}).assign(P=1.0)
    assert series(sum_up(frame, rows("y", a={1: 1, 2: 2}), SPEC, absent="zero")[1], "N") == {
        1: 1,
        2: 2,
        5: 7,
    }
    with warns("'y' in forecasts contradicts actuals"):
        assert series(sum_up(frame, rows("y", a={5: 8}), SPEC)[0], "N") == {5: 8}


@pytest.mark.advice("holes_in_actuals")
def test_holes_in_a_history_warn_or_are_zeros():
    frames = (
        rows("P", a={5: 1}, b={5: 1}),
        rows("y", a={1: 1, 4: 1, 5: 1}, b={1: 2, 2: 2, 4: 2, 5: 2}),
    )
    with warns(r"lack 1 row, at \('N', 'a', 2\)"):
        sum_up(*frames, SPEC)
    assert series(sum_up(*frames, SPEC, absent="zero")[1], "N") == {1: 3, 2: 2, 3: 0, 4: 3, 5: 3}


@pytest.mark.parametrize(
    "times",
    [
        [202451, 202452, 202501],
        ["FY24 P12", "FY24 P13", "FY25 P01"],
        pd.to_datetime(["2024-01-28", "2024-02-25", "2024-03-31"]),
        pd.bdate_range("2024-01-01", periods=8),
    ],
)
def test_no_zeros_are_made_at_times_outside_the_calendar(times):
    frame = rows("y", a=dict.fromkeys(times, 1))
    assert len(sum_up(frame[-1:].assign(P=1), frame, [["store"]], absent="zero")[1]) == len(times)


@every_kind
def test_a_nan_makes_its_totals_nan_and_float32_stays(kind):
    frame = rows("y", a={1: np.nan, 2: 1}, b={1: 2, 2: 2}).assign(P=np.float32([1, 1, 1, np.nan]))
    Y_hat_df, Y_df, _ = sum_up(as_kind(frame, kind), None, SPEC)
    np.testing.assert_equal(series(Y_df, "Total"), {1: np.nan, 2: 3})
    np.testing.assert_equal(series(Y_hat_df, "Total", "P"), {1: 2, 2: np.nan})
    assert to_pandas(Y_hat_df)["P"].dtype == np.float32


@every_kind
@pytest.mark.advice("non_additive_columns")
def test_quantiles_stay_at_the_bottom_and_only_joint_samples_add_up(kind):
    frame = rows("y", a={1: 1}, b={1: 2}).assign(
        **{"P-median": 3.0, "P-lo-80": 1.0, "P-hi-80": 5.0}
    )
    with warns("upper levels have no 'P-lo-80'"):
        summed = sum_up(as_kind(frame, kind), None, SPEC)
    np.testing.assert_array_equal(to_pandas(summed[0])["P-hi-80"], [np.nan, np.nan, 5, 5])
    assert mae(summed)["Total"] == close(3)
    frame = as_kind(frame.iloc[:, :4].assign(P=1.0, **{"P-sample-0": [3, 4]}), kind)
    with warns("joint_samples=True"):
        assert np.isnan(series(sum_up(frame, None, SPEC)[0], "N", "P-sample-0")[1])
    assert series(sum_up(frame, None, SPEC, joint_samples=True)[0], "N", "P-sample-0") == {1: 7}


def summed_bounds():
    frame = rows("y", a={1: 1}, b={1: 7}).assign(P=3.0, **{"P-lo-80": 0.0, "P-hi-80": 5.0})
    with warns("upper levels have no"):
        return sum_up(frame, None, SPEC)


@pytest.mark.parametrize("missing", ["raise", "drop"])
@pytest.mark.parametrize("by", [None, "horizon"])
def test_summed_quantiles_are_scored_at_the_bottom_and_points_at_every_level(missing, by):
    evaluation = HierarchicalEvaluation(["mae", "coverage", losses.calibration])
    with warns("no quantiles or samples in 2 of 4 rows|is undefined"):
        table = evaluation.evaluate(*summed_bounds(), missing=missing, by=by)
    found = table.groupby("metric")["P"].agg(list)
    assert found["mae"] == close([2, 2, 3, 2.5])
    assert found["coverage_level80"] == close([np.nan, np.nan, 0.5, 0.5])
    assert found["calibration_q0.9"] == close([np.nan, np.nan, 0.5, 0.5])


def test_bounds_that_only_some_series_of_a_level_lack_are_still_missing_forecasts():
    Y_hat_df, Y_df, tags = summed_bounds()
    Y_hat_df.loc[Y_hat_df["unique_id"] == "N/b", ["P-lo-80", "P-hi-80"]] = np.nan
    evaluation = HierarchicalEvaluation(["mae", "coverage"])
    with pytest.raises(EvaluationError, match=r"'P' has no forecast .* in 3 of 4 rows"):
        evaluation.evaluate(Y_hat_df, Y_df, tags)
    with warns("no quantiles or samples|is undefined"):
        table = evaluation.evaluate(Y_hat_df, Y_df, tags, missing="drop")
    assert table["P"].tolist()[-2:] == close([2.5, 1])


@every_kind
def test_whole_numbers_that_both_frames_have_tell_parts_apart_and_are_no_model(kind):
    def numbered(frame):
        return as_kind(frame.assign(store=frame["store"].map({"a": 101, "b": 102})), kind)

    actuals = numbered(rows("y", a={1: 2}, b={1: 2}))
    summed = sum_up(numbered(rows("P", a={1: 1}, b={1: 5})), actuals, ["region"])
    assert list(to_pandas(summed[0])) == ["unique_id", "ds", "P"]
    assert mae(summed)["region"] == close(2)
    with pytest.raises(EvaluationError, match=r"an actual but no forecast.*'102'"):
        sum_up(numbered(rows("P", a={1: 1})), actuals, ["region"])


@pytest.mark.parametrize("store", [7, 7.0])
def test_labels_that_are_spelled_differently_are_not_filled_with_zeros(store):
    forecasts, actuals = rows("P", a={1: 1}).assign(store=store), rows("y", **{"007": {1: 2}})
    with pytest.raises(EvaluationError, match=r"No bottom series is in both frames.*'007'"):
        sum_up(forecasts, actuals, SPEC, absent="zero")


def test_forecasts_with_made_ids_pass_through():
    forecasts = pd.DataFrame({"unique_id": ["Total", "N/a", "N/b"], "ds": 1, "P": [9.0, 1, 2]})
    summed = sum_up(forecasts, rows("y", a={1: 1}, b={1: 2}), SPEC)
    assert summed[0] is forecasts
    assert mae(summed) == close({"Total": 6, "region/store": 0, "Overall": 2})
    with pytest.raises(EvaluationError, match="Join 'region', 'store' to the forecasts"):
        sum_up(forecasts.assign(unique_id=list("xyz")), rows("y", a={1: 1}), SPEC)


def test_ids_finer_than_the_spec_are_the_parts():
    actuals = pd.DataFrame({"unique_id": [7, 8], "store": "a", "ds": 1, "y": [1, 2]})
    assert series(sum_up(actuals.assign(P=3), actuals, ["store"])[0], "a", "P") == {1: 6}
    with pytest.raises(EvaluationError, match=r"no forecast in 1 row, at \('a', '8'"):
        sum_up(actuals[:1].assign(P=3), actuals, ["store"])


@every_kind
def test_fables_totals_are_kept_and_not_summed_again(kind):
    keys = {"time_col": "Quarter", "target_col": "Trips"}
    forecasts, actuals = (as_kind(file(name), kind) for name in ("fable", "fable_a"))
    summed = sum_up(as_forecasts(forecasts, **keys), actuals, ["State"], **keys)
    assert mae(summed, "ets", **keys) == close({"Total": 1.5, "State": 2.5, "Overall": 2})


def test_totals_that_are_not_given_are_summed():
    forecasts = rows("P", a={1: 1}, b={1: 2}, __total={1: 9})
    Y_hat_df, Y_df, _ = sum_up(forecasts, rows("y", a={1: 10}, b={1: 20}), SPEC)
    assert Y_hat_df["P"].tolist() == [3, 9, 1, 2]
    assert Y_df["y"].tolist() == [30, 30, 10, 20]


def test_a_given_actual_does_not_meet_a_forecast_of_fewer_parts():
    with warns("'N' are not the sums of their bottom series"):
        summed = sum_up(rows("P", a={1: 3}), rows("y", a={1: 1}, __total={1: 50}), SPEC)
    assert mae(summed)["region"] == 2


def test_totals_of_a_level_outside_the_spec_are_left_out_with_a_warning():
    frame = rows("y", a={1: 1}).assign(P=1.0)
    with warns("totals by 'store' are left out"):
        Y_df = sum_up(pd.concat([frame, frame.assign(region="<aggregated>")]), None, SPEC)[1]
    assert Y_df["y"].tolist() == [1, 1, 1]


@every_kind
@pytest.mark.parametrize("dates", [["2024-01-14", "2024-01-21"], ["2024-01-08", "2024-01-15"]])
def test_days_are_summed_to_whole_weeks_dated_as_the_forecasts_are(kind, dates):
    actuals = daily("2023-12-30", "2024-01-23", y=np.arange(8, 33))
    forecasts = pd.DataFrame({"unique_id": "A", "ds": pd.to_datetime(dates), "P": [189, 238]})
    summed = sum_up(as_kind(forecasts, kind), as_kind(actuals, kind), freq="W")
    assert to_pandas(summed[1])["y"].tolist() == [91, 140, 189]
    assert mae(summed)["Overall"] == close(49)


@every_kind
def test_days_are_summed_to_months_written_as_text(kind):
    # The file's forecasts are the months' sums.
    forecasts = file("monthly_f").eval("fc = fc + 2")
    summed = sum_up(as_kind(forecasts, kind), as_kind(file("daily_a"), kind), freq="MS")
    assert mae(summed, "fc")["Overall"] == close(2)


@pytest.mark.parametrize(
    ("freq", "date", "days"),
    [
        ("MS", pd.Timestamp("2024-02-29"), 29),
        ("M", pd.Period("2024-02"), 29),
        ("QS-FEB", pd.Timestamp("2024-02-01"), 90),
        ("Q", pd.Timestamp("2024-06-30"), 91),
        ("W-SAT", pd.Timestamp("2024-01-07"), 7),
        ("2W", pd.Timestamp("2024-01-14"), 14),
    ],
)
def test_periods_have_their_true_lengths(freq, date, days):
    forecasts = pd.DataFrame({"unique_id": ["A"], "ds": date, "P": 1.0})
    Y_df = sum_up(forecasts, daily("2024-01-01", "2024-07-03"), freq=freq)[1]
    assert series(Y_df, "A")[date] == days


def test_a_local_day_may_have_23_hours():
    hours = pd.date_range("2024-03-29 12:00", "2024-04-01 03:00", freq="60min", tz="Europe/Berlin")
    actuals = pd.DataFrame({"unique_id": 7, "ds": hours, "y": 1})
    Y_df = sum_up(actuals[12:13].rename(columns={"y": "P"}), actuals, freq="D")[1]
    assert series(Y_df, 7) == {hours[12]: 24, hours[36]: 23}


@pytest.mark.advice("actuals_with_time_of_day")
def test_timed_transactions_need_a_period_and_its_empty_ones_are_zero():
    times = pd.to_datetime(["2024-01-01 09:13", "2024-01-01 17:02", "2024-01-03 11:47"])
    actuals = pd.DataFrame({"unique_id": "A", "ds": times, "y": [1, 2, 4]})
    forecasts = daily("2024-01-02", "2024-01-03").rename(columns={"y": "P"})
    assert sum_up(forecasts, actuals, freq="D", absent="zero")[1]["y"].tolist() == [3, 0, 4]
    with warns("some actuals have a time of day"):
        sum_up(forecasts, actuals, absent="zero")


def test_a_period_that_the_actuals_only_partly_cover_is_named():
    forecasts = pd.DataFrame({"unique_id": ["A", "B"], "ds": pd.Timestamp("2024-02-01"), "P": 1.0})
    actuals = pd.concat(
        [daily("2024-01-01", "2024-02-29"), daily("2024-01-01", "2024-02-10", unique_id="B")]
    )
    with warns(r"only some of a forecast period in 1 row, at \('B', 2024-02-01\)"):
        assert sum_up(forecasts, actuals, freq="MS")[1]["y"].tolist() == [31, 29, 31]
    assert sum_up(forecasts, actuals, freq="MS", absent="zero")[1]["y"].tolist() == [31, 29, 31, 10]
    with warns(r"holes: they lack 1 row, at \('A', 2024-01-06\)"):
        sum_up(forecasts[:1], daily("2024-01-01", "2024-02-29").drop(5), freq="MS")


ONE = rows("y", a={1: 1}).assign(P=1.0)
DAYS = daily("2024-01-01", "2024-03-31")


@pytest.mark.parametrize(
    ("frames", "arguments", "message"),
    [
        ((ONE.assign(region="Total"), None, SPEC), {}, "would all be called 'Total'"),
        ((ONE.assign(region=1, store=1), None, [["region"], ["store"]]), {}, "be called '1'"),
        ((pd.concat([ONE.assign(model=m) for m in "xy"]), None, SPEC), {}, "differ in 'model'"),
        ((ONE, ONE.assign(kind="__total"), SPEC), {}, "'kind' of actuals marks rows as totals"),
        ((ONE.assign(**{"0.1": 1, "0.9": 2}), None, SPEC), {}, "look like quantiles"),
        ((ONE.drop(columns="y"), None, SPEC), {}, "There are no actuals"),
        ((ONE, None, ["region", "stor"]), {}, "Did you mean 'store'"),
        ((ONE, None, ["region", ["store"]]), {}, "Pass columns from the top down"),
        ((ONE.assign(store=None), None, SPEC), {}, "missing values"),
        ((ONE, as_kind(ONE, "polars"), SPEC), {}, "both are of one kind"),
        ((ONE, None, SPEC), {"absent": "zeros"}, "Did you mean 'zero'"),
        ((ONE, ONE, SPEC), {"freq": "W"}, "the times are integers"),
        ((DAYS[2::7], DAYS), {"freq": "W"}, "not all the first, or all the last"),
        ((DAYS[::7], DAYS[::14]), {"freq": "W"}, "further apart than the periods"),
        ((DAYS[::7], DAYS), {"freq": "fortnight"}, "is not a frequency"),
    ],
)
def test_what_would_give_a_wrong_sum_is_refused(frames, arguments, message):
    with pytest.raises(EvaluationError, match=message):
        sum_up(*frames, **arguments)
