"""`select` equals scoring only those rows, and `against` equals scoring with that benchmark."""

import pickle
from functools import partial

import numpy as np
import pandas as pd
import pytest
import utilsforecast.losses as ufl
from engines import outcome
from helpers import (
    KINDS,
    as_kind,
    assert_same,
    close,
    errors,
    history,
    long,
    overall,
    quiet,
    study,
    warns,
)

from hiereval import EvaluationError, HierarchicalEvaluation, compare, plots, recommend, report
from hiereval.metrics.batch import Batch, point_reader
from hiereval.metrics.definition import Metric
from hiereval.metrics.row_mask import RowMask
from hiereval.summary.few_events import EVENTS

METRICS = ["mae", "rmsse", "msse", "wape", "bias", "rel_mse", "coverage", "crps", ufl.mape]
TABLES = [
    {},
    {"agg": ["level", "median"], "overall": "levels"},
    {"by": "horizon", "cumulative": True},
    {"by": ["cutoff", "promo"], "agg": "mean"},
    {"by": ["series", "ds"], "agg": "level"},
    {"confidence": 80},
]


def labelled_study(seed):
    """A backtest with some rows missing, and a label that some rows lack."""
    rng = np.random.default_rng(seed)
    frame, actuals, tags = study(seed, cutoffs=(18, 20, 22, 23), samples=3)
    frame = frame.assign(promo=rng.choice(["no", "tv", "web", None], len(frame)))
    return rng, frame[rng.random(len(frame)) < 0.85], actuals, tags


