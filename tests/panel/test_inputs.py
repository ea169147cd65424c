"""Spellings of the same input give the same table; bad input gives an error that names it."""

from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
import utilsforecast.losses as ufl
from helpers import (
    KINDS,
    as_kind,
    assert_same,
    close,
    errors,
    evaluate,
    history,
    long,
    overall,
    study,
    warns,
)

import hiereval
from hiereval import EvaluationError, HierarchicalEvaluation

# The actuals have a hole on purpose, which every spelling of time must find in the same place.
pytestmark = pytest.mark.filterwarnings("ignore:The history lacks 6 of")
EVALUATOR = HierarchicalEvaluation(["mse", partial(hiereval.mase, seasonality=3)])
FRAME, ACTUALS, TAGS = study(samples=0)
FRAME, ACTUALS = FRAME[["unique_id", "ds", "cutoff", "base", "P"]].round(), ACTUALS.round()
FRAME, ACTUALS = FRAME[FRAME["ds"] != 22], ACTUALS[ACTUALS["ds"] != 7]


def retimed(frame, times):
    return frame.assign(**{name: times[frame[name]] for name in ("ds", "cutoff") if name in frame})


def table_of(frame=FRAME, actuals=ACTUALS, tags=TAGS, **arguments):
    return EVALUATOR.evaluate(frame, actuals, tags, actuals, by="horizon", **arguments)


def stamps(freq, start="2021-03-15", **options):
    return pd.date_range(start, periods=30, freq=freq, **options)


MONTHS, MONTH_ENDS = stamps("MS"), stamps(pd.offsets.MonthEnd())
CLOCKS = {
    "stride": 100 + 5 * np.arange(30),
    "float": np.arange(30.0),
    "month start": MONTHS,
    "month end": MONTH_ENDS,
    "mid month": MONTHS + pd.Timedelta(days=14),
    "business month end": stamps(pd.offsets.BusinessMonthEnd()),
    "quarter": stamps("QS"),
    "year": stamps("YS"),
    "week": stamps("W"),
    "four weeks": stamps("28D"),
    "business day": stamps("B"),
    "minutes": stamps("15min"),
    "days over a clock change": stamps("D", tz="Europe/London"),
    "hours over a clock change": stamps("60min", "2021-10-30 12:00", tz="Europe/London"),
    "zoned months": stamps("MS", tz="Australia/Sydney").tz_convert("UTC"),
    "periods": MONTHS.to_period("M"),
    "dates": MONTHS.date,
    "text": MONTHS.strftime("%Y-%m-%d"),
    "before 1677": pd.DatetimeIndex(
        np.arange("1500", "1530", dtype="datetime64[Y]").astype("datetime64[s]")
    ),
}


@pytest.mark.parametrize("clock", CLOCKS)
def test_any_kind_of_time(clock):
    assert_same(
        table_of(retimed(FRAME, CLOCKS[clock]), retimed(ACTUALS, CLOCKS[clock])), table_of()
    )


@pytest.mark.parametrize(
    ("one", "other"),
    [
        (MONTHS.as_unit("s"), MONTHS.as_unit("ns")),
        (MONTHS.date, MONTHS),
        (MONTHS.to_period("M"), MONTHS),
        (
            MONTHS.tz_localize("Asia/Tokyo"),
            MONTHS.tz_localize("Asia/Tokyo").tz_convert("America/Lima"),
        ),
    ],
)
def test_frames_that_write_time_differently(one, other):
    assert_same(table_of(retimed(FRAME, one), retimed(ACTUALS, other)), table_of())


@pytest.mark.parametrize("freq", ["MS", "M", "ME", "1mo", pd.offsets.MonthBegin()])
def test_a_given_frequency(freq):
    assert_same(table_of(retimed(FRAME, MONTHS), retimed(ACTUALS, MONTHS), freq=freq), table_of())


def test_freq_sets_a_grid_that_the_data_does_not_show():
    frame = errors(A=[1, 2]).assign(ds=[2, 4], cutoff=0)
    assert evaluate(["mae"], frame, by="horizon", freq=1)["horizon"].tolist() == [2, 4]
    with pytest.raises(EvaluationError, match="several rows of one series"):
        evaluate(["mae"], frame, freq=7)


