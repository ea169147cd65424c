"""Other libraries' layouts give the plain frame."""

import numpy as np
import pandas as pd
import pytest
from helpers import KINDS, ROOT, as_kind, close, evaluate, overall, to_pandas, warns

from hiereval import EvaluationError, as_forecasts
from hiereval.diagnostics import collect_diagnostics

MONTHS = pd.to_datetime(["2024-01-01", "2024-02-01"])
PLAIN = pd.DataFrame(
    {
        "unique_id": ["007", "007", "010", "010"],
        "ds": MONTHS.append(MONTHS),
        "M": [11.0, 12, 21, 22],
        "M-lo-80": [8.0, 9, 15, 16],
        "M-median": [10.0, 11, 20, 21],
        "M-hi-80": [14.0, 16, 30, 31],
    }
)
KEYS = PLAIN[["unique_id", "ds"]]
BARE = {"M-lo-80": "0.1", "M-median": "0.5", "M-hi-80": "0.9"}
every_kind = pytest.mark.parametrize("kind", KINDS)


def assert_frame(result, expected=PLAIN):
    result = to_pandas(result)
    assert sorted(result.columns) == sorted(expected.columns)
    for name in expected:
        pd.testing.assert_series_equal(result[name].astype(object), expected[name].astype(object))


def file(name):
    return pd.read_csv(ROOT / "tests" / "samples" / f"{name}.csv")


def hub():
    long = PLAIN.rename(columns=BARE).melt(list(KEYS), var_name="output_type_id")
    is_mean = long["output_type_id"] == "M"
    return long.assign(
        model_id="M",
        target="inc hosp",
        horizon=long["ds"].dt.month,
        output_type=np.where(is_mean, "mean", "quantile"),
        output_type_id=long["output_type_id"].mask(is_mean, "NA"),
    )


@every_kind
def test_the_plain_frame_stays_as_it_is_and_keeps_its_kind(kind):
    frame = as_kind(PLAIN, kind)
    assert type(as_forecasts(frame)) is type(frame)
    assert_frame(as_forecasts(frame))


def test_autogluon_has_its_keys_in_the_index():
    frame = PLAIN.rename(columns=BARE | {"M": "mean", "unique_id": "item_id", "ds": "timestamp"})
    frame = frame.set_index(["item_id", "timestamp"])
    assert_frame(as_forecasts({"M": frame}))
    named = as_forecasts(frame, id_col="item_id", time_col="timestamp")
    assert list(named)[:3] == ["item_id", "timestamp", "forecast"]


@every_kind
def test_chronos_has_predictions_beside_bare_quantiles(kind):
    frame = PLAIN.rename(columns=BARE | {"M": "predictions", "unique_id": "id", "ds": "timestamp"})
    result = as_forecasts({"M": as_kind(frame.assign(target_name="y"), kind)})
    assert_frame(result, PLAIN.assign(target_name="y"))


@every_kind
def test_a_hub_has_a_row_for_each_quantile_in_any_order(kind):
    result = as_forecasts(as_kind(hub().sample(frac=1, random_state=0), kind))
    assert_frame(result, PLAIN.assign(target="inc hosp"))


def test_a_hubs_median_is_the_point_forecast_where_it_has_no_mean():
    frame = hub().replace({"output_type": {"mean": "median"}})
    assert as_forecasts(frame)["M"].tolist() == PLAIN["M"].tolist()
    with pytest.raises(EvaluationError, match="output_type 'pmf' cannot be scored"):
        as_forecasts(hub().replace({"output_type": {"mean": "pmf"}}))


@every_kind
def test_float32_quantiles_keep_their_names_and_a_blank_is_the_point(kind):
    long = PLAIN.rename(columns=BARE | {"M": "nan"}).melt(list(KEYS), var_name="q", value_name="M")
    long["q"] = long["q"].astype("float32")
    assert_frame(as_forecasts(as_kind(long, kind), quantile_col="q"))


def test_percentages_are_not_taken_for_quantiles():
    with pytest.raises(EvaluationError, match="Divide percentages by 100"):
        as_forecasts(KEYS.assign(q=10, M=1.0), quantile_col="q")


@every_kind
def test_samples_keep_their_paths_and_their_mean_is_the_point(kind):
    draws = [KEYS.assign(draw=n, M=PLAIN["M"] + shift) for n, shift in ((10, 3), (2, -3))]
    result = as_forecasts(as_kind(pd.concat(draws), kind), sample_col="draw")
    samples = {"M-sample-0": PLAIN["M"] - 3, "M-sample-1": PLAIN["M"] + 3}
    assert_frame(result, KEYS.assign(M=PLAIN["M"], **samples))


