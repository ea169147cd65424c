"""Tests of significance: their size and power by seeded simulation, and other libraries."""

import numpy as np
import pandas as pd
import pytest
from helpers import close, errors, long, quiet, study, warns
from scipy import stats

import hiereval
from hiereval import EvaluationError, HierarchicalEvaluation, compare, dm_test, pit_test
from hiereval.significance.confidence_set import confidence_set_pvalues
from hiereval.significance.dm import holm


def about_five_percent(pvalues):
    """Within three and a half standard errors."""
    rate = np.mean(np.array(pvalues) < 0.05)
    return abs(rate - 0.05) < 3.5 * np.sqrt(0.05 * 0.95 / len(pvalues))


def compare_quietly(scores):
    with quiet():
        return compare(scores)


@pytest.mark.simulation
def test_dm_has_its_size_and_power():
    rng = np.random.default_rng(0)
    assert about_five_percent([dm_test(*rng.normal(size=(2, 40))).pvalue for _ in range(3000)])
    unequal = [dm_test(*rng.normal(0, [[1], [2]], (2, 40))).pvalue for _ in range(200)]
    assert np.mean(np.array(unequal) < 0.05) > 0.9


def walks(rng, origins, h, noise=1.0):
    """Correlated random walks. Each model sees every last value through noise of its own."""
    bottom = (rng.normal(size=(6, origins + h)) + 1.5 * rng.normal(size=origins + h)).cumsum(axis=1)
    S = np.vstack([np.ones(6), np.repeat(np.eye(2), 3, axis=1), np.eye(6)])
    cutoff, step = np.divmod(np.arange(origins * h), h)
    columns = {"y": (S @ bottom)[:, cutoff + step + 1]}
    for model, size in (("base", 1.0), ("P", noise)):
        # The noise lingers for h origins, so the loss differences of overlapping windows correlate.
        shocks = rng.normal(size=(6, origins + h)) + rng.normal(size=origins + h)
        lingering = sum(shocks[:, lag : lag + origins] for lag in range(h)) / np.sqrt(h)
        columns[model] = (S @ (bottom[:, :origins] + size * lingering))[:, cutoff]
    keys = {"unique_id": np.repeat(range(9), len(step)), "cutoff": np.tile(cutoff, 9)}
    keys["ds"] = np.tile(cutoff + step + 1, 9)
    frame = pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})
    tags = {"total": [0], "halves": [1, 2], "bottom": range(3, 9)}
    return HierarchicalEvaluation(["mse"]).score(frame, None, tags, benchmark="base")


@pytest.mark.parametrize("origins", [16, 60])
@pytest.mark.simulation
def test_dm_has_its_size_on_a_hierarchy_with_overlapping_windows(origins):
    rng = np.random.default_rng(1)
    runs = pd.concat(compare_quietly(walks(rng, origins, 4)) for _ in range(400))
    assert set(runs["h"]) == {4}
    for _, level in runs.groupby("level"):
        assert about_five_percent(level["pvalue"])


@pytest.mark.simulation
def test_dm_finds_a_real_difference_on_a_hierarchy():
    rng = np.random.default_rng(1)
    better = pd.concat(compare_quietly(walks(rng, 300, 4, noise=0.2)) for _ in range(30))
    found = better.query("level == 'Overall'").eval("pvalue < 0.05 and difference < 0")
    assert found.mean() > 0.7


def test_dm_of_one_series_is_the_array_test():
    e1, e2 = np.random.default_rng(2).normal(size=(2, 30))
    frame = long(y={"A": np.zeros(30)}, P={"A": e1}, base={"A": e2}).eval("cutoff = ds - 1")
    row = compare(HierarchicalEvaluation(["rmse"]).score(frame, None, None, None, "base")).iloc[0]
    assert (row["statistic"], row["pvalue"]) == close(tuple(dm_test(e1, e2)))


@pytest.mark.parametrize(("cutoffs", "h", "needed"), [([20], 4, 5), (range(10, 20), 3, 12)])
def test_too_few_origins_give_no_pvalue(cutoffs, h, needed):
    frame, actuals, tags = study(cutoffs=cutoffs, h=h, samples=0)
    scores = HierarchicalEvaluation(["mae"]).score(frame, actuals, tags, benchmark="base")
    for test in ("dm", "mcs"):
        with warns(f"at least {needed} forecast origins"):
            assert compare(scores, test)["pvalue"].isna().all()