def draw_selection(rng, frame, tags):
    """Some arguments of `select`, and the mask of the rows that they keep."""

    def some(values):
        return [values[i] for i in sorted(rng.permutation(len(values))[: (len(values) + 2) // 2])]

    series, levels, horizons = (
        some(frame["unique_id"].unique()),
        some(list(tags)),
        some([1, 2, 3, 4]),
    )
    choices = {
        "series": (series, frame["unique_id"].isin(series)),
        "levels": (levels, frame["unique_id"].isin([i for level in levels for i in tags[level]])),
        "horizons": (horizons, (frame["ds"] - frame["cutoff"]).isin(horizons)),
        "cutoffs": (slice(20, None), frame["cutoff"] >= 20),
        "times": (slice(20, 26), frame["ds"].between(20, 26)),
        "last": (5, frame["ds"] > frame["ds"].max() - 5),
        "where": ({"promo": ["tv", "no", None]}, frame["promo"] != "web"),
    }
    names = rng.choice(list(choices), rng.integers(1, 4), replace=False).tolist()
    mask = np.all([choices[name][1] for name in names], axis=0)
    return {name: choices[name][0] for name in names}, mask


def check_select_and_against(seed, convert):
    rng, frame, actuals, tags = labelled_study(seed)
    arguments, mask = draw_selection(rng, frame, tags)
    first, second = rng.choice([None, "base", "Q", "Naive", "SeasonalNaive"], 2, replace=False)
    second, models = second or "P", [["base", "P", "Q"], ["Q", "P"]][seed % 2]
    score = partial(
        HierarchicalEvaluation(METRICS).score, group_cols=["promo"], seasonality=3, freq=1
    )
    rows = frame[mask]
    kept = {
        level: left
        for level in arguments.get("levels", tags)
        if (left := [name for name in tags[level] if name in set(rows["unique_id"])])
    }
    options = TABLES[seed % len(TABLES)]
    with quiet():
        scores = score(convert(frame), actuals, tags, actuals, first)
        selected = scores.select(**arguments, models=models)
        expected = score(rows, actuals, kept, actuals, first, models=models)
        columns = [model for model in selected.models if model in ("base", "P", "Q")]
        other = score(rows, actuals, kept, actuals, second, models=columns)
        for result, alone in ((selected, expected), (selected.against(second), other)):
            assert (result.models, result.levels) == (alone.models, alone.levels)
            table, wanted = result.table(**options), alone.table(**options)
            # The tags that are left may number the series in another order.
            keys = list(table.columns[: table.columns.get_loc("metric") + 1])
            assert_same(*(t.sort_values(keys, ignore_index=True) for t in (table, wanted)))


@pytest.mark.seeds(0, 12)
def test_select_and_against_equal_scoring_anew(seed):
    check_select_and_against(seed, lambda frame: frame)


@pytest.mark.seeds(21, 2)
def test_select_and_against_equal_scoring_anew_on_a_cluster(seed, spread):
    check_select_and_against(seed, partial(spread, partitions=3))


def test_a_cluster_answers_every_question_as_memory_does(spread):
    frame, actuals, tags = study(series=4, samples=0, dates=True)
    actuals = actuals.assign(promo=np.arange(len(actuals)) // 20, w=np.arange(len(actuals)) % 3)
    score = partial(
        HierarchicalEvaluation(["mase"]).score,
        tags=tags,
        Y_df=actuals,
        group_cols="promo",
        weight_col="w",
        transform="log1p",
    )
    tables = [
        score(*frames).select(last=6).against("Naive").table(by=["promo", "ds"], agg="wins")
        for frames in ((frame, actuals), (spread(frame), spread(actuals)))
    ]
    assert_same(*tables)


@pytest.mark.parametrize("clustered", [False, True])
def test_stability_pairs_and_buckets_stay_as_scored(clustered):
    frame, actuals, tags = study(cutoffs=(18, 20, 22), samples=0)
    if clustered:
        frame = pytest.importorskip("dask.dataframe").from_pandas(frame, npartitions=2)
    evaluation = HierarchicalEvaluation(["mae", "masc"])
    with quiet():
        scores = evaluation.score(frame, actuals, tags, actuals, agg_order=[2, 1])
        by_horizon = scores.against("Naive").table(by="horizon")
        first = scores.select(horizons=1).against("Naive").table()
    expected = by_horizon[by_horizon["horizon"] == 1].drop(columns="horizon")
    assert_same(first, expected.reset_index(drop=True))
    assert scores.select(horizons=3, metrics="mae").frequencies == ["k1", "Overall"]


def test_rows_that_only_naive_lacked_return_with_another_benchmark():
    frame = errors(A=[1], B=[3]).assign(base=98.0)
    with warns("'Naive' has no forecast"):
        scores = HierarchicalEvaluation(["mae"]).score(
            frame, None, None, history(A=[90]), "Naive", missing="drop"
        )
    assert overall(scores.against("base").table(agg="level")) == close([1])
    assert scores.against("base").excluded.empty
    assert scores.against(None).table()[["Naive", "P"]].to_numpy().tolist() == [[10, 1]]


def test_against_checks_a_new_naive_benchmark_as_score_does():
    frame, evaluation = errors(A=[1], B=[3]), HierarchicalEvaluation(["mae"])
    stale = history(A=[90, 90], B=[80, np.nan])
    for past in (None, history(A=[90]), stale):
        scores = evaluation.score(frame, None, None, past)
        anew = outcome(lambda past=past: evaluation.score(frame, None, None, past, "Naive").models)
        assert outcome(lambda scores=scores: scores.against("Naive").models) == anew
        assert anew != (["Naive", "P"], [])


def test_against_naive_warns_of_a_cutoff_inside_a_period():
    months = pd.date_range("2024-03-01", periods=4, freq="MS")
    actuals = long(y={"a": [40, 50, 95, 100]}).assign(ds=months)
    frame = actuals[3:].assign(P=110, cutoff=pd.Timestamp("2024-05-03"))
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, None, actuals)
    with warns("cutoff lies inside a period"):
        assert overall(scores.against("Naive").table()) == close([0.2])


def test_each_model_keeps_its_own_base():
    frame = errors(A=[1]).assign(**{"P/OLS": 98.0, "Q": 96.0, "Q/OLS": 99.0})
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, None).against("base")
    assert scores.table().iloc[0, 2:].tolist() == close([1, 2, 1, 0.25])
    selected = scores.select(models="Q/OLS")
    assert (selected.models, selected.benchmark) == (["Q", "Q/OLS"], "Q")
    assert overall(selected.table(), "Q/OLS") == close([0.25])


def test_a_metric_that_reads_the_benchmark_is_computed_again_for_another():
    frame = errors(A=[1]).assign(two=98.0, four=96.0)
    score = partial(HierarchicalEvaluation(["adjustment"]).score, frame, None, None)
    scores = score(benchmark="two")
    assert overall(scores.table()) != overall(score(benchmark="four").table())
    assert_same(scores.against("four").table(), score(benchmark="four").table())


MONTH_ENDS = pd.to_datetime(["2024-01-31", "2024-02-29", "2024-03-31", "2024-04-30"])


@pytest.mark.parametrize(
    "times",
    [
        MONTH_ENDS.as_unit("ns"),
        MONTH_ENDS.tz_localize("Australia/Sydney"),
        MONTH_ENDS.to_period("M"),
        MONTH_ENDS.date,
        MONTH_ENDS.strftime("%Y-%m"),
    ],
    ids=["timestamps", "zoned", "periods", "dates", "text"],
)
def test_times_are_shown_as_written_and_selected_by_those_or_by_their_month(times):
    frame = errors(A=[1, 2, 4, 8]).assign(ds=times).rename(columns={"ds": "month"})
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, None, time_col="month")
    table = scores.table(by="month")
    assert (table["month"].tolist(), table["P"].tolist()) == (list(times), [1, 2, 4, 8])
    for chosen in (
        slice("2024-02", "2024-03"),
        slice(times[1], times[2]),
        table["month"][1:3],
        table["month"].unique()[1:3],
    ):
        assert overall(scores.select(times=chosen).table()) == [3]
    assert overall(scores.select(times=times[3]).table()) == [8]


def test_a_day_that_ends_a_slice_includes_its_hours():
    frame = errors(A=[1, 2, 6, 20]).assign(ds=pd.date_range("2024-03-01", periods=4, freq="8h"))
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, None)
    assert overall(scores.select(times=slice(None, "2024-03-01")).table()) == [3]
    assert overall(scores.select(times=pd.Timestamp("2024-03-01")).table()) == [1]