@every_kind
def test_a_row_for_each_model_keeps_the_target_once(kind):
    result = as_forecasts(as_kind(file("longmodel"), kind), model_col="model")
    table = evaluate(["mae"], to_pandas(result))
    assert overall(table, "stat") + overall(table, "planner") == close([2, 1])


@every_kind
def test_fable_loses_its_row_names_and_distributions(kind):
    result = to_pandas(as_forecasts(as_kind(file("fable"), kind), time_col="Quarter"))
    assert list(result) == ["State", "Quarter", "ets"]
    assert result["ets"].tolist() == [100, 101, 50, 51]


def test_fables_unpacked_intervals_are_bounds():
    names = {"M": ".mean", "M-lo-80": "80%_lower", "M-median": ".median", "M-hi-80": "80%_upper"}
    assert_frame(as_forecasts(PLAIN.rename(columns=names).assign(**{".model": "M"})))


def test_two_row_columns_are_quantiles_or_bounds():
    index = pd.MultiIndex.from_frame(KEYS, names=["h0", "time"])
    point = pd.DataFrame({"y": PLAIN["M"].to_numpy()}, index)
    median = pd.DataFrame({("y", 0.5): PLAIN["M-median"].to_numpy()}, index)
    bounds = PLAIN[["M-lo-80", "M-hi-80"]].set_index(index)
    bounds.columns = pd.MultiIndex.from_product([["y"], [0.8], ["lower", "upper"]])
    assert_frame(as_forecasts({"M": pd.concat([point, median, bounds], axis=1)}))
    assert list(as_forecasts(point)) == ["unique_id", "ds", "forecast"]


@every_kind
def test_a_column_for_each_period(kind):
    result = to_pandas(as_forecasts(as_kind(file("wide"), kind), value_col="y"))
    assert result.to_numpy().tolist() == [
        ["A", "2024-01", 10],
        ["A", "2024-02", 12],
        ["B", "2024-01", 20],
        ["B", "2024-02", 23],
    ]


@pytest.mark.parametrize("labels", [[3, 1, 2], pd.to_datetime(["2024-03", "2024-01", "2024-02"])])
def test_blanks_before_a_launch_are_no_rows_but_inner_ones_are_missing(labels):
    wide = pd.DataFrame([[3, np.nan, 2], [6, 4, np.nan]], ["A", "B"], labels)
    with warns("'Total' name no period"):
        result = as_forecasts({"M": wide.assign(Total=[5, 10])})
    assert result["unique_id"].tolist() == list("AABBB")
    assert result["ds"].tolist() == [labels[i] for i in (2, 0, 1, 2, 0)]
    np.testing.assert_array_equal(result["M"], [2, 3, 4, np.nan, 6])


@every_kind
def test_lags_become_cutoffs(kind):
    result = to_pandas(as_forecasts(as_kind(file("lag"), kind), lag_col="lag"))
    pairs = zip(result["cutoff"].astype(str), result["ds"], result["fc"], strict=True)
    assert list(pairs) == [
        ("2023-12-01", "2024-01", 12),
        ("2023-12-01", "2024-02", 15),
        ("2024-01-01", "2024-02", 12),
        ("2024-01-01", "2024-03", 15),
    ]


@pytest.mark.parametrize(
    ("times", "freq", "cutoff"),
    [
        (pd.to_datetime(["2024-02-29", "2024-03-31"]), None, pd.Timestamp("2023-12-31")),
        (pd.to_datetime(["2024-01-08"]), "B", pd.Timestamp("2024-01-04")),
        (pd.period_range("2024Q1", periods=2, freq="Q"), None, pd.Period("2023Q3")),
        (
            pd.date_range("2024-04-01", periods=2, tz="Europe/Berlin"),
            None,
            pd.Timestamp("2024-03-30", tz="Europe/Berlin"),
        ),
        ([10, 15], None, 0),
    ],
)
def test_lags_follow_the_calendar(times, freq, cutoff):
    frame = pd.DataFrame({"unique_id": "A", "ds": times, "lag": 1, "M": 1.0})
    assert as_forecasts(frame, lag_col="lag", first_lag=0, freq=freq)["cutoff"][0] == cutoff


def lagged(times, lags):
    return pd.DataFrame({"unique_id": "A", "ds": times, "lag": lags, "M": 1.0})


def test_lags_skip_a_weekend_that_the_times_skip():
    frame = lagged(pd.bdate_range("2024-01-04", periods=4), [1, 2, 3, 4])
    assert set(as_forecasts(frame, lag_col="lag")["cutoff"]) == {pd.Timestamp("2024-01-03")}


def test_lags_of_one_integer_time_step_by_one():
    assert as_forecasts(lagged(5, [1, 2]), lag_col="lag")["cutoff"].tolist() == [3, 4]


