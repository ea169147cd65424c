"""Spark and Dask give the table, the errors and the warnings that memory does."""

import pickle
import re
from decimal import Decimal
from functools import partial

import numpy as np
import pandas as pd
import pytest
import utilsforecast.losses as ufl
from engines import SPARKS, on_every_engine, outcome
from helpers import assert_same, close, errors, history, long, overall, quiet, study

import hiereval
from hiereval import EvaluationError, HierarchicalEvaluation

dask = pytest.importorskip("dask", reason="the dask extra is not installed")
dd = pytest.importorskip("dask.dataframe", reason="the dask extra is not installed")

METRICS = hiereval.list_metrics().query("scope != 'joint'")["metric"].tolist()


def same(spread, evaluators, forecasts, actuals=None, tags=None, past=None, n=2, **arguments):
    """Check both ways against each other, and return the outcome."""
    evaluate = partial(HierarchicalEvaluation(evaluators).evaluate, **arguments)
    frames = [spread(frame, n) for frame in (forecasts, actuals, past)]
    frames[2] = frames[1] if past is actuals else frames[2]
    expected, expected_warnings = outcome(lambda: evaluate(forecasts, actuals, tags, past))
    result, result_warnings = outcome(lambda: evaluate(*frames[:2], tags, frames[2]))
    assert type(result) is type(expected), result
    if isinstance(expected, str):
        assert result == expected
    else:
        assert_same(result, expected)
    assert result_warnings == expected_warnings
    return result, result_warnings


@on_every_engine
def test_every_metric(spread):
    frame, actuals, tags = study(dates=True, samples=5)
    evaluators = [*METRICS, "energy_score", "log_score", ufl.rmse]
    arguments = {"benchmark": "base", "agg": ["level", "gmean", "median", "gmean_horizon"]}
    table, _ = same(spread, evaluators, frame, actuals, tags, actuals, 3, **arguments)
    assert table["P"].notna().all()


@pytest.mark.parametrize(
    "arguments",
    [
        {"by": ["horizon", "cutoff"], "cumulative": True, "agg": ["mean", "ratio_of_means"]},
        {"by": "series", "agg_order": [4, 2, 1]},
        {"weights": {f"s{i}": i + 1 for i in range(6)}, "overall": "levels", "clip": (0.5, 2)},
        {"benchmark": "Naive", "agg_order": 2, "paths": True},
    ],
)
def test_the_options_of_a_table(spread, arguments):
    frame, actuals, tags = study(dates=True, samples=3)
    evaluators = ["mase", "msse", "crps", "energy_score"]
    table, _ = same(
        spread, evaluators, frame, actuals, tags, actuals, **{"benchmark": "base"} | arguments
    )
    assert table["P"].notna().any()


def test_the_mean_is_over_series_not_partitions(spread):
    for partitions in (1, 2, 5):
        table, _ = same(spread, ["mae"], errors(A=[1], B=[2], C=[3], D=[6]), n=partitions)
        assert overall(table) == [3]


def test_a_real_temporal_reconciliation(spread):
    tourism = hiereval.datasets.load_tourism()
    frames = tourism.temporal_forecasts, tourism.actuals, tourism.tags, tourism.actuals
    table, _ = same(spread, ["mase"], *frames, tags_te=tourism.tags_te)
    assert list(table["frequency"].unique()) == ["year", "quarter", "month", "Overall"]


def test_a_partition_does_not_count_steps_its_own_way(spread):
    # Alone, B's times would look like a grid of two.
    frame = errors(A=[1, 1, 1, 1], B=[5, 6, 7, 8], C=[1, 1, 1, 1]).query(
        "unique_id != 'B' or ds % 2"
    )
    table, _ = same(spread, ["mae"], frame, n=7, by="horizon")
    assert table["P"].tolist() == close([7 / 3, 1, 3, 1])


def test_what_is_left_out_is_told_once_with_the_whole_count(spread):
    frame = errors(A=[1, 1], B=[2, 2], C=[3, 3], D=[4, 4])
    frame.loc[[0, 2, 4], "y"] = np.nan
    past = history(A=[1, 2], B=[5, 5], C=[7, 7], D=[1, 3])
    tags = {"all": ["A", "B", "C", "D", "E"]}
    _, told = same(spread, ["mase"], frame, None, tags, past, n=5, missing="drop")
    assert len(told) == 3
    assert "3 of 8 rows" in told[1]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda f: f.assign(P=f["P"].where(f["ds"] > 1)), "'P' has no forecast"),
        (lambda f: pd.concat([f, f.head(1)]), "repeated keys"),
        (lambda f: f[f["unique_id"] != "B"], "no forecast for 1 of 3 series"),
        (lambda f: f.assign(unique_id="other" + f["unique_id"]), "no row for any series"),
    ],
)
def test_errors_are_those_of_memory(spread, spoil, message):
    frame = spoil(errors(A=[1, 1], B=[2, 2], C=[3, 3]))
    assert message in same(spread, ["mae"], frame, tags={"all": list("ABC")}, n=4)[0]


