"""Small inputs on which other evaluators went wrong. The answers are worked by hand."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import utilsforecast.losses as ufl
from helpers import assert_same, close, errors, evaluate, history, long, overall, study, warns
from hierarchicalforecast.utils import aggregate_temporal
from scipy import stats

import hiereval
from hiereval import EvaluationError, HierarchicalEvaluation, compat, mase


def test_level_rmse_is_the_mean_over_series():
    assert overall(evaluate(["rmse"], errors(A=[1, 1], B=[7, 7]))) == [4]


def test_no_difference_crosses_into_the_next_series():
    past = history(A=[0, 1, 2], B=[0, 10, 20])
    assert overall(evaluate(["rmsse"], errors(A=[2], B=[10]), Y_df=past)) == [1.5]


def test_pooled_and_mean_scaled_crps_rank_differently():
    frame = long(y={"A": [1], "B": [99]})
    for model, crps in {"P": [1, 9], "Q": [0.1, 19.9]}.items():
        # With all quantiles at one point, twice the pinball loss is the absolute error.
        frame[model] = frame[f"{model}-lo-80"] = frame[f"{model}-hi-80"] = frame["y"] + crps
    table = evaluate(["scaled_crps"], frame, agg=["level", "mean"])
    assert overall(table, "P") == close([0.1, (1 + 9 / 99) / 2])
    assert overall(table, "Q") == close([0.2, (0.1 + 19.9 / 99) / 2])


def test_msse_and_rel_mse():
    frame = long(y={"A": [5, 7]}, P={"A": [4, 6]})
    assert overall(evaluate(["msse", "rel_mse"], frame, Y_df=history(A=[1, 2, 3]))) == close(
        [1, 0.1]
    )


@pytest.mark.parametrize("by", [None, "horizon", "cutoff", ["cutoff", "horizon"]])
def test_a_model_equal_to_the_benchmark_scores_exactly_one(by):
    frame, actuals, tags = study()
    frame = frame.join(
        frame.filter(regex="^base").rename(columns=lambda n: n.replace("base", "twin"))
    )
    metrics = [
        "mse",
        "mase",
        "msse",
        "rel_mse",
        "rmae",
        "gmrae",
        "scaled_crps",
        "crps",
        "energy_score",
    ]
    aggs = ["level", "gmean", "mean", "median", "ratio_of_means", "gmean_horizon"]
    table = HierarchicalEvaluation(metrics).evaluate(
        frame, actuals, tags, actuals, "base", agg=aggs, by=by
    )
    assert (table[["base", "twin"]] == 1).all(axis=None)


def test_every_frame_shuffled_its_own_way():
    frame, actuals, tags = study()
    evaluator = HierarchicalEvaluation(["mase", "crps", "energy_score", "log_score"])
    shuffled = [f.sample(frac=1, random_state=i) for i, f in enumerate([frame, actuals, actuals])]
    assert_same(
        evaluator.evaluate(shuffled[0], shuffled[1], tags, shuffled[2], "base"),
        evaluator.evaluate(frame, actuals, tags, actuals, "base"),
    )


def test_one_time_step():
    frame = long(y={"T": [5], "A": [2], "B": [3]}, P={"T": [6], "A": [2], "B": [4]})
    assert evaluate(["mae"], frame, {"total": ["T"], "parts": ["A", "B"]})["P"].tolist() == close(
        [1, 0.5, 2 / 3]
    )


@pytest.mark.parametrize("late", [[np.nan, np.nan, 5, 6], [5, 6]])
def test_a_history_that_starts_late(late):
    table = evaluate(
        ["mase"], errors(A=[2], B=[2]), Y_df=history(A=[2, 4, 6, 8], B=late), by="series"
    )
    assert overall(table) == [1, 2]


def test_a_history_shorter_than_the_lag():
    evaluator = HierarchicalEvaluation([partial(mase, seasonality=2), "mae"])
    scores = evaluator.score(errors(A=[2], B=[1]), None, None, history(A=[1, 2, 3, 4], B=[5]))
    assert scores.excluded[["reason", "metric", "count", "total"]].to_numpy().tolist() == [
        ["undefined", "mase", 1, 2]
    ]
    with warns("'mase' is undefined for 1 of 2 series.*'B'"):
        assert overall(scores.table()) == [1, 1.5]


def test_a_series_with_no_history_keeps_the_scores_that_need_none():
    frame, past = errors(a=[1], new=[100]), history(a=[1, 2, 3])
    with pytest.raises(EvaluationError, match=r"no rows for 1 series.*'new'.*drop"):
        evaluate(["mae", "mase"], frame, Y_df=past)
    with warns("'mase' is undefined for 1 of 2 series.*'new'"):
        assert overall(evaluate(["mae", "mase"], frame, Y_df=past, missing="drop")) == [50.5, 1]
    with warns("'mase' is undefined for 1 of 2 series"):
        assert mase([[1], [100]], [[0], [0]], [[1, 2, 3], []]) == 1


@pytest.mark.parametrize("short", [[], [np.nan, np.nan], [7]])
@pytest.mark.parametrize("agg", ["level", "pooled"])
def test_a_pooled_scale_leaves_out_the_errors_of_a_series_that_it_lacks(short, agg):
    past = history(a=[1, 2, 3], **({"b": short} if short else {}))
    with warns("'msse' is undefined for 1 of 2 series"):
        table = evaluate(["msse"], errors(a=[1], b=[100]), Y_df=past, missing="drop", agg=agg)
    assert overall(table) == [1]
    with warns("'msse' is undefined for 1 of 2 series"):
        assert hiereval.msse([[1], [100]], [[0], [0]], [[1, 2, 3], short]) == 1


@pytest.mark.parametrize("name", ["mase", "rmsse", "rmssle", "msse"])
@pytest.mark.parametrize(
    "past", [np.array([0.3, 0.1 + 0.2, 0.3]), np.float32([0.3, 0.30000004, 0.3])], ids=["64", "32"]
)
def test_a_history_that_moves_only_by_rounding_is_flat(name, past):
    assert past[0] != past[1]
    with warns("undefined"):
        assert np.isnan(getattr(hiereval, name)([1], [2], past))
    with warns("undefined"):
        table = evaluate([name], errors(A=[1]), Y_df=history(A=past).astype({"y": past.dtype}))
    assert np.isnan(overall(table)).all()


@pytest.mark.parametrize("name", ["rel_mse", "rmae", "rrmse", "gmrae"])
def test_a_naive_forecast_that_misses_only_by_rounding_is_exact(name):
    past = [1, 0.1 + 0.2]
    with warns("undefined"):
        assert np.isnan(getattr(hiereval, name)([0.3], [2], past))
    with warns("undefined"):
        table = evaluate([name], long(y={"A": [0.3]}, P={"A": [2]}), Y_df=history(A=past))
    assert np.isnan(overall(table)).all()


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_days_that_add_up_to_an_exact_week_give_the_table_of_the_weekly_totals(dtype):
    rng = np.random.default_rng(0)
    days = rng.poisson(0.9, (40, 14))
    last, y, base = days[:, :7].sum(axis=1), days[:, 7:], np.full(40, 6.25)
    summed = np.repeat((last / 7).astype(dtype)[:, None], 7, axis=1)
    hits = last == y.sum(axis=1)
    assert (summed.sum(axis=1, dtype=float) != last)[hits].any()
    ratios = np.abs(last - y.sum(axis=1)) / np.abs(base - y.sum(axis=1))
    ids = [f"s{i}" for i in range(40)]
    frame = long(y=dict(zip(ids, y, strict=True))).assign(P=summed.ravel(), base=6.25 / 7)
    with warns("'P' has a 'mae' of exactly 0|few events"):
        table = evaluate(["mae"], frame, benchmark="base", agg_order=[7, 1])
    assert overall(table)[0] == close(stats.gmean(ratios[~hits]), 1e-5)
    with warns(f"undefined for {hits.sum()} of 40 series"):
        on_arrays = hiereval.gmrae(
            y.sum(axis=1)[:, None], summed.sum(axis=1)[:, None], y_bench=base[:, None]
        )
    assert on_arrays == close(ratios[~hits].mean(), 1e-5)


def test_an_unused_category():
    frame = errors(A=[1], B=[3]).astype({"unique_id": pd.CategoricalDtype(["Z", "B", "A"])})
    table = evaluate(["mae"], frame, by="series")
    assert (table["unique_id"].tolist(), table["P"].tolist()) == (["A", "B"], [1, 3])


def test_zero_actuals_in_percentage_errors():
    y, y_hat = [0, 0, 0, 10], [50, 50, 50, 5]
    with warns("3 of 4 rows"):
        assert overall(evaluate(["mape", "wape"], long(y={"A": y}, P={"A": y_hat}))) == [0.5, 15.5]
    with warns("3 of 4 rows"):
        assert hiereval.mape(y, y_hat) == 0.5


def test_a_missing_forecast_does_not_flatter():
    frame = long(y={"A": [10, 10]}, P={"A": [8, 8]}, Q={"A": [8, np.nan]})
    with pytest.raises(
        EvaluationError, match=r"'Q' has no forecast.*1 of 2 rows.*\('A', 2\).*drop"
    ):
        evaluate(["mae"], frame)
    with warns("'Q' has no forecast"):
        table = evaluate(["mae"], frame, missing="drop")
    assert overall(table, "P") == overall(table, "Q") == [2]


def test_each_window_has_its_own_scale():
    actuals = long(y={"A": [1, 2, 3, 13, 23]})
    frame = pd.DataFrame({"unique_id": "A", "ds": [4, 5], "cutoff": [3, 4], "P": [11, 21]})
    scores = HierarchicalEvaluation(["mase"]).score(frame, actuals, None, actuals)
    assert overall(scores.table(by="cutoff")) == [2, 0.5]
    assert overall(scores.table()) == [1.25]


def test_by_horizon():
    frame = errors(A=[1, 3], B=[3, 7])
    assert overall(evaluate(["mae"], frame, by="horizon")) == [2, 5]
    assert overall(evaluate(["mae"], frame, by="horizon", cumulative=True)) == [2, 3.5]


@pytest.mark.parametrize("metric", [mase, ufl.mase])
def test_a_scale_and_a_lag_for_each_frequency(metric):
    table = evaluate(
        [partial(metric, seasonality=4)],
        errors(A=[2] * 4),
        Y_df=history(A=range(1, 13)),
        agg_order=[4, 1],
    )
    assert dict(zip(table["frequency"], table["P"], strict=True)) == {
        "k4": 0.5,
        "k1": 0.5,
        "Overall": 0.5,
    }


def test_weights():
    frame, rows = errors(A=[1], B=[5]), pd.DataFrame({"unique_id": ["B", "A"], "weight": [10, 30]})
    for weights in ({"A": 30, "B": 10, "C": 7}, rows, rows.set_index("unique_id")["weight"]):
        table = evaluate(["mae"], frame, weights=weights)
        assert (table["metric"].tolist(), overall(table)) == (["mae-mean"], [2])
    bad = {"missing": {"A": 1}, "repeated": pd.concat([rows, rows]), "negative": {"A": 1, "B": -1}}
    for fault, weights in (
        bad | {"finite": {"A": 1, "B": np.nan}, "all zero": {"A": 0, "B": 0}}
    ).items():
        with pytest.raises(EvaluationError, match=fault):
            evaluate(["mae"], frame, weights=weights)


def test_leading_zeros():
    evaluators = {"m5": partial(hiereval.rmsse, skip_leading_zeros=True), "plain": "rmsse"}
    table = evaluate(evaluators, errors(A=[2, 2]), Y_df=history(A=[0, 0, 0, 2, 4, 2]))
    assert overall(table) == close([1, np.sqrt(4 / 2.4)])


def test_untidy_levels_and_quantiles():
    frame = errors(A=[1])
    for level, half in ((99.5, 9), (67, 3), (40, 0.5)):
        frame[f"P-lo-{level}"], frame[f"P-hi-{level}"] = frame["P"] - half, frame["P"] + half
    evaluators = [
        "coverage",
        partial(ufl.quantile_loss, q=0.1 + 0.2),
        partial(hiereval.mqloss, quantiles=[0.1 + 0.2]),
    ]
    table = evaluate(evaluators, frame, level=[99.5, 67])
    assert table["metric"].tolist() == [
        "coverage_level99.5",
        "coverage_level67",
        "quantile_loss_q0.3",
        "mqloss",
    ]
    assert overall(table) == close([1, 1, 0.45, 0.45])
    with warns("'P' has crossed bounds"):
        evaluate(["coverage"], frame.assign(**{"P-lo-67": 200}), level=[67])


def test_crps_estimators():
    frame = long(y={"A": [5]}, P={"A": [2]}).assign(**{"P-sample-0": 0, "P-sample-1": 4})
    table = evaluate(["crps", partial(hiereval.crps, estimator="fair")], frame)
    assert table["metric"].tolist() == ["crps(estimator='nrg')", "crps(estimator='fair')"]
    assert overall(table) == [2, 1]


def test_a_negative_variance_estimate():
    with warns("Bartlett"):
        result = hiereval.dm_test([2, 0] * 3, [0] * 6, h=2, power=1)
    # Autocovariances 1 and -5/6, so a variance of (1 - 5/6) / 6, with the correction for h = 2.
    statistic = 1 / np.sqrt(1 / 36) * np.sqrt((6 + 1 - 4 + 2 / 6) / 6)
    assert result == close((statistic, 2 * stats.t.sf(statistic, 5)))
    assert hiereval.dm_test([1, 2, 3], [1, 2, 3]).pvalue == 1


def test_a_coherence_gap():
    S_df = pd.DataFrame({"unique_id": ["T", "A", "B"], "A": [1, 1, 0], "B": [1, 0, 1]})
    table = hiereval.coherence(
        long(P={"T": [10], "A": [4], "B": [3]}), S_df, {"total": ["T"], "parts": ["A", "B"]}
    )
    assert table["P"].tolist() == [3, 3, 0, 0, 0, 0, 1, 3, 0]


def test_what_hierarchicalforecast_cannot_take():
    frame = long(y={"A": [10, 10]}, base={"A": [8, 6]}, P={"A": [9, 9]}).assign(cutoff=[0, 1])
    frame["P-sample-0"] = 3.0
    table = evaluate([ufl.mae, ufl.bias], frame, benchmark="base", models=["P"], agg="level")
    assert table.to_numpy().tolist() == [
        ["Overall", "mae-scaled", 1, 1 / 3],
        ["Overall", "bias", -3, -1],
    ]
    old = compat.evaluate(
        frame, [ufl.mae, ufl.bias], {"all": ["A"]}, models=["P"], benchmark="base"
    )
    assert list(old) == ["level", "cutoff", "metric", "P", "base"]
    assert overall(old) == [0.5, 0.25, 0.5, 0.25]


@pytest.mark.parametrize(("exact", "gmean", "median"), [(1, 0.5, 0.5), (5, np.nan, np.inf)])
def test_an_exact_benchmark(exact, gmean, median):
    frame = errors(**{f"s{i}": [1] for i in range(10)}).assign(
        base=[100] * exact + [98] * (10 - exact)
    )
    with warns(f"exactly 0 for {exact} of 10 series .{exact}0.0%.*pooled") as caught:
        table = evaluate(["mae"], frame, benchmark="base", agg=["gmean", "median"])
    assert (overall(table), overall(table, "base"), len(caught)) == (
        close([gmean, median]),
        [1, 1],
        1,
    )
    clipped = evaluate(["mae"], frame, benchmark="base", clip=(0.1, 8))
    assert overall(clipped) == close([(8**exact * 0.5 ** (10 - exact)) ** 0.1])


def test_years_are_counted_back_from_the_origin():
    quarters = pd.date_range("2000-01-01", periods=14, freq="QS")
    actuals = pd.DataFrame({"unique_id": "A", "ds": quarters, "y": np.arange(1.0, 15)})
    spec = {"year": 4, "quarter": 1}
    past, _, _ = aggregate_temporal(actuals[:10], spec)
    assert past["y"].tolist()[:3] == [10, 26, 19]
    frame, _, tags_te = aggregate_temporal(actuals[10:], spec)
    table = evaluate(["mase"], frame.assign(P=frame["y"] - 8), Y_df=past, tags_te=tags_te)
    assert table["P"].tolist()[:2] == [8 / 16, 8]


@pytest.mark.parametrize("metric", ["scaled_crps", ufl.scaled_crps])
def test_a_series_of_zeros_among_others(metric):
    frame = long(y={"A": [0], "B": [10]}, P={"A": [1], "B": [12]})
    frame["P-lo-80"] = frame["P-hi-80"] = frame["P"]
    with warns("undefined for 1 of 2 series"):
        assert overall(evaluate([metric], frame, agg="mean")) == close([0.2])
    with warns("undefined for 1 of 2 series"):
        assert overall(
            compat.evaluate(frame, [ufl.scaled_crps], {"all": ["A", "B"]}, level=[80])
        ) == close([0.2])
    assert overall(evaluate(["scaled_crps"], frame)) == close([0.3])