@pytest.mark.parametrize("times", [[202401, 202402], [20240201, 20240202]])
def test_lags_are_not_counted_across_the_end_of_a_year_or_month_written_as_a_number(times):
    with pytest.raises(EvaluationError, match="look like dates"):
        as_forecasts(lagged(times, 2), lag_col="lag")
    counted = as_forecasts(lagged(times, 2), lag_col="lag", freq=1)
    assert counted["cutoff"].tolist() == [time - 2 for time in times]


def test_a_label_of_whole_numbers_after_the_time_is_named_with_advice_that_works():
    frame = pd.DataFrame({"ds": 1, "region": "N", "store": [1, 2], "plan": [1.5, 2.5]})
    with pytest.raises(EvaluationError, match=r"If 'store' holds labels.*value_col"):
        as_forecasts(frame)
    assert_frame(as_forecasts(frame, value_col="plan"), frame)


def test_lags_after_a_cutoff_become_times():
    frame = pd.DataFrame({"unique_id": "A", "cutoff": MONTHS[0], "h": [1, 2], "M": 1.0})
    assert as_forecasts(frame, lag_col="h", freq="W")["ds"].dt.day.tolist() == [8, 15]


def test_lags_that_cannot_be_counted_name_the_argument_that_helps():
    with pytest.raises(EvaluationError, match="pass first_lag=0"):
        as_forecasts(file("lag").assign(lag=[0, 0, 1, 1]), lag_col="lag")
    with pytest.raises(EvaluationError, match="Pass the step as freq"):
        as_forecasts(file("lag").head(1), lag_col="lag")


def test_frames_that_spell_their_keys_differently_are_joined():
    periods = KEYS.assign(ds=KEYS["ds"].dt.to_period("M"), units=[1, 2, 3, 4], region="N")
    periods = periods.astype({"unique_id": "category"}).head(3)
    result = as_forecasts({"M": PLAIN, "plan": periods})
    assert_frame(result.drop(columns="region"), PLAIN.assign(plan=[1, 2, 3, np.nan]))


def test_models_that_two_frames_share_get_the_frames_names():
    frame = KEYS.assign(ETS=1.0, Theta=2.0)
    result = as_forecasts({"old": frame, "new": frame.rename(columns={"Theta": "CES"})})
    assert list(result)[2:] == ["old_ETS", "Theta", "new_ETS", "CES"]


def test_whole_numbers_before_the_time_are_hierarchy_columns():
    frame = pd.DataFrame({"store": [1, 2], "ds": 1, "units": [5, 6]})
    result = as_forecasts({"a": frame, "b": frame[::-1]})
    assert result.to_numpy().tolist() == [[1, 1, 5, 5], [2, 1, 6, 6]]


@pytest.mark.parametrize(
    ("frames", "arguments", "message"),
    [
        (file("lag"), {}, r"Pass 'lag' to as_forecasts\(lag_col"),
        (file("longmodel"), {"model_col": "modle"}, "Did you mean 'model'"),
        (file("longmodel").assign(price=1.5), {"model_col": "model"}, "right one in value_col"),
        (file("longmodel").assign(y=range(4)), {"model_col": "model"}, "disagree on 'y'"),
        (PLAIN.rename(columns={"ds": "day"}), {}, "Name it in time_col"),
        ({"a": PLAIN, "b": PLAIN.assign(cutoff=MONTHS[0])}, {}, "Only some of the frames"),
        (PLAIN.rename(columns={"ds": "day", "M": "m1"}).iloc[[1, 3, 2]], {}, "Name it in time_col"),
        (PLAIN.head(0), {}, "no rows"),
        ({}, {}, "no frames"),
    ],
)
def test_what_cannot_be_read_is_refused(frames, arguments, message):
    with pytest.raises(EvaluationError, match=message):
        as_forecasts(frames, **arguments)


@pytest.mark.advice("varying_columns")
def test_a_column_that_differs_between_models_is_left_out_with_a_warning():
    with warns("'sd' differ between rows"):
        result = as_forecasts(
            file("longmodel").assign(sd=[0.5, 1, 0.5, 1]), model_col="model", value_col="forecast"
        )
    assert list(result) == ["unique_id", "ds", "y", "stat", "planner"]
    kept = as_forecasts(file("longmodel"), model_col="model", value_col="forecast")
    assert_frame(kept, result)


def hub_samples(numbers):
    """Samples of 6, 13 and 17 for two places, with these numbers, and actuals of 10."""
    return pd.DataFrame(
        {"unique_id": list("AAABBB"), "ds": 1, "y": 10.0, "model_id": "M", "output_type": "sample"}
    ).assign(output_type_id=numbers, value=[6.0, 13, 17] * 2)


