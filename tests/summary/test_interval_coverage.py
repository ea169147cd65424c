"""Seeded simulations: how often an interval covers the long-run value, and when it is refused.

`pytest -rP` shows the shares, which the guide on choosing reports.
"""

from functools import cache

import numpy as np
import pandas as pd
import pytest
import scoringrules
from helpers import quiet
from simulated import HISTORY, SUMS, draws, frames, lognormal_draws

from hiereval import HierarchicalEvaluation, compare, recommend

pytestmark = pytest.mark.simulation
RUNS, SDS = 400, {"base": 1.0, "P": 0.6}
SIZES = np.sqrt(np.diag(SUMS @ (np.eye(6) + 1) @ SUMS.T / 2))
BACKTESTS = [(5, 1), (12, 1), (36, 1), (12, 3), (36, 3)]


def normal_crps(error):
    return scoringrules.crps_normal(error, 0.0, 1.5 * SIZES[:, None, None], backend="numpy")


LOSSES = {"mse": np.square, "rmsse": np.square, "mae": np.abs, "crps": normal_crps}


@cache
def long_run(metric, steps, summed=False, **kind):
    """P against base on very many origins, in plain NumPy."""
    data = draws(1, 1, 40_000, steps, SDS, **kind)
    errors = [data.targets - data.forecasts[model] for model in ("P", "base")]
    errors = [e.sum(axis=-1, keepdims=True) for e in errors] if summed else errors
    top, bottom = (LOSSES[metric](e).mean(axis=(0, 2, 3)) for e in errors)
    ratio = np.exp(np.log(top / bottom).mean())
    return ratio**0.5 if metric == "rmsse" else ratio


def intervals(forecasts, actuals, tags, metric="mse", **options):
    evaluation = HierarchicalEvaluation([metric])
    with quiet():
        table = evaluation.evaluate(
            forecasts, actuals, tags, actuals, "base", confidence=95, **options
        )
    return table[table["level"] != "Overall"]


def covered(table, truth):
    """The share of the intervals given that hold the truth, and the share that is refused."""
    given = table.dropna(subset="P-lo-95")
    holds = (given["P-lo-95"] <= truth) & (truth <= given["P-hi-95"])
    refused = 1 - len(given) / len(table)
    print(f"covered {holds.mean():.1%}, refused {refused:.1%}")
    return holds.mean(), refused


@pytest.mark.parametrize("metric", LOSSES)
@pytest.mark.parametrize(("origins", "steps"), BACKTESTS)
def test_coverage_under_normal_errors(origins, steps, metric):
    forecasts, actuals, tags = frames(draws(origins + steps, RUNS, origins, steps, SDS))
    if metric == "crps":
        half = 1.5 * 1.2815515655446004 * SIZES[forecasts["unique_id"] % len(SIZES)]
        for model in SDS:
            forecasts[f"{model}-lo-80"] = forecasts[model] - half
            forecasts[f"{model}-hi-80"] = forecasts[model] + half
    share, refused = covered(intervals(forecasts, actuals, tags, metric), long_run(metric, steps))
    assert share >= 0.91
    assert refused <= 0.02


@pytest.mark.parametrize("kind", [{"heavy": True}, {"persistence": 0.8}], ids=str)
@pytest.mark.parametrize(("origins", "steps"), BACKTESTS)
def test_coverage_under_heavy_tails_and_errors_that_persist(origins, steps, kind):
    table = intervals(*frames(draws(origins, RUNS, origins, steps, SDS, **kind)))
    assert covered(table, long_run("mse", steps, **kind))[0] >= 0.88


@pytest.mark.parametrize("sigma", [0.5, 1.5])
@pytest.mark.parametrize("origins", [5, 12, 36])
def test_coverage_on_lognormal_outcomes(origins, sigma):
    # The mean's squared error is the variance. The median's adds the square of its bias.
    parts, growth = SUMS.sum(axis=1), np.exp(sigma**2)
    covariance = growth * (np.exp(sigma**2 * (np.eye(6) + 1) / 2) - 1)
    base = np.diag(SUMS @ covariance @ SUMS.T)
    model = base + (parts * (growth**0.5 - 1)) ** 2
    truths = {"gmean": np.exp(np.log(model / base).mean()), "pooled": model.sum() / base.sum()}
    study = frames(lognormal_draws(origins, RUNS, origins, sigma))
    for agg, truth in truths.items():
        assert covered(intervals(*study, agg=agg), truth)[0] >= 0.85


@pytest.mark.parametrize("origins", [12, 36])
def test_coverage_at_each_frequency(origins):
    table = intervals(*frames(draws(2, RUNS, origins, 3, SDS)), agg_order=[3, 1])
    fine, coarse = long_run("mse", 3), long_run("mse", 3, summed=True)
    for frequency, truth in {"k1": fine, "k3": coarse, "Overall": (fine * coarse) ** 0.5}.items():
        assert covered(table[table["frequency"] == frequency], truth)[0] >= 0.91


@pytest.mark.parametrize(("origins", "steps"), [(12, 1), (36, 1), (36, 3)])
def test_coverage_where_series_start_late_and_end_early(origins, steps):
    forecasts, actuals, tags = frames(draws(3, RUNS, origins, steps, SDS))
    lost = np.random.default_rng(0).integers(0, origins // 3 + 1, (2, RUNS * len(SIZES)))
    lost[:, :: len(SIZES)] = 0
    origin, (late, early) = forecasts["cutoff"] - HISTORY + 1, lost[:, forecasts["unique_id"]]
    table = intervals(forecasts[(origin >= late) & (origin < origins - early)], actuals, tags)
    share, refused = covered(table, long_run("mse", steps))
    assert share >= 0.91
    assert refused <= 0.02


@pytest.mark.parametrize("origins", [5, 12, 36])
def test_the_guard_refuses_a_geometric_mean_of_sparse_counts(origins):
    rng, runs = np.random.default_rng(origins), 20
    ids, cutoff = np.indices((runs * 1000, origins)).reshape(2, -1)
    keys = {"unique_id": ids, "cutoff": cutoff, "ds": cutoff + 1}
    frame = pd.DataFrame(keys | {"y": rng.poisson(0.1, len(ids)), "base": 0.1, "P": 0.05})
    tags = dict(enumerate(np.arange(runs * 1000).reshape(runs, -1)))
    with quiet():
        table = HierarchicalEvaluation(["mse"]).evaluate(
            frame, None, tags, benchmark="base", confidence=95
        )
    assert table["P-lo-95"][:-1].isna().mean() >= 0.95


@cache
def six_equal_models():
    studies = (frames(draws(seed, 1, 12, 1, dict.fromkeys("ABCDEF", 1.0))) for seed in range(200))
    evaluation = HierarchicalEvaluation(["mse"])
    return [
        evaluation.score(forecasts, actuals, None, benchmark="A")
        for forecasts, actuals, _ in studies
    ]


def test_choosing_forward_removes_the_winners_curse():
    choices = pd.DataFrame([recommend(scores) for scores in six_equal_models()])
    plain, forward = np.exp(np.log(choices[["ratio", "forward"]]).mean())
    print(f"winner {plain:.3f}, forward {forward:.3f}, shown {choices['shown'].mean():.1%}")
    assert plain < 0.94
    assert forward == pytest.approx(1, abs=0.02)
    assert choices["shown"].mean() <= 0.05


def test_the_confidence_set_keeps_six_equal_models():
    pytest.importorskip("arch")
    kept = [compare(scores, "mcs")["included"].all() for scores in six_equal_models()[:100]]
    assert np.mean(kept) >= 0.92
