"""Adjustments, percent bias, the weighted interval score and the cost of stock."""

from functools import partial

import numpy as np
import oracle
import pytest
import recipe
import scoringrules
from helpers import close, evaluate, long, overall, reconciled_backtest, study, warns
from scipy import stats
from sklearn.metrics import mean_pinball_loss

import hiereval
from hiereval import (
    EvaluationError,
    HierarchicalEvaluation,
    adjustment,
    adjustment_payoff,
    newsvendor_cost,
    pbias,
    recommend,
    wis,
)

ADJUSTMENTS = ["adjustment", "adjustment_payoff"]
QUANTILES = [0.1, 0.25, 0.5, 0.75, 0.9]
PARTS = ["dispersion", "over", "under"]


def test_a_timid_move_beside_a_model_that_did_not_move():
    frame = long(y={"A": [10, 10]}, base={"A": [6, 8]}, P={"A": [8, 8]}, same={"A": [6, 8]})
    table = evaluate([*ADJUSTMENTS, "mse"], frame, benchmark="base", agg="pooled")
    assert table["metric"].tolist() == [*ADJUSTMENTS, "mse-scaled-pooled"]
    assert overall(table) == close([np.sqrt(0.2), 2, 0.4])
    assert overall(table, "same") == close([0, np.nan, 1])
    assert overall(table, "base") == close([0, np.nan, 1])
    assert np.isnan(adjustment_payoff([10, 10], [6, 8], [6, 8]))


def test_the_adjustments_of_ols_on_the_shipped_backtest():
    frame, data = reconciled_backtest()
    table = evaluate(ADJUSTMENTS, frame.merge(data.actuals), data.tags, benchmark="base")
    ols = table[next(name for name in table if name.endswith("ols"))].to_numpy().reshape(-1, 2).T
    expected = [
        [0.054909, 0.119182, 0.151838, 0.137323, 0.108727],
        [-5.131159, 2.110651, 1.610905, 1.416481, 1],
    ]
    np.testing.assert_allclose(ols, expected, atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    "arguments",
    [
        {},
        {"by": ["horizon", "cutoff"]},
        {"by": "horizon", "cumulative": True},
        {"by": "series"},
        {"weights": {f"s{i}": i for i in range(6)} | {"s0": 0.5, "s3": 0}},
        {"segments": {"s1": "few", "s4": "few"}},
    ],
    ids=lambda arguments: "-".join(arguments),
)
@pytest.mark.parametrize("benchmark", ["base", "Naive"])
def test_the_adjustments_give_the_pooled_mse_ratio(arguments, benchmark):
    frame, actuals, tags = study(3, samples=0)
    table = HierarchicalEvaluation([*ADJUSTMENTS, "mse"]).evaluate(
        frame, actuals, tags, actuals, benchmark, agg="pooled", agg_order=[2, 1], **arguments
    )
    size, payoff, ratio = table[["P", "Q"]].to_numpy().reshape(-1, 3, 2).swapaxes(0, 1)
    assert np.isfinite(ratio).all()
    np.testing.assert_allclose(1 - size**2 * (2 * payoff - 1), ratio, rtol=1e-9)


def test_each_family_is_adjusted_from_its_own_base():
    forecasts = {"X": [6, 8], "X/r": [8, 8], "Z": [14, 10], "Z/r": [16, 10]}
    frame = long(y={"A": [10, 10]}).assign(**forecasts)
    table = evaluate(ADJUSTMENTS, frame, benchmark="base")
    assert overall(table, "X/r") == close([np.sqrt(0.2), 2])
    assert overall(table, "Z/r") == close([0.5, -2])


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_reconciling_what_is_coherent_is_no_move_even_where_it_forecasts_zero(dtype):
    rng = np.random.default_rng(0)
    S, means = np.vstack([np.ones(20), np.eye(20)]), rng.gamma(0.3, 100, (20, 6))
    base, y = (S @ (means * (means > 1))).astype(dtype), S @ rng.poisson(means + 0.5)
    ols = (S @ np.linalg.solve(S.T @ S, S.T @ base)).astype(dtype)
    assert (ols[base == 0] != 0).any()
    assert np.isnan(adjustment_payoff(y, ols, base))
    frame = long(y=dict(enumerate(y))).assign(base=base.ravel(), P=ols.ravel())
    table = evaluate(["adjustment_payoff"], frame, {"items": range(1, 21)}, benchmark="base")
    assert table["P"].isna().all()
    overridden = base.copy()
    overridden[1, 0] += 0.5
    assert adjustment_payoff(y, overridden, base) == close(2 * (y[1, 0] - base[1, 0]), 1e-4)


