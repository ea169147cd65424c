"""Averages, zeros, weights, labels and evaluators from outside."""

import inspect
from functools import partial

import hierarchicalforecast.evaluation
import numpy as np
import pytest
import utilsforecast.losses as ufl
from helpers import (
    as_kind,
    assert_same,
    close,
    errors,
    evaluate,
    history,
    long,
    overall,
    study,
    to_pandas,
    warns,
)

import hiereval
from hiereval import EvaluationError, HierarchicalEvaluation, compat, meets_benchmark


def test_a_zero_error_is_left_out_of_that_models_geometric_mean():
    frame = errors(A=[0], B=[1], C=[1], D=[1]).assign(base=98.0, Q=96.0, exact=100.0)
    with warns("'exact' equals the actuals"), warns("'P' has a 'mae' of exactly 0 for 1 of 4"):
        table = evaluate(["mae"], frame, benchmark="base", agg=["gmean", "mean"])
    assert [overall(table, m) for m in ("P", "Q", "exact")] == [
        close([0.5, 0.375]),
        close([2, 2]),
        [0, 0],
    ]


def test_zero_over_zero_is_one_in_a_median_and_under_clip():
    frame = errors(A=[0], B=[0], C=[1]).assign(base=[100, 100, 96])
    assert overall(evaluate(["mae"], frame, benchmark="base", agg="median")) == [1]
    assert overall(evaluate(["mae"], frame, benchmark="base", agg="mean", clip=(0.5, 2))) == close(
        [2.5 / 3]
    )


def test_a_level_on_which_the_benchmark_is_exact():
    with warns("'base' equals the actuals"), warns("benchmark's 'mae' is exactly 0"):
        table = evaluate(["mae"], errors(A=[1]).assign(base=100.0), benchmark="base", agg="level")
    assert (overall(table), overall(table, "base")) == (close([np.nan]), [1])


def test_failing_on_a_hard_series_gains_nothing():
    frame = long(
        y={"A": [4], "B": [4]},
        P={"A": [2], "B": [-1]},
        Q={"A": [2], "B": [400]},
        R={"A": [0], "B": [0]},
    )
    with warns("'rmsle' is undefined"):
        table = evaluate(["rmsle"], frame)
    assert [overall(table, model)[0] for model in "PQR"] == close([2, 2, np.nan])


def test_weighted_averages_and_the_average_of_levels():
    frame = errors(T=[8], A=[1], B=[4]).assign(base=98.0)
    tags, weights = {"total": ["T"], "parts": ["A", "B"]}, {"T": 4, "A": 3, "B": 1}
    table = evaluate(
        ["mae"],
        frame,
        tags,
        benchmark="base",
        weights=weights,
        overall="levels",
        agg=["mean", "gmean", "median"],
    )
    gmean = 0.5**0.75 * 2**0.25
    assert table["P"].tolist() == close(
        [4, 4, 4, 0.875, gmean, 0.5, 4.875 / 2, (4 * gmean) ** 0.5, 2.25]
    )
    assert overall(evaluate(["mae"], frame, tags, weights=weights)) == close([(32 + 3 + 4) / 8])
    with pytest.raises(EvaluationError, match="as a whole"):
        evaluate(["msse"], frame, tags, benchmark="base", weights=weights, agg="level")


def test_relative_metrics_are_not_divided_twice():
    frame, past = long(y={"A": [5, 7]}, P={"A": [4, 5]}, base={"A": [1, 2]}), history(A=[1, 2, 3])
    table = evaluate(["rmae"], frame, benchmark="base", agg=["level", "gmean", "ratio_of_means"])
    assert table["metric"].tolist() == ["rmae", "rmae-gmean", "rmae-ratio_of_means"]
    assert overall(table) == close([1 / 3] * 3)
    assert overall(evaluate(["rmae"], frame, Y_df=past)) == [0.5]
    naive = evaluate(["mae", "rmae"], frame, Y_df=past, benchmark="Naive")
    assert (overall(naive), overall(naive, "Naive")) == (close([0.5, 0.5]), [1, 1])
    with pytest.raises(EvaluationError, match="Pass Y_df"):
        evaluate(["mae"], frame, benchmark="Naive")


def test_labels():
    frame, actuals, tags = study()
    evaluators = [
        "mse", ufl.mse, hiereval.mase, partial(hiereval.mase, seasonality=4), {"mine": "mae"},
        "bias", ufl.cfe, "coverage", "lps", "log_score", "energy_score",
    ]  # fmt: skip
    table = HierarchicalEvaluation(evaluators).evaluate(
        frame, actuals, tags, actuals, "base", level=[80]
    )
    assert table["level"].unique().tolist() == ["top", "middle", "bottom", "Overall"]
    assert table["metric"].unique().tolist() == [
        "mse-scaled-gmean", "mse(utilsforecast)-scaled-gmean", "mase(seasonality=1)-scaled-gmean",
        "mase(seasonality=4)-scaled-gmean", "mine-scaled-gmean", "bias", "cfe", "coverage_level80",
        "lps-diff", "log_score_indep-diff", "energy_score-scaled",
    ]  # fmt: skip


def worst(y, y_hat):
    return np.abs(y - y_hat).max()


