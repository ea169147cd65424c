"""Labels, groups of horizons, wins, row weights, transforms, and options that nothing reads."""

from functools import partial

import numpy as np
import pandas as pd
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
    quiet,
    study,
    to_pandas,
    warns,
)

import hiereval
from hiereval import EvaluationError, HierarchicalEvaluation


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("holder", [0, 1], ids=["forecasts", "actuals"])
def test_evaluate_finds_a_label_in_either_frame_and_never_scores_it(kind, holder):
    frame = errors(A=[1, 2, 6], B=[3, 4, 8])
    frames = [frame.drop(columns="y"), frame.drop(columns="P")]
    frames[holder] = frames[holder].assign(promo=[1, 0, 1, 1, 0, 0])
    frames = [as_kind(each, kind) for each in frames]
    table = to_pandas(HierarchicalEvaluation(["mae"]).evaluate(*frames, None, by="promo"))
    assert list(table) == ["level", "promo", "metric", "P"]
    assert table[["promo", "P"]].to_numpy().tolist() == [[0, (2 + 6) / 2], [1, (3.5 + 3) / 2]]


def test_rows_with_no_label_are_a_group_that_comes_last():
    frame = errors(A=[1, 2, 4, 8]).assign(event=["xmas", None, "easter", None])
    table = evaluate(["mae"], frame, by="event")
    assert table["event"].fillna("none").tolist() == ["easter", "xmas", "none"]
    assert table["P"].tolist() == [4, 1, 5]


def test_a_column_that_was_not_named_or_that_names_a_key_is_refused():
    frame = errors(A=[1]).assign(event="xmas", level="top")
    with pytest.raises(EvaluationError, match="score with group_cols"):
        HierarchicalEvaluation(["mae"]).score(frame, None, None).table(by="event")
    with pytest.raises(EvaluationError, match="'level', which names a key"):
        evaluate(["mae"], frame, by="level")
    with pytest.raises(EvaluationError, match="single target time"):
        evaluate(["mae"], frame, by="ds", confidence=95)


@pytest.mark.parametrize("kind", KINDS)
def test_groups_of_horizons_may_overlap_and_keep_their_order(kind):
    frame = as_kind(errors(A=[1, 2, 6, 8]), kind)
    table = to_pandas(evaluate(["mae"], frame, by="horizon", horizons=[(3, 4), 1, (1, 3)]))
    assert table["horizon"].tolist() == ["3-4", "1", "1-3"]
    assert table["P"].tolist() == [7, 1, 3]


@pytest.mark.parametrize("by", [[], ["series"]])
def test_groups_of_one_horizon_equal_the_table_by_horizon(by):
    frame, actuals, tags = study(samples=0)
    frame = frame[(frame["unique_id"] != "s0") | (frame["ds"] <= frame["cutoff"] + 2)]
    segments = {"s0": "a", "s1": "b", "s2": "b", "s3": "c"}
    scores = HierarchicalEvaluation(["mse", "msse"]).score(
        frame, actuals, tags, actuals, "base", agg_order=[2, 1]
    )
    options = {"by": [*by, "horizon"], "segments": segments, "agg": ["level", "mean"]}
    with quiet():
        expected = scores.table(**options).astype({"horizon": str})
        assert_same(scores.table(**options, horizons=[1, 2, 3, 4]), expected)


def test_a_group_of_horizons_has_the_interval_of_its_rows():
    frame, actuals, _ = study(cutoffs=range(10, 30), samples=0)
    run = partial(HierarchicalEvaluation(["mse"]).evaluate, Y_test_df=actuals, tags=None)
    table = run(frame, by="horizon", horizons=[(1, 2), (3, 4)], confidence=95)
    assert table["P-lo-95"].notna().all()
    alone = run(frame[frame["ds"] <= frame["cutoff"] + 2], confidence=95)
    assert_same(table[:1].drop(columns="horizon"), alone)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"horizons": [1]}, "groups the rows of"),
        ({"by": "horizon", "horizons": [1], "cumulative": True}, "Drop one"),
        ({"by": "horizon", "horizons": [(2, 1)]}, r"holds \(2, 1\)"),
        ({"by": "horizon", "horizons": [1, (7, 12)]}, "The horizons are 1, 2"),
    ],
)
def test_groups_of_horizons_that_cannot_be_made_name_the_cause(options, cause):
    with pytest.raises(EvaluationError, match=cause):
        evaluate(["mae"], errors(A=[1, 2]), **options)


