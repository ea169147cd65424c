"""Tests of significance: their size and power by seeded simulation, and other libraries."""

from importlib.util import find_spec
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from helpers import close, errors, long, quiet, study, warns
from recipe import plain_error
from scipy import stats

import hiereval
from hiereval import EvaluationError, HierarchicalEvaluation, compare, dm_test, pit_test
from hiereval.significance.confidence_set import confidence_set_pvalues
from hiereval.significance.dm import holm
from hiereval.significance.ranks import rank_models

needs_arch = pytest.mark.skipif(not find_spec("arch"), reason="the mcs extra is not installed")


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
        # Sixteen origins hold only four separate windows, and the test then errs on the safe side.
        is_cautious = origins == 16 and 0 < (level["pvalue"] < 0.05).mean() < 0.05
        assert is_cautious or about_five_percent(level["pvalue"])


@pytest.mark.simulation
def test_dm_finds_a_real_difference_on_a_hierarchy():
    rng = np.random.default_rng(1)
    better = pd.concat(compare_quietly(walks(rng, 300, 4, noise=0.2)) for _ in range(30))
    found = better.query("level == 'Overall'").eval("pvalue < 0.05 and difference < 0")
    assert found.mean() > 0.7


@pytest.mark.parametrize(("origins", "h"), [(30, 1), (12, 3), (6, 3), (4, 12)])
def test_compare_and_the_cosine_array_test_both_follow_the_recipe(origins, h):
    e1, e2 = np.random.default_rng(2).normal(size=(2, origins))
    frame = long(y={"A": np.zeros(origins)}, P={"A": e1}, base={"A": e2})
    frame["cutoff"] = frame["ds"] - h
    scores = HierarchicalEvaluation(["rmse"]).score(frame, None, None, None, "base", freq=1)
    row, differences = compare(scores).iloc[0], e1**2 - e2**2
    error, df, _ = plain_error(differences, h)
    statistic = differences.mean() / error
    expected = close((statistic, 2 * stats.t.sf(abs(statistic), df)))
    assert (row["statistic"], row["pvalue"]) == expected
    assert dm_test(e1, e2, h, method="cosine") == expected
    less = dm_test(e1, e2, h, alternative="less", method="cosine")
    assert less.pvalue == close(stats.t.cdf(statistic, df))
    assert (row["h"], row["df"], row["unit"]) == (h, df, "share of the compared models' mean loss")
    assert row["difference"] == close(differences.mean() / np.mean([e1**2, e2**2]))


def test_the_unit_of_a_difference_follows_the_metric():
    frame, actuals, _ = study(samples=0)
    scores = HierarchicalEvaluation(["mase", "smape"]).score(frame, actuals, None, actuals, "base")
    units = compare(scores).query("model == 'P'")["unit"].tolist()
    assert units == ["loss over the history's scale", "the metric's own loss"]


@pytest.mark.parametrize("cutoffs", [[20], [20, 21]])
def test_too_few_origins_give_no_pvalue(cutoffs):
    frame, actuals, tags = study(cutoffs=cutoffs, samples=0)
    scores = HierarchicalEvaluation(["mae"]).score(frame, actuals, tags, benchmark="base")
    for test in ("dm", "mcs"):
        with warns("at least 3 forecast origins"):
            assert compare(scores, test)[["pvalue", "df"]].isna().all(axis=None)


@needs_arch
def test_the_confidence_set_notes_where_its_floor_sets_a_pvalue():
    frame, actuals, _ = study(cutoffs=range(20, 26), h=3, samples=0)
    scores = HierarchicalEvaluation(["mse"]).score(
        frame, actuals, None, benchmark="base", models=["P"]
    )
    table = compare(scores, "mcs").set_index("model")
    assert table.loc["base", "pvalue"] == close(compare(scores)["pvalue"][0])
    assert "floor" in table.loc["base", "note"]
    assert table.loc["P", ["pvalue", "note"]].tolist() == [1, ""]