def test_a_benchmark_with_no_error_gives_no_adjustment():
    with warns("undefined"):
        assert np.isnan(adjustment([5], [6], [5]))


def test_percent_bias_pools_a_level_and_is_never_scaled():
    frame = long(y={"A": [100], "B": [0]}, P={"A": [110], "B": [50]}, base={"A": [90], "B": [0]})
    table = evaluate(["pbias"], frame, benchmark="base", agg=["gmean", "pooled"])
    assert table.to_numpy().tolist() == [["Overall", "pbias", 0.6, -0.1]]
    assert pbias([[100], [0]], [[110], [50]]) == 0.6
    assert pbias([-100, 100], [-90, 110]) == 0.1
    with warns("undefined"):
        assert overall(evaluate(["pbias"], frame, by="series")) == close([0.1, np.nan])


def test_the_weighted_interval_score_and_its_parts():
    # The totals and the dispersion are those of R's scoringutils.
    y, forecast = [1, 6, 12], [2, 4, 5, 7, 10]
    expected = {
        None: [3.02, 0.82, 4.82],
        "dispersion": [0.62] * 3,
        "over": [2.4, 0, 0],
        "under": [0, 0.2, 4.2],
    }
    names = ["P-lo-80", "P-lo-50", "P", "P-hi-50", "P-hi-80"]
    frame = long(y={"A": y}).assign(**dict(zip(names, forecast, strict=True)))
    for part, values in expected.items():
        assert overall(evaluate([partial(wis, part=part)], frame, by="horizon")) == close(values)
        for quantiles in (QUANTILES[::-1], np.float32(QUANTILES[::-1])):
            assert [wis([v], [forecast[::-1]], quantiles, part) for v in y] == close(values)


def test_wis_reads_the_median_in_preference_to_the_point_forecast():
    frame = long(y={"A": [6]}).assign(P=100, **{"P-lo-80": 2, "P-median": 5, "P-hi-80": 10})
    assert overall(evaluate(["wis"], frame)) == close([(0.5 + 0.1 * 8) / 1.5])


def test_wis_equals_scoringrules_and_its_parts_add_up_even_if_quantiles_cross():
    rng = np.random.default_rng(0)
    y, forecast = rng.normal(size=(3, 20)), rng.normal(stats.norm.ppf(QUANTILES), 0.5, (3, 20, 5))
    expected = scoringrules.crps_quantile(y, forecast, np.array(QUANTILES), backend="numpy").mean()
    with warns("crossed"):
        whole, *parts = (wis(y, forecast, QUANTILES, part) for part in [None, *PARTS])
    assert [whole, sum(parts)] == close([expected] * 2)


def test_a_part_of_wis_is_never_labelled_as_the_whole():
    frame, actuals, _ = study(samples=0)
    over = partial(wis, part="over")
    for evaluators, labels in [([over], []), ([wis, over], ["wis"])]:
        scores = HierarchicalEvaluation(evaluators).score(frame, actuals, None)
        assert scores.metrics == [*labels, "wis(part='over')"]


def test_a_part_of_wis_recommends_no_model():
    frame, actuals, _ = study(cutoffs=range(12, 30), h=1, samples=0)
    evaluators = {"spread": partial(wis, part="dispersion"), "wis": wis}
    scores = HierarchicalEvaluation(evaluators).score(frame, actuals, None, benchmark="base")
    assert recommend(scores).metric == "wis-scaled-gmean"
    with pytest.raises(EvaluationError, match="ranks accuracy"):
        recommend(scores, "spread")


@pytest.mark.parametrize(("under", "over"), [(4, 1), (1, 1), (0.3, 2.5)])
def test_the_cost_is_scikit_learns_pinball_loss_times_both_costs(under, over):
    y, stock = np.random.default_rng(0).poisson(2, (2, 50))
    expected = (under + over) * mean_pinball_loss(y, stock, alpha=under / (under + over))
    assert newsvendor_cost(y, stock, under, over) == close(expected)