@on_every_engine
def test_intervals_alone_integer_ids_and_a_dot_in_a_name(spread):
    frame = long(y={7: [1, 2], 8: [3, 5], 9: [4, 4]}).assign(P=3.0)
    frame = frame.assign(**{"P-lo-99.5": 1.0, "P-hi-99.5": 6.0})
    table, _ = same(spread, ["coverage", "energy_score", "log_score"], frame, tags={"two": [7, 8]})
    assert table["P"].notna().all()


def test_scores_fetch_further_groupings_and_mix_with_local_frames(spread):
    frame, actuals, tags = study(cutoffs=range(10, 20), h=1, samples=0, dates=True)
    evaluator = HierarchicalEvaluation(["mase"])
    local = evaluator.score(frame, actuals, tags, actuals, "base")
    remote = evaluator.score(spread(frame), actuals, tags, actuals, "base")
    assert_same(remote.table(by="cutoff"), local.table(by="cutoff"))
    assert_same(hiereval.compare(remote), hiereval.compare(local))
    with pytest.raises(EvaluationError, match="stay on their workers"):
        hiereval.pit_values(remote)


@pytest.mark.parametrize("spread", ["dask", SPARKS[-1]], indirect=True)
def test_a_study_from_its_table_to_its_report(spread, tmp_path):
    frame, actuals, tags = study(cutoffs=range(14, 26), h=1, samples=0, dates=True)
    names = {"base": "ETS", "P": "ETS/P", "Q": "ETS/Q"}
    frame = frame[["unique_id", "cutoff", "ds", *names]].rename(columns=names)
    actuals = actuals.drop(index=[3, 40])
    reading = {"benchmark": "base", "absent": "zero", "freq": "observed", "seasonality": 12}
    options = {"agg": "pooled", "confidence": 95, "segments": {"s2": "a", "s3": "a", "s4": "b"}}

    def results(forecasts):
        evaluation = HierarchicalEvaluation(["rmsse"])
        scores = evaluation.score(forecasts, actuals, tags, actuals, **reading)
        page = hiereval.report(scores, tmp_path / "report.html", **options).read_text("utf-8")
        advice = hiereval.recommend(scores, agg="pooled")
        return scores.table(**options), scores.describe(), str(advice), page

    table, *texts, page = results(spread(frame))
    expected, *expected_texts, expected_page = results(frame)
    assert_same(table, expected)
    assert table["ETS/P-lo-95"].notna().all()
    assert texts == expected_texts
    cells = partial(re.findall, "<td.*?</td>")
    assert cells(page) == cells(expected_page) != []
    assert "The rows stay on the cluster" in page


@pytest.mark.parametrize("evaluator", ["variogram_score", lambda y, y_hat: 1.0])
def test_what_needs_a_whole_level_is_refused_before_any_work(evaluator):
    def explode(frame):
        raise AssertionError("a partition was computed")

    frame, actuals, tags = study()
    lazy = dd.from_pandas(frame, npartitions=2)
    with pytest.raises(EvaluationError, match="needs a whole level in one place"):
        HierarchicalEvaluation([evaluator]).evaluate(
            lazy.map_partitions(explode, meta=lazy._meta), actuals, tags
        )


@pytest.fixture
def collected(monkeypatch):
    """The size in bytes of what each pass over Dask frames brings to the driver."""
    from hiereval.distributed.engines import DaskEngine

    sizes, collect = [], DaskEngine.collect

    def measured(engine, frame):
        parcels = collect(engine, frame)
        sizes.append(len(pickle.dumps(parcels)))
        return parcels

    monkeypatch.setattr(DaskEngine, "collect", measured)
    return sizes


def test_what_reaches_the_driver_follows_the_series_not_the_rows(collected):
    for h in (2, 50):
        frame = errors(**{f"s{i}": np.arange(h) for i in range(500)})
        with quiet():
            HierarchicalEvaluation(["mae"]).evaluate(
                dd.from_pandas(frame, npartitions=2), None, None
            )
    assert collected[1] < 1.2 * collected[0]