def test_a_users_function_sees_a_level_or_a_series():
    frame = errors(A=[1, 2], B=[6, 3])
    assert overall(evaluate([worst], frame, agg=["level", "mean"])) == [6, 4]
    assert overall(evaluate([worst], frame, by="horizon")) == [6, 3]
    assert overall(evaluate([worst], frame, by="horizon", cumulative=True, agg="mean")) == [3.5, 4]
    assert overall(evaluate([worst], frame.assign(cutoff=frame["ds"] - 1))) == [4.5]
    with warns("unequal length"):
        assert overall(evaluate([worst], errors(A=[1], B=[4, 2], C=[3, 3]))) == [3]
    with pytest.raises(EvaluationError, match="one number"):
        evaluate([lambda y, y_hat: y - y_hat], frame)


def test_a_users_function_cannot_change_the_data():
    def vandal(y, y_hat, y_train):
        y[:] = y_hat[:] = y_train[:] = 0
        return 1.0

    assert overall(evaluate([vandal, "mase"], errors(A=[2]), Y_df=history(A=[1, 2]))) == [1, 2]


def test_a_users_function_declares_how_it_meets_the_benchmark():
    frame = errors(A=[1]).assign(base=97.0)

    def signed():
        return lambda y, y_hat: (y_hat - y).mean()

    with pytest.raises(EvaluationError, match=r"negative.*meets_benchmark"):
        evaluate([signed()], frame, benchmark="base")
    table = evaluate(
        {how: meets_benchmark(how)(signed()) for how in ("difference", "none")},
        frame,
        benchmark="base",
    )
    assert dict(zip(table["metric"], table["P"], strict=True)) == {"difference-diff": 2, "none": -1}


def loss(name):
    function, needed = getattr(ufl, name), {"seasonality": 2, "baseline": "Q"}
    return partial(
        function, **{k: v for k, v in needed.items() if k in inspect.signature(function).parameters}
    )


@pytest.mark.parametrize("name", ufl.__all__)
@pytest.mark.parametrize("kind", ["pandas", "polars"])
def test_compat_evaluate_equals_hierarchicalforecast(name, kind):
    for cutoffs, arguments in (
        ((20,), {}),
        ((20,), {"benchmark": "base"}),
        ((20,), {"agg_fn": "median", "models": ["Q", "P"]}),
        ((20,), {"agg_fn": None}),
        ((20, 22), {}),
    ):
        frame, actuals, tags = study(cutoffs=cutoffs, samples=0)
        frame = frame.merge(actuals)
        if len(cutoffs) == 1:
            frame, actuals = frame.drop(columns="cutoff"), actuals[actuals["ds"] <= 20]
        if "benchmark" in arguments:
            # Theirs is sound only where the benchmark's score is positive.
            frame["y"] = frame["base"] + np.resize([-6, 0.1, -1, 5], len(frame))
            frame.loc[::4, "y"] -= 3
            frame.loc[3::4, "y"] += 2
        given = (
            as_kind(frame, kind),
            [loss(name)],
            {level: np.array(ids) for level, ids in tags.items()},
        )
        arguments = arguments | {"train_df": as_kind(actuals, kind), "level": [80, 95]}
        theirs, ours = (
            hierarchicalforecast.evaluation.evaluate(*given, **arguments),
            compat.evaluate(*given, **arguments),
        )
        assert type(ours) is type(theirs)
        ours, theirs = to_pandas(ours), to_pandas(theirs)
        if kind == "polars":
            # polars returns groups in no fixed order.
            keys = [column for column in ours if ours[column].dtype.kind != "f"]
            ours, theirs = (table.sort_values(keys, ignore_index=True) for table in (ours, theirs))
        assert_same(ours, theirs)


def test_compat_evaluate_has_the_same_signature():
    ours, theirs = (
        inspect.signature(f).parameters
        for f in (compat.evaluate, hierarchicalforecast.evaluation.evaluate)
    )
    assert [(p.name, p.default) for p in ours.values()] == [
        (p.name, p.default) for p in theirs.values()
    ]


def test_old_weights_and_axis():
    y, y_hat = np.array([[1.0, 2], [3, 4]]), np.zeros((2, 2))
    assert compat.mse(y, y_hat, axis=1).tolist() == [2.5, 12.5]
    assert compat.mse(y, y_hat, weights=np.array([[3, 0], [0, 1]])) == 19 / 4
    assert compat.mqloss(y, y_hat[..., None], np.array([0.25]), axis=0).tolist() == [0.5, 0.75]
    assert compat.rel_mse([5, 7], [4, 0], [3], mask=[1, 0]) == 0.25


def test_pivot_and_the_notebook_view():
    frame, actuals, tags = study()
    frame = frame.rename(columns=lambda name: name.replace("P", "<b>_P"))
    scores = HierarchicalEvaluation(["mse", "mae"]).score(
        frame, actuals, tags, benchmark="base", agg_order={"year": 4, "q": 1}
    )
    pivot = scores.pivot("mae")
    assert list(pivot.columns) == scores.levels
    assert list(pivot.loc["Q"].index) == ["year", "q", "Overall"]
    row = scores.table().query(
        "level == 'middle' and frequency == 'year' and metric == 'mae-scaled-gmean'"
    )
    assert pivot.loc[("Q", "year"), "middle"] == row["Q"].item()
    assert scores.pivot().index.names == ["metric", "model", "frequency"]
    assert r"\_P" in pivot.to_latex(escape=True)
    assert "&lt;b&gt;_P" in scores._repr_html_()


def test_compat_evaluate_passes_over_a_tagged_series_with_no_forecast():
    with warns("no forecast for 1 of 3 series"):
        table = compat.evaluate(errors(A=[1], B=[3]), [ufl.mae], {"all": ["A", "B", "C"]})
    assert overall(table) == [2]