def test_wins_counts_ties_as_a_half_and_needs_no_rule_for_zeros():
    # A win with no error, a tie of zeros, a loss to a zero, a tie within rounding, and a win.
    frame = errors(A=[0], B=[0], C=[1], D=[2 - 1e-13], E=[1]).assign(base=[99, 100, 100, 98, 97])
    wins = partial(evaluate, ["mae"], frame, benchmark="base", agg="wins")
    assert wins()[["base", "P"]].to_numpy().tolist() == [[0.5, 3 / 5]]
    assert overall(wins(weights={"A": 6, "B": 1, "C": 1, "D": 1, "E": 1})) == close([0.8])
    with pytest.raises(EvaluationError, match="Pass benchmark"):
        wins(benchmark=None)


def test_wins_counts_a_score_that_is_compared_by_difference():
    @hiereval.meets_benchmark("difference")
    def log_error(y, y_hat):
        return np.log(np.abs(y - y_hat)).mean()

    frame = errors(A=[0.1], B=[0.2], C=[0.5], D=[3]).assign(base=99.5)
    table = evaluate([log_error], frame, benchmark="base", agg="wins")
    assert table[["base", "P"]].to_numpy().tolist() == [[0.5, 2.5 / 4]]


def test_errors_of_one_and_three_at_weights_of_three_and_one():
    frame = errors(A=[1, 3, 50]).assign(w=[3, 1, 0])
    assert overall(evaluate(["mae"], frame, weight_col="w")) == [1.5]
    with pytest.raises(EvaluationError, match=r"is negative at \('A', 2\)"):
        evaluate(["mae"], frame.assign(w=[1, -1, 1]), weight_col="w")


def check_weights_equal_repeated_terms(seed, convert):
    rng = np.random.default_rng(seed)
    frame, actuals, tags = study(seed, cutoffs=(20, 24), samples=3)
    frame = frame.merge(actuals).assign(w=rng.integers(0, 4, len(frame)))
    frame.loc[frame["ds"] == frame["cutoff"] + 1, "w"] += 1
    repeated = frame.loc[frame.index.repeat(frame["w"])].drop(columns="w")
    repeated["ds"] = repeated["cutoff"] + 1 + repeated.groupby(["unique_id", "cutoff"]).cumcount()
    metrics = hiereval.list_metrics().query("scope != 'joint'")["metric"]
    metrics = [name for name in metrics if name not in ("mac", "masc", "rmssc")]
    run = partial(
        HierarchicalEvaluation(metrics).evaluate,
        Y_test_df=None,
        tags=tags,
        Y_df=actuals,
        benchmark=["base", "Naive"][seed % 2],
        agg=["level", "gmean", "pooled"],
    )
    with quiet():
        assert_same(run(convert(frame), weight_col="w"), run(repeated))


@pytest.mark.seeds(0, 4)
def test_whole_number_weights_equal_repeated_terms(seed):
    check_weights_equal_repeated_terms(seed, lambda frame: frame)


def test_whole_number_weights_equal_repeated_terms_on_a_cluster(spread):
    check_weights_equal_repeated_terms(4, spread)


def test_a_skipped_row_is_counted_however_small_its_weight():
    frame = long(y={"a": [0, 10, 10]}, P={"a": [1, 9, 7]}).assign(w=[0.1, 3, 1])
    with warns("'mape' is undefined in 1 of 3 rows"):
        assert overall(evaluate(["mape"], frame, weight_col="w")) == close([0.15])


def test_a_row_of_weight_zero_is_still_the_earlier_forecast_of_a_revision():
    frame = pd.DataFrame({"unique_id": "a", "cutoff": [0, 0, 1, 1], "ds": [1, 2, 2, 3], "y": 5})
    frame = frame.assign(P=[4, 9, 6, 7], w=[1, 0, 1, 0])
    table = evaluate(["masc"], frame, Y_df=history(a=[0, 2]), weight_col="w")
    assert overall(table) == close([3 / 2])


@pytest.mark.parametrize(
    ("evaluator", "cause"), [("energy_score", "as a whole"), (ufl.mae, "not a built-in")]
)
def test_a_metric_that_cannot_weight_its_rows_refuses_weights(evaluator, cause):
    frame, actuals, _ = study(samples=2)
    with pytest.raises(EvaluationError, match=cause):
        evaluate([evaluator], frame.merge(actuals).assign(w=1), weight_col="w")


@pytest.mark.parametrize("transform", ["log1p", np.log1p])
def test_a_transform_equals_transformed_frames_and_shows_in_the_label(transform):
    frame, actuals, tags = study(samples=3)
    evaluation = HierarchicalEvaluation(["mase", "wis", "crps", "energy_score", ufl.mae])
    values = frame.columns.difference(["unique_id", "ds", "cutoff"])
    logs = frame.assign(**np.log1p(frame[values])), actuals.assign(y=np.log1p(actuals["y"]))
    with quiet():
        scores = evaluation.score(frame, actuals, tags, actuals, "Naive", transform=transform)
        table, expected = scores.table(), evaluation.evaluate(*logs, tags, logs[1], "Naive")
    assert table["metric"][0] == "mase(log1p)-scaled-gmean"
    assert_same(table.drop(columns="metric"), expected.drop(columns="metric"))
    assert scores.select(metrics="mase").metrics == ["mase(log1p)"]