@pytest.mark.advice("sparse_grid")
def test_weeks_that_end_on_different_days():
    weeks = stamps("W")
    frame, actuals = retimed(FRAME, weeks), retimed(ACTUALS, weeks)
    for f in (frame, actuals):
        for name in {"ds", "cutoff"} & set(f):
            f[name] += pd.to_timedelta((f["unique_id"] == "s1") * 1, unit="D")
    assert_same(table_of(frame, actuals, freq="W"), table_of())
    with warns("pass freq|undefined|history lacks") as caught:
        table_of(frame, actuals)
    assert any("pass freq" in str(warning.message) for warning in caught)


def test_a_cutoff_between_steps():
    frame = retimed(FRAME, MONTHS).assign(cutoff=(MONTHS + pd.offsets.MonthEnd())[FRAME["cutoff"]])
    assert_same(table_of(frame, retimed(ACTUALS, MONTHS)), table_of())


@pytest.mark.parametrize("dtype", ["float32", "int16", "uint16", "Float64", "Int32", object])
def test_any_kind_of_number(dtype):
    assert_same(table_of(FRAME.astype({"P": dtype}), ACTUALS.astype({"y": dtype})), table_of())


@pytest.mark.parametrize("dtype", ["category", "string", object])
def test_any_kind_of_id(dtype):
    assert_same(table_of(FRAME.astype({"unique_id": dtype})), table_of())


@pytest.mark.parametrize("kind", KINDS[1:])
def test_arrow_types(kind):
    def cast(frame, time):
        frame = as_kind(retimed(frame, MONTHS), "polars").with_columns(
            pl.col("unique_id").cast(pl.Categorical), pl.col("^(ds|cutoff)$").cast(time)
        )
        return frame if kind == "polars" else frame.to_arrow()

    assert_same(table_of(cast(FRAME, pl.Date), cast(ACTUALS, pl.Datetime("ms"))), table_of())


def test_other_column_names_and_integer_ids():
    names = {"unique_id": "sku", "ds": "t", "y": "sold", "cutoff": "origin"}
    frame, actuals = (
        f.assign(unique_id=f["unique_id"].str[1].astype(int)).rename(columns=names)
        for f in (FRAME, ACTUALS)
    )
    tags = {level: np.array([int(name[1]) for name in ids]) for level, ids in TAGS.items()}
    arguments = {"id_col": "sku", "time_col": "t", "target_col": "sold", "cutoff_col": "origin"}
    assert_same(table_of(frame, actuals, tags, **arguments), table_of())
    table = EVALUATOR.evaluate(frame, actuals, tags, actuals, by=["series", "cutoff"], **arguments)
    assert list(table) == ["level", "sku", "origin", "metric", "base", "P"]


def test_untagged_series_and_text_columns_are_ignored():
    stray = pd.concat([FRAME[:1]] * 2).assign(unique_id="other", P=np.nan)
    assert_same(table_of(pd.concat([stray, FRAME]).assign(note="x")), table_of())


def test_inputs_are_unchanged_and_scores_keep_their_own_copy():
    frame, actuals = study(cutoffs=(20,))[0], study(cutoffs=(20,))[1]
    before = frame.copy(), actuals.copy()
    evaluator = HierarchicalEvaluation(["mase", "crps"])
    expected = evaluator.evaluate(frame, actuals, TAGS, actuals, by="horizon")
    scores = evaluator.score(frame, actuals, TAGS, actuals)
    assert_same(frame, before[0])
    assert_same(actuals, before[1])
    for f in (frame, actuals):
        f.iloc[:, 1:] = 0
    assert_same(scores.table(by="horizon"), expected)


def test_a_nan_actual_leaves_its_row_out_and_keeps_the_horizons():
    frame = errors(A=[1, 2, 4]).assign(y=[100, np.nan, 100])
    with warns(r"NaN in 1 of 3 rows.*\('A', 2\)"):
        scores = HierarchicalEvaluation(["mae"]).score(frame, None, None)
    assert scores.table(by="horizon")[["horizon", "P"]].to_numpy().tolist() == [[1, 1], [3, 4]]
    assert scores.excluded["reason"].tolist() == ["nan_actual"]