@pytest.mark.parametrize(
    ("columns", "options"),
    [
        ({"P": 0, "P-lo-60": -1, "P-hi-60": 3}, {}),
        ({"P": 0, "P-q-80": 3}, {}),
        ({"P": 0} | {f"P-sample-{i}": s for i, s in enumerate([9, 0, 3, 1, 0, 2])}, {}),
        ({"P": 3, "P-lo-60": -1, "P-hi-60": 9}, {"stock": "point"}),
    ],
    ids=["bound", "quantile", "samples", "point"],
)
def test_the_stock_is_the_quantile_that_the_costs_call_for(columns, options):
    frame = long(y={"A": [0, 3, 1, 7, 4]}).assign(**columns)
    assert overall(evaluate([partial(newsvendor_cost, under=4, **options)], frame)) == close([5])


@pytest.mark.parametrize(
    ("call", "match"),
    [
        (lambda: wis([1], [[1, 2, 3]], [0.1, 0.5, 0.8]), "no partner: 0.1, 0.8"),
        (lambda: wis([1], [[1, 3]], [0.1, 0.9]), "the median"),
        (lambda: wis([1], [[2]], [0.5], part="spread"), "Unknown part"),
        (lambda: newsvendor_cost([1], [1], under=0), "under is 0"),
        (lambda: newsvendor_cost([1], [1], over=np.inf), "finite"),
        (lambda: HierarchicalEvaluation([partial(newsvendor_cost, stock="mean")]), "Unknown stock"),
        (
            lambda: evaluate(
                [partial(newsvendor_cost, under=4)],
                long(y={"A": [1]}).assign(P=1, **{"P-lo-80": 0, "P-hi-80": 3}),
            ),
            r"'P-hi-60' \(the quantile 0.8\)",
        ),
        (lambda: adjustment([1], [2], None), "y_bench"),
    ],
)
def test_bad_arguments(call, match):
    with pytest.raises(EvaluationError, match=match):
        call()


@pytest.mark.parametrize("name", [*ADJUSTMENTS, "pbias", "wis", "newsvendor_cost"])
def test_float32_forecasts_with_nan_actuals_equal_the_plain_implementation(name):
    frame, actuals, _ = study(4, samples=0)
    frame = frame.astype(dict.fromkeys(frame.columns[3:], np.float32))
    actuals = actuals.assign(y=actuals["y"].mask(actuals.index % 7 == 0))
    options = {"under": 9} if name == "newsvendor_cost" else {}
    evaluator = HierarchicalEvaluation([partial(getattr(hiereval, name), **options)])
    with warns("The actual is NaN"):
        table = evaluator.evaluate(frame, actuals, None, benchmark="base", by="horizon")
    by_horizon = oracle.split(oracle.rows_of(frame, actuals, 1), "horizon")
    expected = [oracle.value(name, "gmean", by_horizon[h,], 1, "base") for h in (1, 2, 3, 4)]
    assert overall(table) == close(expected)


@pytest.mark.parametrize("name", [*ADJUSTMENTS, "pbias", "wis", "masc", "rmssc"])
def test_the_interval_follows_the_recipe_on_the_plain_implementation(name):
    revises = name in oracle.REVISIONS
    frame, actuals, _ = study(5, series=3, cutoffs=range(12, 24 + revises), h=2, samples=0)
    weights = {"s0": 3, "s1": 1, "s2": 2}
    table = HierarchicalEvaluation([name]).evaluate(
        frame, actuals, None, actuals, "base", confidence=90, weights=weights
    )
    rows = (oracle.revisions_of if revises else oracle.rows_of)(frame, actuals, 1)

    def value(without):
        kept = [row for row in rows if row["cutoff"] != without]
        return oracle.value(name, "gmean", kept, 1, "base", weights)

    parts = [value(cutoff) for cutoff in range(12 + revises, 24 + revises)]
    logs = name not in ("adjustment_payoff", "pbias")
    expected = recipe.plain_interval(value(None), parts, 2, logs, quantile=0.95)
    assert np.isfinite(expected).all()
    assert table[["P-lo-90", "P-hi-90"]].iloc[-1].tolist() == close(list(expected))