def test_a_value_outside_a_transforms_domain_names_the_model():
    with pytest.raises(EvaluationError, match="forecast of 'P' is -5"):
        evaluate(["mae"], errors(A=[1, 105]), transform="log")
    with pytest.raises(EvaluationError, match=r"\('A', 1\) repeats a value of the history"):
        evaluate(
            ["mae"], errors(A=[1]), None, history(A=[3, 0]), benchmark="Naive", transform="log"
        )


@pytest.mark.parametrize(
    ("agg", "coverage", "bias"),
    [("pooled", 4 / 5, -5.5 / 5), ("median", 1, 0.5), (["pooled", "median"], 2 / 3, -6.5 / 3)],
)
def test_bias_and_coverage_follow_one_average_under_their_plain_labels(agg, coverage, bias):
    frame = long(y={"a": [1, 1, 1], "b": [9], "c": [1]}).assign(P=1.5)
    frame = frame.assign(**{"P-lo-80": 0, "P-hi-80": 2})
    table = evaluate(["coverage", "bias", "mae"], frame, agg=agg)[:2]
    assert table["metric"].tolist() == ["coverage_level80", "bias"]
    assert table["P"].tolist() == close([coverage, bias])


def test_a_tracking_signal_is_never_pooled():
    table = evaluate(["tracking_signal", "mae"], errors(A=[-1] * 4, B=[-1] * 2), agg="pooled")
    assert table["P"][0] == 3


def two_intervals():
    bounds = {"P-lo-80": 9, "P-hi-80": 11, "P-lo-95": 0, "P-hi-95": 20}
    return long(y={"a": [10]}, P={"a": [10]}).assign(**bounds)


def test_level_chooses_the_interval_that_stands_for_a_normal():
    with quiet():
        # The CRPS of a normal at its mean is σ(√2 − 1)/√π.
        expected = (np.sqrt(2) - 1) / np.sqrt(np.pi) / 1.2815515655446004
        assert overall(evaluate(["crps"], two_intervals(), level=[80])) == close([expected])
    with pytest.raises(EvaluationError, match=r"level holds 55.*only at 80"):
        evaluate(["crps"], two_intervals(), level=[55])


@pytest.mark.parametrize(
    ("evaluator", "options"),
    [
        ("mae", {"level": [80]}),
        (partial(hiereval.coverage, level=95), {"level": [80]}),
        ("mae", {"paths": True}),
        ("mae", {"cov": {"P": (["a"], np.eye(1))}}),
        ("mae", {"seasonality": 12}),
        (partial(hiereval.mase, seasonality=1), {"seasonality": 2, "Y_df": history(a=[1, 2, 4])}),
        ("bias", {"clip": (0.1, 10), "benchmark": "P"}),
        ("mae", {"clip": (0.1, 10), "benchmark": "P", "agg": "wins"}),
        ("bias", {"agg": "wins", "benchmark": "P"}),
        ("pbias", {"agg": "median"}),
        ("mae", {"overall": "levels"}),
    ],
)
def test_an_option_that_nothing_reads_warns(evaluator, options):
    with warns(rf"^{next(iter(options))}\S* has no effect, since"):
        evaluate([evaluator], two_intervals().assign(P=10.5), **options)


def test_a_seasonality_that_a_later_benchmark_reads_gives_no_warning():
    scores = HierarchicalEvaluation(["mae"]).score(
        errors(A=[1]), None, None, history(A=[96, 50]), seasonality=2
    )
    assert overall(scores.against("SeasonalNaive").table()) == close([0.25])
    with warns("seasonality has no effect"):
        scores.table()


def test_describe_gives_the_settings_of_each_metric():
    evaluation = HierarchicalEvaluation(["mae", "mase", "wis", "crps"])
    with quiet():
        scores = evaluation.score(
            two_intervals(), None, None, history(a=range(14)), level=[80], seasonality=12
        )
    assert (
        "Metrics: 'mae', 'mase' (lag 12), 'wis' (quantiles 0.1, 0.5, 0.9), "
        "'crps' (nrg estimator; a normal from the 80% interval)\n"
    ) in scores.describe()


@pytest.mark.parametrize("option", ["weights", "segments"])
def test_a_weight_or_segment_of_no_series_is_counted(option):
    scores = HierarchicalEvaluation(["mae"]).score(errors(A=[1], B=[3]), None, None)
    assert overall(scores.table(**{option: {"A": 1, "B": 1, "Z": 1}})) == [2]
    assert scores.excluded[["count", "total"]].to_numpy().tolist() == [[1, 3]]