@pytest.mark.parametrize("kind", KINDS)
def test_last_counts_the_times_that_have_actuals(kind):
    frame = as_kind(long(y={"a": [1, 2, 3, np.nan]}, P={"a": [9, 3, 6, 9]}), kind)
    with warns("actual is NaN"):
        scores = HierarchicalEvaluation(["mae"]).score(frame, None, None)
    table = scores.select(last=2).table()
    assert type(table) is type(frame)
    assert np.asarray(table["P"]).tolist() == [2]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"models": "p"}, "Unknown model 'p'. Did you mean 'P'"),
        ({"metrics": "mse"}, "Unknown metric 'mse'"),
        ({"levels": ["all"]}, "Unknown level 'all'"),
        ({"series": ["A", "Z"]}, "Unknown series 'Z'"),
        ({"series": []}, "series is empty"),
        ({"horizons": 3}, "The horizons are 1, 2"),
        ({"horizons": 0.5}, "whole numbers from 1"),
        ({"horizons": (1, 6)}, "two readings"),
        ({"times": slice(5, 9)}, "They run from 1 to 2"),
        ({"times": "2024-01"}, "cannot match"),
        ({"times": slice(1, 2, 2)}, "has a step"),
        ({"cutoffs": 0}, "needs the column 'cutoff'"),
        ({"last": 0}, "1 or more"),
        ({"where": {"promo": "1"}}, "'promo' has no label '1'. Its labels are 0, 1"),
        ({"where": {"price": 1}}, "Name it in group_cols"),
        ({"where": "promo"}, "Pass a dict"),
        ({"where": {"promo": 1}, "horizons": 1}, "No scored row meets all"),
    ],
)
def test_a_selection_that_cannot_be_made_names_its_cause(arguments, cause):
    frame = errors(A=[1, 2]).assign(promo=[0, 1])
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, None, group_cols=["promo"])
    with pytest.raises(EvaluationError, match=cause):
        scores.select(**arguments)


def test_a_listed_horizon_that_no_row_has_is_counted():
    scores = HierarchicalEvaluation(["mae"]).score(errors(A=[1, 2]), None, None)
    with warns("horizons names 9, which no scored row has"):
        assert overall(scores.select(horizons=[2, 9]).table()) == [2]


def test_a_joint_score_takes_whole_levels_and_refuses_a_cut():
    frame, actuals, _ = study(samples=3)
    tags = {"top": ["s0", "s1"], "bottom": ["s2", "s3", "s4", "s5"]}
    frame = frame.assign(holiday=frame["ds"] % 2, promo=frame["unique_id"] == "s2")
    score = partial(
        HierarchicalEvaluation(["energy_score", "mae"]).score, group_cols=["holiday", "promo"]
    )
    scores = score(frame, actuals, tags)
    alone = score(frame[frame["holiday"] == 1], actuals, {"top": tags["top"]}, freq=1)
    assert_same(scores.select(series=tags["top"], where={"holiday": 1}).table(), alone.table())
    for cut in ({"series": "s2"}, {"where": {"promo": True}}):
        with pytest.raises(EvaluationError, match="only part of the level 'bottom'"):
            scores.select(**cut)
        assert scores.select(**cut, metrics="mae").levels == ["bottom", "Overall"]