def test_nemenyi_is_another_name_for_mcb_and_its_plot_prints_the_mean_ranks():
    frame = errors(A=[1], B=[1], C=[3], D=[1]).assign(Q=98.0)
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, None)
    assert compare(scores, "nemenyi").equals(compare(scores, "mcb"))
    pytest.importorskip("matplotlib")
    from hiereval import plots

    (ax,) = plots.mcb(scores).axes
    assert [text.get_text() for text in ax.texts] == ["1.25", "1.75"]


def test_h_follows_the_overlap_not_the_horizon():
    frame, actuals, tags = study(cutoffs=range(10, 50, 2), h=4, samples=0)
    scores = HierarchicalEvaluation(["mae"]).score(
        frame, actuals, tags, benchmark="base", agg_order=2
    )
    table = compare_quietly(scores)
    assert set(table["h"]) == {2}
    assert len(table) == 4 * 3 * 2
    assert (table["pvalue_holm"] >= table["pvalue"]).all()


def test_dm_takes_losses_as_they_are_with_no_power():
    first, second = np.random.default_rng(6).normal([[-3], [-2]], size=(2, 20))
    # One step ahead, the corrected test is the paired t test.
    assert dm_test(first, second, power=None) == close(tuple(stats.ttest_rel(first, second)))
    assert dm_test(first, second, power=None).statistic < 0 < dm_test(first, second, 1, 1).statistic


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_dm_does_not_depend_on_the_unit(unit):
    errors = np.random.default_rng(6).normal(size=(2, 20))
    assert dm_test(*errors * unit) == close(tuple(stats.ttest_rel(*errors**2)))
    assert dm_test(*errors * unit, power=None) == close(tuple(stats.ttest_rel(*errors)))


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"e1": ["a", "b", "c"]}, "e1 must be a rectangular array"),
        ({"e2": {"a": 1}}, "e2 must be a rectangular array"),
        ({"e1": None}, "vectors of one length"),
        ({"e1": [1, np.nan, 3]}, "finite"),
        ({"e1": [], "e2": []}, "h=1"),
        ({"e1": [1, 2], "e2": [2, 2], "method": "cosine"}, "at least 3 errors"),
        ({"method": "cos"}, "Did you mean 'cosine'"),
        *(({"h": h}, "whole number") for h in ("1", 1.5, None, 0, 3)),
        *(({"power": power}, "positive number") for power in ("2", [2], 0, np.nan, np.inf)),
        *(({"alternative": name}, "Choose from") for name in ("lower", None, np.array([1, 2]))),
    ],
)
def test_what_dm_refuses(wrong, message):
    with pytest.raises(EvaluationError, match=message):
        dm_test(**{"e1": [1, 2, 3], "e2": [2, 2, 5]} | wrong)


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


@pytest.mark.parametrize("tolerance", [1e-10, 1e-5])
def test_ranks_tie_within_the_tolerance_wherever_the_scores_lie(tolerance):
    # The first two straddle a power of 2, and many others a rounding boundary.
    scores = np.append([1, -1], np.random.default_rng(7).lognormal(0, 5, 1000))
    near = np.array([scores * (1 - 0.4 * tolerance), scores * (1 + 0.4 * tolerance)])
    assert rank_models(near, tolerance=tolerance).mean_ranks.tolist() == [1.5, 1.5]
    apart = np.array([scores, scores + 3 * tolerance * abs(scores)])
    assert rank_models(apart, tolerance=tolerance).mean_ranks.tolist() == [1, 2]


def test_ranks_of_zero_and_infinite_scores():
    scores = np.array([[np.inf], [0], [1e300], [np.inf], [0], [1e-300]])
    assert rank_models(scores).mean_ranks.tolist() == [5.5, 1.5, 4, 5.5, 1.5, 3]


@needs_arch
def test_the_confidence_set_keeps_the_best_and_is_seeded():
    frame, actuals, tags = study(cutoffs=range(10, 70), h=2, samples=0)
    scores = HierarchicalEvaluation(["mse"]).score(frame.assign(twin=frame["P"]), actuals, tags)
    table = compare(scores, "mcs")
    assert table.query("level == 'Overall' and included")["model"].tolist() == ["P", "twin"]
    assert table.equals(compare(scores, "mcs"))


