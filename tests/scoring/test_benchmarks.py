"""The benchmarks that need no column of their name, `seasonality=`, and `describe`."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, close, errors, evaluate, history, long, overall, study, warns
from utilsforecast import losses

import hiereval
from hiereval import EvaluationError, HierarchicalEvaluation

FRAME, ACTUALS, TAGS = study(cutoffs=range(20, 44, 4), samples=0)
FAMILIES = FRAME[["unique_id", "ds", "cutoff"]].assign(
    **{
        "ETS": FRAME["base"],
        "ARIMA": FRAME["Q"],
        "ETS/OLS": FRAME["P"],
        "ARIMA/OLS": FRAME["P"] + 1,
    }
)


def score(frame, evaluators=("mse",), **arguments):
    return HierarchicalEvaluation(evaluators).score(frame, ACTUALS, TAGS, ACTUALS, **arguments)


@pytest.mark.parametrize("models", [["ETS", "ETS/OLS"], ["ETS/OLS"], ["ETS", "ARIMA", "ETS/OLS"]])
def test_base_of_one_family_is_its_base_model(models):
    scores = score(FAMILIES, benchmark="base", models=models)
    assert scores.benchmark == "ETS"
    assert_same(scores.table(), score(FAMILIES, benchmark="ETS", models=models).table())
    assert hiereval.recommend(scores).model == "ETS/OLS"


@pytest.mark.parametrize(
    "options", [{}, {"agg": ["level", "pooled", "median"]}, {"confidence": 80}]
)
def test_base_compares_each_model_with_its_own_family(options):
    evaluators = ["mase", "rmae", "gmrae", "rel_mse", "adjustment", "adjustment_payoff"]
    together = score(FAMILIES, evaluators, benchmark="base").table(**options)
    for base in ("ETS", "ARIMA"):
        alone = score(FAMILIES, evaluators, benchmark=base, models=[f"{base}/OLS"]).table(**options)
        assert_same(together[list(alone)], alone)


def test_families_are_tested_against_their_own_base_and_get_no_verdict():
    scores = score(FAMILIES, benchmark="base")
    tests = hiereval.compare(scores).query("model == 'ARIMA/OLS'")
    alone = hiereval.compare(score(FAMILIES, benchmark="ARIMA", models=["ARIMA/OLS"]))
    assert tests["pvalue"].tolist() == close(alone["pvalue"].tolist())
    with pytest.raises(EvaluationError, match="different benchmarks"):
        hiereval.recommend(scores)


def test_base_refuses_a_reconciled_model_with_no_base_column():
    with pytest.raises(EvaluationError, match="'ARIMA/OLS' has none"):
        score(FAMILIES.drop(columns="ARIMA"), benchmark="base")


@pytest.mark.parametrize("name", ["base", "SeasonalNaive"])
def test_a_column_of_that_name_comes_first(name):
    named = score(FAMILIES.rename(columns={"ARIMA": name}), benchmark=name)
    assert overall(named.table(), "ETS/OLS") == close(
        overall(score(FAMILIES, benchmark="ARIMA").table(), "ETS/OLS")
    )


def test_seasonal_naive_repeats_the_last_season_of_each_origin():
    steps = FRAME["ds"] - FRAME["cutoff"]
    source = FRAME[["unique_id"]].assign(ds=FRAME["ds"] - 3 * np.ceil(steps / 3).astype(int))
    given = FRAME.assign(SeasonalNaive=source.merge(ACTUALS, how="left")["y"].to_numpy())
    built = score(FRAME, benchmark="SeasonalNaive", seasonality=3).table(by="horizon")
    assert_same(built, score(given, benchmark="SeasonalNaive").table(by="horizon")[list(built)])


def test_seasonal_naive_of_sums_is_the_sum_of_seasonal_naive():
    frame, past = long(y={"a": [5, 6, 7, 9]}).assign(P=6.0), history(a=[9, 9, 1, 2, 3, 4])
    table = evaluate(
        ["bias"], frame, Y_df=past, benchmark="SeasonalNaive", seasonality=4, agg_order=4
    )
    assert table["SeasonalNaive"][:3].tolist() == close([-17, -8.5, -4.25])


def test_seasonal_naive_over_a_hole_takes_an_older_season_and_says_so():
    frame, past = long(y={"a": [0, 0]}).assign(P=6.0), history(a=[1, 2, np.nan, 4])
    with warns("older season"):
        table = evaluate(
            ["bias"], frame, Y_df=past, benchmark="SeasonalNaive", seasonality=2, by="horizon"
        )
    assert table["SeasonalNaive"].tolist() == [1, 4]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"Y_df": history(A=[1, 2])}, "seasonality"),
        ({"seasonality": 2}, "Y_df"),
        ({"Y_df": history(A=[1]), "seasonality": 2}, "no forecast"),
        ({"Y_df": history(A=[1]), "seasonality": 0}, "whole number"),
    ],
)
def test_what_seasonal_naive_needs(arguments, message):
    with pytest.raises(EvaluationError, match=message):
        evaluate(["mae"], errors(A=[1, 1]), benchmark="SeasonalNaive", **arguments)


def test_seasonality_is_the_lag_of_each_evaluator_that_was_given_none():
    def own(y, y_hat, seasonality=1):
        return seasonality

    evaluators = {
        "ours": "mase",
        "given": partial(hiereval.mase, seasonality=1),
        "theirs": losses.mase,
        "own": own,
        "none": "msse",
    }
    table = evaluate(evaluators, errors(A=[6]), Y_df=history(A=[0, 1, 2, 3, 4]), seasonality=3)
    assert overall(table) == close([2, 6, 2, 3, 36])


def test_describe_says_what_was_read_and_left_out():
    frame, actuals, tags = study(dates=True, samples=3)
    actuals.loc[(actuals["unique_id"] == "s1") & (actuals["ds"] == "2001-10-01"), "y"] = np.nan
    actuals = pd.concat([actuals, actuals[actuals["unique_id"] == "s0"].assign(unique_id="stray")])
    with warns("actual is NaN"):
        scores = HierarchicalEvaluation(["mse"]).score(
            frame.assign(comment="x"), actuals, tags, actuals, "base"
        )
    text = scores.describe()
    for fact in (
        "6 in all",
        "'bottom' 4",
        "'P' (quantiles 0.025, 0.1, 0.9, 0.975; 3 samples)",
        "'comment'",
        "month",
        "inferred",
        "3, from 2001-09-01 to 2001-12-01",
        "Horizons: 1 to 4",
        "History: 2000-02-01 to 2002-04-01",
        "'stray'",
        "NaN in 1 of 72 rows",
    ):
        assert fact in text