def test_verdicts_plots_and_the_report_take_a_selection(tmp_path):
    frame, actuals, tags = study(cutoffs=range(12, 24), h=3, samples=0)
    score = partial(HierarchicalEvaluation(["mse", "coverage"]).score, Y_df=actuals, freq=1)
    selected = score(frame, actuals, tags).select(levels="bottom", horizons=[2, 3]).against("base")
    rows = frame[frame["ds"] > frame["cutoff"] + 1]
    alone = score(rows, actuals, {"bottom": tags["bottom"]}, benchmark="base")
    selected = pickle.loads(pickle.dumps(selected))
    assert_same(compare(selected), compare(alone))
    assert_same(selected.pivot(), alone.pivot())
    assert_same(selected.score_index("P").Avg_mat, alone.score_index("P").Avg_mat)
    assert str(recommend(selected)) == str(recommend(alone))
    assert "Selected: 4 of 6 series; horizons 2, 3\nRows scored: 96" in selected.describe()
    assert list(plots.by_horizon(selected).axes[0].lines[0].get_xdata()) == [2, 3]
    report(selected, tmp_path / "report.html")
    assert "4 of 6 series" in (tmp_path / "report.html").read_text(encoding="utf-8")


# Arguments of `select`, and the rows that they keep. Each kind of mask is among them.
CUTS = {
    "horizons": ({"horizons": [2, 4]}, "ds - cutoff in (2, 4)"),
    "a range": ({"horizons": [(2, 3)]}, "2 <= ds - cutoff <= 3"),
    "few times": ({"times": slice(20, None)}, "ds >= 20"),
    "many times": ({"times": [20, 22, 25]}, "ds in (20, 22, 25)"),
    "few labels": ({"where": {"sku": ["x", "y"]}}, "sku != 'z'"),
    "many labels": ({"where": {"sku": "x"}}, "sku == 'x'"),
    "cutoffs": ({"cutoffs": slice(20, None)}, "cutoff >= 20"),
    "series": ({"series": ["s0", "s1", "s3", "s4"]}, "unique_id not in ('s2', 's5')"),
}


@pytest.mark.parametrize(
    ("names", "benchmark", "weight_col"),
    [
        (["horizons", "cutoffs"], "base", "w"),
        (["a range", "cutoffs"], "Naive", "w"),
        (["cutoffs", "a range"], "base", None),
        (["few times", "series"], "Naive", None),
        (["many times", "horizons"], "base", None),
        (["few labels", "cutoffs", "few times"], "base", "w"),
        (["series", "many labels", "cutoffs"], "Naive", None),
        (["cutoffs", "many times", "few labels"], "base", None),
    ],
)
def test_selections_in_a_row_from_windows_of_one_length_equal_scoring_anew(
    names, benchmark, weight_col
):
    frame, actuals, tags = study(cutoffs=(18, 20, 22, 23), samples=3)
    frame = frame.assign(w=1 + frame["ds"] % 3).drop(columns=[] if weight_col else "w")
    frame["sku"] = np.random.default_rng(0).choice(list("xyz"), len(frame), p=[0.6, 0.35, 0.05])
    # `mape` is NaN in the rows with no sale, of which each selection leaves out some.
    actuals = actuals.assign(y=actuals["y"] * (actuals["ds"] % 4 != 1))
    evaluation = HierarchicalEvaluation([*METRICS[:-1], "mape"])
    score = partial(evaluation.score, weight_col=weight_col, group_cols="sku", freq=1)
    with quiet():
        selected = score(frame, actuals, tags, actuals, benchmark)
        selected.table()
    for arguments, condition in map(CUTS.get, names):
        frame = frame.query(condition, engine="python")
        tags = {
            level: [i for i in ids if i in set(frame["unique_id"])] for level, ids in tags.items()
        }
        with quiet():
            selected = selected.select(**arguments)
            alone = score(frame, actuals, tags, actuals, benchmark)
        for options in ({}, {"agg": "pooled", "confidence": 80}, {"by": ["horizon", "cutoff"]}):
            (table, said), (expected, also_said) = (
                outcome(partial(each.table, **options)) for each in (selected, alone)
            )
            assert_same(table, expected)
            assert said == also_said
        events = frame.merge(actuals).groupby("unique_id")["y"].agg(np.count_nonzero)
        assert sorted(selected.builder.cells(EVENTS).sums["events"]) == sorted(events)


@pytest.mark.parametrize("times", [[1, 2, 2, 3], [1, 3, 2, 3], [1, 2, 1, 3]])
def test_windows_from_one_origin_need_not_share_their_times(times):
    frame = errors(A=[1, 2], B=[4, 8]).assign(ds=times, cutoff=0)
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, None, freq=1)
    expected = np.mean([e for e, ds in zip([1, 2, 4, 8], times, strict=True) if ds == 3])
    assert overall(scores.select(last=1).table()) == [expected]