@needs_arch
@pytest.mark.simulation
def test_the_confidence_set_keeps_equally_good_models_with_few_origins():
    runs = np.random.default_rng(5).normal(size=(200, 2, 6))
    assert about_five_percent([confidence_set_pvalues(run, 1, 0, reps=200).min() for run in runs])


def lingering_losses(rng, runs, models, h, origins=12):
    """Equally good models, whose losses have variance 1 and are correlated up to lag h - 1."""
    shocks = rng.normal(size=(runs, models, origins + h - 1))
    return 10 + sum(shocks[..., lag : lag + origins] for lag in range(h)) / np.sqrt(h)


@needs_arch
@pytest.mark.simulation
@pytest.mark.parametrize("h", [1, 3])
@pytest.mark.parametrize(("good", "poor"), [(2, 0), (6, 0), (2, 4)])
def test_the_confidence_set_keeps_every_good_model_at_its_level(good, poor, h):
    runs = lingering_losses(np.random.default_rng(8), 400, good + poor, h)
    runs[:, good:] += 20
    least = np.array([confidence_set_pvalues(run, h, 0, reps=100)[:good].min() for run in runs])
    assert np.mean(least <= 0.05) <= 0.08


@needs_arch
@pytest.mark.simulation
@pytest.mark.parametrize(("models", "h", "gap"), [(2, 1, 2), (6, 1, 2), (2, 3, 4), (6, 3, 12)])
def test_the_confidence_set_drops_a_poor_model(models, h, gap):
    runs = lingering_losses(np.random.default_rng(9), 100, models, h)
    runs[:, 0] += gap
    pvalues = np.array([confidence_set_pvalues(run, h, 0, reps=100)[0] for run in runs])
    assert np.mean(pvalues <= 0.05) > 0.8


def scale_free(losses):
    """From (model, series, origin) to (model, origin), with each series over its mean loss."""
    return (losses / losses.mean(axis=(0, 2), keepdims=True)).mean(axis=1)


@needs_arch
def test_a_poor_model_does_not_decide_between_two_good_ones():
    # Each good model is the better one on half of the series, and the third is poor on one half.
    spread = np.repeat([[1, 2], [2, 1], [20, 3]], 50, axis=1)[..., None]
    losses = np.random.default_rng(10).normal(0, spread, (3, 100, 24)) ** 2
    pairs = np.full((3, 3), np.nan)
    for i, j in combinations(range(3), 2):
        test = stats.ttest_rel(*scale_free(losses[[i, j]]))
        pairs[(i, j) if test.statistic > 0 else (j, i)] = test.pvalue
    assert confidence_set_pvalues(scale_free(losses), 1, 0)[0] < 1e-4
    pvalues = confidence_set_pvalues(scale_free(losses), 1, 0, pairs=pairs)
    assert (pvalues > 0.05).tolist() == [True, True, False]


@needs_arch
def test_the_floor_is_holms_adjustment_of_the_pairs_that_a_model_loses():
    losses = np.random.default_rng(11).normal([[0], [30], [60]], size=(3, 12))
    pairs = np.full((3, 3), np.nan)
    pairs[1, 0], pairs[2, 0], pairs[2, 1] = 0.04, 0.01, 0.5
    assert confidence_set_pvalues(losses, 1, 0, pairs=pairs).tolist() == close([1, 0.08, 0.03])
    assert confidence_set_pvalues(losses, 1, 0, pairs=pairs * np.nan).tolist() == [1, 1, 1]


@needs_arch
def test_the_confidence_set_ties_models_by_their_own_size():
    good = np.random.default_rng(13).uniform(1, 2, 12)
    rounded = np.array([good, good * (1 + 1e-6)])
    assert confidence_set_pvalues(rounded, 1, 0)[1] < 0.05
    assert confidence_set_pvalues(rounded, 1, 0, tolerance=1e-5).tolist() == [1, 1]
    beside_a_wild_one = confidence_set_pvalues(np.array([good, 2 * good, 1e12 * good]), 1, 0)
    assert (beside_a_wild_one > 0.05).tolist() == [True, False, False]