def test_h_follows_the_overlap_not_the_horizon():
    frame, actuals, tags = study(cutoffs=range(10, 50, 2), h=4, samples=0)
    scores = HierarchicalEvaluation(["mae"]).score(
        frame, actuals, tags, benchmark="base", agg_order=2
    )
    table = compare_quietly(scores)
    assert set(table["h"]) == {2}
    assert len(table) == 4 * 3 * 2
    assert (table["pvalue_holm"] >= table["pvalue"]).all()


def test_holm_by_hand():
    assert holm(np.array([0.04, np.nan, 0.01, 0.03])).tolist() == close([0.06, np.nan, 0.03, 0.06])


def test_ranks_agree_with_scipy():
    losses = np.random.default_rng(3).integers(1, 6, (3, 20)) + np.array([[0], [0], [3]])
    frame = pd.DataFrame(
        {"unique_id": range(20), "ds": 1, "y": 0} | dict(zip("PQR", losses, strict=True))
    )
    table = compare(HierarchicalEvaluation(["mae"]).score(frame, None, None), "mcb")
    assert table["pvalue"].tolist() == close([stats.friedmanchisquare(*losses).pvalue] * 3)
    assert table["mean_rank"].tolist() == close(stats.rankdata(losses, axis=0).mean(axis=1))
    # Demšar (2006), table 5: the critical difference of 3 models is 2.343 √(k(k + 1) / 6n).
    assert (table["upper"] - table["lower"]).tolist() == close([2.343 * 0.1**0.5] * 3, 1e-3)
    assert table["worse_than_best"].tolist() == [False, False, True]


def test_the_confidence_set_keeps_the_best_and_is_seeded():
    pytest.importorskip("arch", reason="the mcs extra is not installed")
    frame, actuals, tags = study(cutoffs=range(10, 70), h=2, samples=0)
    scores = HierarchicalEvaluation(["mse"]).score(frame.assign(twin=frame["P"]), actuals, tags)
    table = compare(scores, "mcs")
    assert table.query("level == 'Overall' and included")["model"].tolist() == ["P", "twin"]
    assert table.equals(compare(scores, "mcs"))


@pytest.mark.simulation
def test_the_confidence_set_keeps_equally_good_models_with_few_origins():
    pytest.importorskip("arch", reason="the mcs extra is not installed")
    runs = np.random.default_rng(5).normal(size=(200, 2, 6))
    assert about_five_percent([confidence_set_pvalues(run, 1, 0, reps=200).min() for run in runs])


@pytest.mark.parametrize("draw", ["normal", "poisson"])
@pytest.mark.simulation
def test_pit_has_its_size_and_power(draw):
    rng = np.random.default_rng(4)
    draws = getattr(rng, draw)(0.7, size=(1500, 100, 9))
    assert about_five_percent(
        [pit_test(d[:, 0], d[:, 1:], seed).pvalue for seed, d in enumerate(draws)]
    )
    assert max(pit_test(d[:, 0] + 1, d[:, 1:]).pvalue for d in draws[:20]) < 0.05


def test_pit_values_by_level():
    frame = errors(A=[0], B=[1.959963984540054])
    frame = frame.assign(
        **{"P-lo-95": frame["P"] - 1.959963984540054, "P-hi-95": frame["P"] + 1.959963984540054}
    )
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, {"a": ["A"], "b": ["B"]})
    assert hiereval.pit_values(scores)[["level", "P"]].to_numpy().tolist() == [
        ["a", 0.5],
        ["b", close(0.975)],
    ]
    assert compare(scores, "pit")["statistic"].tolist() == close([0.5, 0.975, 0.5])


def test_what_compare_cannot_do():
    scores = HierarchicalEvaluation(["bias"]).score(errors(A=[1]).assign(Q=1), None, None)
    for test, message in {
        "dm": "benchmark",
        "mcb": "lower is better",
        "DM": "Did you mean",
        "pit": "intervals",
    }.items():
        with pytest.raises(EvaluationError, match=message):
            compare(scores, test)