def test_windows_with_the_same_ends_may_have_other_gaps():
    frame = errors(A=[1, 2, 4], B=[8, 16, 32]).assign(ds=[1, 2, 4, 1, 3, 4], cutoff=0)
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, None, freq=1)
    assert overall(scores.select(horizons=2).table()) == [2]


@pytest.mark.parametrize("by_pattern", [True, False])
def test_a_masked_row_is_left_as_it_is_and_does_not_count_even_if_it_is_nan(by_pattern):
    y, offsets = np.arange(24.0), np.array([0, 12, 24])
    y[5], flags, counts = np.nan, y != 5, np.array([11, 12])
    mask = RowMask(flags, counts)
    if by_pattern:
        mask = RowMask(flags.reshape(2, 12), counts, pattern=np.array([0, 1]))
    metric = Metric("forecast", "", loss=lambda y, y_hat: y_hat)
    sums = Batch(y, offsets, mask=mask).compute_sums(metric, [point_reader(y)], {})
    assert sums["loss"].tolist() == [[61, 210]]
    assert np.isnan(y[5])


def test_a_cutoff_that_only_naive_lacked_returns_with_its_own_date():
    actuals = long(y={"a": [1, 2, 3, 4]})
    frame = actuals.assign(P=5.0, Q=6.0, cutoff=[0, 0, 2, 2])
    with quiet():
        scores = HierarchicalEvaluation(["mae"]).score(
            frame, None, None, actuals, "Naive", missing="drop"
        )
        table = scores.select(horizons=1).against("Q").table(by="cutoff")
    assert table["cutoff"].tolist() == [0, 2]
    assert table["P"].tolist() == close([4 / 5, 2 / 3])


def revised_scores(actuals):
    """Two windows with a scale of 1. The forecasts of times 2 and 3 are revised by 1 and 3."""
    frame = pd.DataFrame({"unique_id": "a", "ds": [1, 2, 3, 2, 3, 4], "cutoff": [0, 0, 0, 1, 1, 1]})
    frame = frame.assign(y=frame["ds"].map(actuals), P=[11, 12, 13, 13, 16, 19])
    past = pd.DataFrame({"unique_id": "a", "ds": [-1, 0, 1], "y": [8, 9, 10]})
    with quiet():
        return HierarchicalEvaluation(["mae", "masc"]).score(frame, None, None, past)


def test_a_group_of_horizons_with_no_revision_has_no_row_of_stability():
    scores = revised_scores({1: 10, 2: 10, 3: 10, 4: 10})
    table = scores.table(by="horizon", horizons=[(1, 2), 3])
    assert table[["horizon", "metric", "P"]].to_numpy().tolist() == [
        ["1-2", "mae", 3],
        ["1-2", "masc", 2],
        ["3", "mae", 6],
    ]
    with pytest.raises(EvaluationError, match="No selected row revises an earlier forecast"):
        scores.select(horizons=3)
    assert overall(scores.select(horizons=3, metrics="mae").table()) == [6]


def test_selected_times_keep_their_revisions_where_they_have_no_actual_yet():
    scores = revised_scores({1: 10, 2: 10})
    assert scores.select(times=slice(2, None)).table()["P"].tolist() == [2.5, 2]
    assert scores.select(last=1).table()["P"].tolist() == [2.5, 1]


def test_an_error_on_the_only_partition_is_raised_as_it_is_in_memory(spread):
    frame = errors(A=[100, 1])
    with pytest.raises(EvaluationError, match=r"'P'.*domain"):
        HierarchicalEvaluation(["mae"]).score(
            spread(frame, partitions=1), None, None, transform="log"
        )


def test_whole_number_labels_stay_whole_beside_a_missing_one():
    pl = pytest.importorskip("polars")
    frame = as_kind(errors(A=[1, 2]), "polars").with_columns(promo=pl.Series([7, None]))
    table = HierarchicalEvaluation(["mae"]).evaluate(frame, None, None, by="promo")
    assert (table["promo"].to_list(), table["promo"].dtype) == ([7, None], pl.Int64)


def test_the_last_time_is_found_where_a_cutoff_lies_inside_its_period():
    months = pd.date_range("2024-03-01", periods=3, freq="MS")
    frame = pd.DataFrame({"unique_id": "a", "ds": months[[0, 1, 1, 2]], "y": 9, "P": [8, 7, 6, 5]})
    frame["cutoff"] = pd.to_datetime(["2024-02-20"] * 2 + ["2024-03-20"] * 2)
    with quiet():
        scores = HierarchicalEvaluation(["mae"]).score(frame, None, None)
    assert overall(scores.select(last=3).table()) == [2.5]
    assert overall(scores.select(times="2024-03").table()) == [1]