@pytest.mark.parametrize(
    ("change", "match"),
    [
        (
            {"frame": FRAME.assign(P=FRAME["P"].mask(FRAME["ds"] == 27, np.inf))},
            "'P' has no forecast",
        ),
        ({"actuals": ACTUALS[ACTUALS["ds"] != 27]}, "no actual in 6 of"),
        ({"tags": TAGS | {"extra": ["s0", "ghost"]}}, "no forecast for 1 of 7 series.*'ghost'"),
    ],
)
def test_what_only_drop_lets_pass(change, match):
    with pytest.raises(EvaluationError, match=match):
        table_of(**change)
    with warns(match):
        table = table_of(**change, missing="drop")
    kept = FRAME if "tags" in change else FRAME[FRAME["ds"] != 27]
    assert overall(table) == close(overall(table_of(kept)))


BAD = {
    "repeated keys.*'s0', 21": {"frame": pd.concat([FRAME, FRAME[:1]])},
    "Y_test_df has repeated": {"actuals": pd.concat([ACTUALS, ACTUALS[:1]])},
    "need a cutoff column": {"frame": FRAME.drop(columns="cutoff")},
    "benchmark 'Base'.*mean 'base'": {"benchmark": "Base"},
    "model 'p'.*mean 'P'": {"models": ["p"]},
    "agg 'geomean'.*mean 'gmean'": {"agg": "geomean"},
    "month starts.*month ends": {
        "frame": retimed(FRAME, MONTHS),
        "actuals": retimed(ACTUALS, MONTH_ENDS),
    },
    "naive.*zoned": {
        "frame": retimed(FRAME, MONTHS),
        "actuals": retimed(ACTUALS, MONTHS.tz_localize("UTC")),
    },
    "integers.*timestamps": {"actuals": retimed(ACTUALS, MONTHS)},
    "'1' cannot match 1": {
        "frame": FRAME.assign(unique_id=FRAME["unique_id"].str[1].astype(int)),
        "tags": {"a": ["1"]},
    },
    "not times": {"frame": FRAME.assign(ds="01/02/2016")},
    "'ds'.*missing values": {"actuals": ACTUALS.assign(ds=ACTUALS["ds"].mask(ACTUALS.index == 3))},
    "'unique_id'.*missing values": {
        "frame": FRAME.assign(unique_id=FRAME["unique_id"].mask(FRAME.index == 3))
    },
    "at or before its cutoff": {"frame": FRAME.assign(cutoff=FRAME["cutoff"] + 1)},
    "actual is infinite": {"actuals": ACTUALS.assign(y=np.inf)},
    "No row is left": {"actuals": ACTUALS[ACTUALS["ds"] < 5], "missing": "drop"},
    "no row for any series": {"tags": {"a": ["x"]}},
    "has no rows": {"frame": FRAME[:0], "tags": None},
    "Convert it to numbers": {"actuals": ACTUALS.assign(y="1")},
    "is a dict": {"frame": {"a": 1}},
    "Rename that tag": {"tags": {"Overall": ["s0"]}},
    "has no series": {"tags": {"a": []}},
    "name of a key column": {"frame": FRAME.assign(metric=1.0)},
    "column of Y_hat_df 'origin'": {"cutoff_col": "origin"},
    "Pass benchmark": {"agg": "ratio_of_means"},
    "must be .low, high": {"benchmark": "base", "clip": (2, 1)},
    "value of missing": {"missing": "skip"},
    "factors of 12": {"agg_order": [12, 5, 1]},
    "no 'temporal_id' column": {"tags_te": {"year": ["year-1"]}},
}


@pytest.mark.parametrize("match", BAD)
def test_bad_input(match):
    with pytest.raises(EvaluationError, match=match):
        table_of(**BAD[match])


@pytest.mark.parametrize(
    ("evaluators", "match"),
    [
        (["rmsee"], "mean 'rmse'"),
        ([], "no evaluator"),
        ([3], "not an evaluator"),
        ([ufl.mase], "needs 'seasonality'"),
        ([partial(hiereval.mase, seasonality=0)], "1 or more"),
        ([partial(hiereval.mse, axis=0)], "no option 'axis'"),
        ([partial(hiereval.energy_score, beta=3)], "at most 2"),
    ],
)
def test_bad_evaluators(evaluators, match):
    with pytest.raises(EvaluationError, match=match):
        evaluate(evaluators, errors(A=[1]))