@every_kind
@pytest.mark.parametrize("numbers", [list(range(6)), ["a1", "a2", "a3", "b1", "b2", "b3"]])
def test_samples_that_are_numbered_on_across_places_are_not_joint(kind, numbers):
    result = to_pandas(as_forecasts(as_kind(hub_samples(numbers), kind)))
    assert result.filter(like="-sample-").to_numpy().tolist() == [[6, 13, 17]] * 2
    # The mean error of 14 / 3, less half the mean distance between two of the samples.
    assert overall(evaluate(["crps"], result), "M") == close([14 / 3 - 44 / 9 / 2])
    with warns("'M'"):
        assert np.isnan(overall(evaluate(["mae", "energy_score"], result), "M")[1])


def test_samples_of_two_targets_are_not_mixed():
    targets = [hub_samples(np.arange(6) + 6 * n).assign(target=name) for n, name in enumerate("xz")]
    result = as_forecasts(pd.concat(targets))
    assert result.filter(like="-sample-").to_numpy().tolist() == [[6, 13, 17]] * 4


def test_samples_that_are_numbered_on_across_origins_stay_joint():
    windows = [hub_samples([n, n + 1, n + 2] * 2).assign(cutoff=-n) for n in (0, 3)]
    table = evaluate(["energy_score"], as_forecasts(pd.concat(windows)))
    # Both places have the same draws, so each distance grows by √2. There are 6 distinct pairs.
    assert overall(table, "M") == close([2**0.5 * (14 / 3 - 44 / 6 / 2)])


@pytest.mark.advice("non_period_columns")
def test_a_period_that_is_written_like_the_others_is_read():
    wide = pd.DataFrame({"unique_id": ["A"], "2024-01": 1.5, "Febuary": 2.5})
    with warns("'Febuary' name no period"):
        as_forecasts(wide)
    renamed = wide.rename(columns={"Febuary": "2024-02"})
    assert as_forecasts(renamed)["forecast"].tolist() == [1.5, 2.5]


@pytest.mark.parametrize(
    ("frames", "counts"),
    [
        (PLAIN, {}),
        (PLAIN.assign(seed=1, index=2), {"dropped_columns": 2}),
        (PLAIN.assign(p10=1, p50=2, p90=3), {"library_names": 3}),
        ({"a": PLAIN, "b": PLAIN.head(1)}, {"lacking_rows": 3}),
        (
            pd.DataFrame({"2024-01": [np.nan, 1], "2024-02": 2, "sku": ["A", "B"]}),
            {"outer_blanks": 1},
        ),
        (pd.Series([1.0, 2], MONTHS), {"found_key": 1, "single_series": 2}),
        (
            hub_samples(range(6)),
            {"dropped_columns": 1, "renumbered_samples": 6, "mean_as_point": 1},
        ),
        (
            lagged([1, 2], 1).rename(columns={"lag": "fold"}).assign(fold=[0, 1]),
            {"counted_cutoffs": 2},
        ),
    ],
)
def test_what_is_dropped_filled_or_inferred_is_counted(frames, counts):
    with collect_diagnostics() as record:
        as_forecasts(frames)
    assert {diagnostic.reason: diagnostic.count for diagnostic in record} == counts


@pytest.mark.parametrize("option", [{"freq": "MS"}, {"first_lag": 0}])
def test_an_option_that_nothing_reads_warns(option):
    with warns(f"{next(iter(option))} has no effect"):
        assert_frame(as_forecasts(PLAIN, **option))


def test_samples_stay_marginal_when_their_model_is_renamed():
    result = as_forecasts({"Z": as_forecasts(hub_samples(range(6)))})
    with warns("'Z' has samples that were drawn for each series apart"):
        assert np.isnan(overall(evaluate(["mae", "energy_score"], result), "Z")[1])


def test_frames_with_and_without_windows_are_refused_by_the_windows_column():
    with pytest.raises(EvaluationError, match="Only some of the frames have the column 'fold'"):
        as_forecasts({"a": PLAIN.assign(fold=[0, 1] * 2), "b": PLAIN})


@pytest.mark.advice("gap_before_windows")
def test_lags_that_show_a_gap_before_each_window_are_not_overruled_in_silence():
    frame = pd.DataFrame({"unique_id": "A", "ds": [3, 4, 5, 6], "fold": [0, 0, 1, 1], "P": 1.0})
    assert as_forecasts(frame.assign(horizon=[1, 2] * 2))["cutoff"].tolist() == [2, 2, 4, 4]
    with warns("'horizon' starts at 2.*lag_col"):
        as_forecasts(frame := frame.assign(horizon=[2, 3] * 2))
    assert as_forecasts(frame, lag_col="horizon")["cutoff"].tolist() == [1, 1, 3, 3]


def test_a_single_series_gets_its_id_beside_a_column_of_floats_that_is_no_forecast():
    frame = pd.DataFrame({"ds": [1, 2], "mean": [3.0, 4.0], "standard_error": 0.5})
    assert as_forecasts(frame)["unique_id"].tolist() == ["series"] * 2