def test_an_interval_brings_the_sums_of_each_window_in_one_pass(collected):
    for h in (1, 20):
        frame = errors(**{f"s{i}": 1 + np.arange(6 * h) % 7 for i in range(200)})
        lazy = dd.from_pandas(frame.assign(cutoff=(frame["ds"] - 1) // h * h), npartitions=2)
        table = HierarchicalEvaluation(["mae"]).evaluate(lazy, None, None, confidence=95)
        assert table["P-lo-95"].notna().all()
    short, long_windows = collected
    assert long_windows < 1.2 * short


@pytest.mark.parametrize("engine", SPARKS)
def test_unused_spark_columns_may_be_repeated_or_of_any_type(request, engine):
    session = request.getfixturevalue(engine)
    session.conf.set("spark.sql.shuffle.partitions", 2)
    frame = session.createDataFrame(errors(A=[1, 3], B=[4, 4]))
    odd = ["'N' AS region", "'S' AS region", "INTERVAL '1' YEAR AS age", "make_interval(1) AS span"]
    frame = frame.selectExpr("*", *odd, "struct(y, y) AS pair", "y - 7 AS p")
    actuals = frame.selectExpr("unique_id", "ds", "y", "1 AS price", "2 AS price")
    evaluate = HierarchicalEvaluation(["mae"]).evaluate
    assert evaluate(frame, actuals, None).to_numpy().tolist() == [["Overall", "mae", 3, 7]]
    with pytest.raises(EvaluationError, match="Y_hat_df repeats the column 'price'"):
        evaluate(actuals, None, None)


@on_every_engine
def test_decimal_ids_meet_their_integer_tags(spread):
    frame = errors(**{f"{i}.00": [i] for i in range(1, 7)})
    frame["unique_id"] = frame["unique_id"].map(Decimal)
    with dask.config.set({"dataframe.convert-string": False}):
        table, _ = same(spread, ["mae"], frame, tags={"all": list(range(1, 7))}, n=5)
    assert overall(table) == [3.5]


def test_a_model_of_decimal_objects_is_read_on_dask():
    frame = errors(A=[1, 1], B=[2, 2]).assign(Q=[None, None, Decimal("99.5"), Decimal("98.5")])
    with dask.config.set({"dataframe.convert-string": False}), quiet():
        lazy = dd.from_pandas(frame, npartitions=2)
        table = HierarchicalEvaluation(["mae"]).evaluate(lazy, None, None, missing="drop")
    assert table.to_numpy().tolist() == [["Overall", "mae", 2, 1]]


@on_every_engine
def test_numbers_as_text_are_named_in_a_warning_and_a_rare_label_is_not(spread):
    frame = errors(A=[1] * 2_000, B=[2] * 2_000).assign(Q=["1.5", "NA"] * 2_000, event=None)
    frame.loc[frame.sample(frac=1, random_state=len(frame)).index[-1], "event"] = "sale"
    (told,) = same(spread, ["mae"], frame)[1]
    assert "'Q'" in told
    assert "event" not in told


def test_the_column_that_tells_repeated_keys_apart_is_named_though_it_is_not_shuffled():
    frame = pd.concat([errors(A=[1]).assign(model="ETS"), errors(A=[2]).assign(model="ARIMA")])
    with pytest.raises(EvaluationError, match=r"differ in 'model'.*model_col"):
        HierarchicalEvaluation(["mae"]).evaluate(dd.from_pandas(frame, npartitions=2), None, None)


def test_absent_rows_are_zeros_up_to_the_last_time_of_a_series_with_no_forecast(spread):
    actuals = long(y={"A": [4], "unforecast": [1, 1, 1]})
    forecasts = long(2, P={"A": [2, 4]})
    table, _ = same(spread, ["mae"], forecasts, actuals, {"all": ["A"]}, n=5, absent="zero")
    assert overall(table) == [3]


@on_every_engine
def test_months_of_another_zone_than_the_session_keep_their_steps(spread):
    frame, actuals, tags = study(samples=0)
    months = pd.date_range("2020-01-01", periods=30, freq="MS", tz="Europe/Berlin")
    frame = frame.assign(ds=months[frame["ds"]], cutoff=months[frame["cutoff"]])
    actuals = actuals.assign(ds=months[actuals["ds"]])
    arguments = {"benchmark": "SeasonalNaive", "seasonality": 12, "by": "horizon"}
    table, told = same(spread, ["mase"], frame, actuals, tags, actuals, **arguments)
    assert set(table["horizon"]) == {1, 2, 3, 4}
    assert not told