def test_history_is_needed_unless_the_scale_cancels():
    frame = errors(A=[1, 1], B=[2, 2]).assign(base=96.0)
    for past in (None, history(A=[5, 5, 5])):
        assert overall(evaluate(["mase", "msse"], frame, Y_df=past, benchmark="base")) == close(
            [8**-0.5, 1 / 8]
        )
    assert overall(evaluate(["msse"], frame, benchmark="base", agg="level")) == close([10 / 64])
    for arguments in (
        {},
        {"benchmark": "base", "agg": "ratio_of_means"},
        {"benchmark": "base", "agg": "level"},
    ):
        with pytest.raises(EvaluationError, match="needs the history"):
            evaluate(["mase"], frame, **arguments)
    with pytest.raises(EvaluationError, match="needs the history"):
        EVALUATOR.evaluate(FRAME, ACTUALS, TAGS, benchmark="base")
    with pytest.raises(EvaluationError, match=r"no rows for 1 series.*'B'"):
        evaluate(["mase"], frame, Y_df=history(A=[1, 2]))
    with pytest.raises(EvaluationError, match="none before the forecasts"):
        evaluate(["mase"], frame, Y_df=frame)


@pytest.mark.parametrize("kind", KINDS)
def test_runs_of_ids_across_blocks(kind):
    """Series change exactly on, before and after the edges of the blocks that are compared."""
    lengths = {"A": 2**18 - 1, "B": 1, "C": 1, "D": 2**18 - 1, "E": 5}
    ids = np.repeat(list(lengths), list(lengths.values())).tolist()
    frame = pd.DataFrame({"unique_id": ids, "y": 0.0})
    frame["ds"] = frame.groupby("unique_id").cumcount()
    frame["P"] = np.repeat([1.0, 2, 3, 4, 5], list(lengths.values()))
    assert evaluate(["mae"], as_kind(frame, kind), by="series")["P"].to_numpy().tolist() == [
        1, 2, 3, 4, 5,
    ]  # fmt: skip


def test_a_history_that_ends_before_the_origin_makes_naive_stale():
    actuals = long(y={"A": range(1, 11)})
    frame = actuals[5:].eval("cutoff = ds - 1\nP = y + 1")
    assert overall(evaluate(["rel_mse"], frame, Y_df=actuals)) == [1]
    for metric, benchmark in (("rel_mse", None), ("rmae", None), ("mae", "Naive")):
        with warns("ends before the origin in 4 of 5 windows"):
            evaluate([metric], frame, Y_df=actuals[:5], benchmark=benchmark)


@pytest.mark.parametrize("week", [range(6), [6, 0, 1, 2, 3], [0, 2, 4]])
def test_weekdays_that_never_occur_are_no_steps(week):
    days = pd.date_range("2024-01-01", periods=42)
    days, n = days[days.day_of_week.isin(week)], len(week)
    # Each day sells one more than the same day of the week before.
    sales = 10.0 * days.day_of_week + np.arange(6 * n) // n
    actuals = pd.DataFrame({"unique_id": "A", "ds": days, "y": sales})
    frame = actuals.tail(2 * n).eval("P = y + 1")
    table = evaluate([partial(hiereval.mase, seasonality=n)], frame, Y_df=actuals, by="horizon")
    assert table["horizon"].tolist() == list(range(1, 2 * n + 1))
    assert table["P"].tolist() == [1] * 2 * n


@pytest.mark.parametrize(
    "times",
    [
        [t for t in pd.date_range("2024-01-01", periods=120, freq="60min") if 6 < t.hour < 22],
        [100 * year + month for year in (2023, 2024) for month in range(1, 13)],
    ],
)
def test_recurring_gaps_are_pointed_out(times):
    actuals = pd.DataFrame({"unique_id": "A", "ds": times, "y": np.arange(len(times))})
    frame = actuals.tail(2).eval("P = y + 3")
    with warns('gaps that recur.*freq="observed"'), warns("history lacks"):
        evaluate(["mase"], frame, Y_df=actuals)
    assert overall(evaluate(["mase"], frame, Y_df=actuals, freq="observed")) == [3]