@needs_arch
def test_a_model_that_always_loses_by_the_same_amount_is_dropped():
    assert confidence_set_pvalues(np.array([[2.0] * 8, [1.0] * 8]), 1, 0).tolist() == [0, 1]


@needs_arch
def test_the_confidence_set_takes_counts_whose_means_tie():
    sparse = np.array([[0.0, 1, 0, 0, 1, 0, 0, 0], [1, 0, 0, 1, 0, 0, 0, 0]])
    pvalues = confidence_set_pvalues(np.vstack([sparse, sparse[0] + 1, sparse[0] + 2]), 1, 0)
    assert pvalues.tolist() == [1, 1, 0, 0]


PIT = [0.1, 0.5, 0.3, 0.9, 0.7, 0.2, 0.6, 0.95, 0.4, 0.8]


def test_berkowitz_agrees_with_r():
    """The figures are those of `tstests::berkowitz_test`."""
    for values in (PIT, [PIT], pd.Series(PIT, dtype="float32")):
        assert pit_test(values, test="berkowitz")[:2] == pytest.approx((0.88465, 0.82913), abs=1e-5)


@pytest.mark.parametrize("values", [[0.3] * 6, [0.2, 0.9] * 3])
def test_berkowitz_rejects_values_that_repeat(values):
    assert pit_test(values, test="berkowitz")[:2] == (np.inf, 0)


def test_given_pit_values_agree_with_scipy():
    assert pit_test(PIT)[:2] == close(tuple(stats.kstest(PIT, "uniform")))
    # A value on an edge counts in the upper bin, and 1 in the last.
    counts = [1, 1, 1, 1, 1, 1, 1, 1, 1, 3]
    assert pit_test([0, *PIT, 1], test="chi2")[:2] == close(tuple(stats.chisquare(counts)))
    assert pit_test(np.float32([0, *PIT[:7], 0.4, 0.8]), test="chi2")[:2] == (0, 1)
    assert pit_test(PIT, test="chi2", bins=2)[:2] == close(tuple(stats.chisquare([4, 6])))


@pytest.mark.parametrize(
    ("wrong", "message"),
    [
        ({"y": [0.5, 3]}, "pass their samples"),
        ({"y": "abc"}, "y must be a rectangular array"),
        *(({"y": y}, "finite rows") for y in ([], None, [0.5, np.nan])),
        ({"samples": [[1], [1, 2]]}, "samples must be a rectangular array"),
        ({"samples": PIT}, "then the samples"),
        ({"samples": np.full((10, 2), np.inf)}, "Drop those rows"),
        ({"test": "chisq"}, "Did you mean 'chi2'"),
        ({"test": ["ks"]}, "Choose from"),
        *(({"bins": bins}, "at least 2") for bins in (1, 2.5, "10", [0, 0.5, 1])),
        *(({"seed": seed}, "at least 0") for seed in (-1, None, 0.5)),
        *(({"y": y, "test": "berkowitz"}, "one series") for y in ([PIT, PIT], PIT[:3])),
        ({"y": [*PIT, 1], "test": "berkowitz"}, "exactly 0 or 1"),
    ],
)
def test_what_the_pit_test_refuses(wrong, message):
    with pytest.raises(EvaluationError, match=message):
        pit_test(**{"y": PIT} | wrong)


@pytest.mark.parametrize("test", ["ks", "chi2", "berkowitz"])
@pytest.mark.parametrize("draw", ["normal", "poisson"])
@pytest.mark.simulation
def test_pit_has_its_size_and_power(draw, test):
    rng = np.random.default_rng(4)
    draws = getattr(rng, draw)(0.7, size=(1500, 100, 9))
    assert about_five_percent(
        [pit_test(d[:, 0], d[:, 1:], seed, test=test).pvalue for seed, d in enumerate(draws)]
    )
    assert max(pit_test(d[:, 0] + 1, d[:, 1:], test=test).pvalue for d in draws[:20]) < 0.05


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
