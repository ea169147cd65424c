"""Models ranked over data sets."""

import numpy as np
import pandas as pd
import pytest
from helpers import KINDS, as_kind, close, to_pandas
from scipy import stats

from hiereval import EvaluationError, HierarchicalEvaluation, leaderboard


def score(kind="pandas", metrics="mae", benchmark="base", **errors):
    frame = as_kind(pd.DataFrame({"unique_id": ["a"], "ds": 1, "y": 0.0} | errors), kind)
    return HierarchicalEvaluation(metrics).score(frame, None, None, benchmark=benchmark)


@pytest.mark.parametrize("kind", KINDS)
def test_each_column_equals_arithmetic_by_hand(kind):
    first, second = score(kind, base=4, A=1, B=4), score(kind, B=20, A=40, base=10)
    board = leaderboard({"first": first, "second": second})
    assert type(board) is type(first.table())
    board = to_pandas(board).set_index("model")
    assert board.columns.tolist() == ["ratio", "skill", "win_rate", "mean_rank"]
    assert board.index[-1] == "B"
    assert board.loc["B"].tolist() == close([2**0.5, 1 - 2**0.5, 1.5 / 4, 2.25])
    assert board.loc["A"].tolist() == close([1, 0, 2 / 4, 2])
    assert board.loc["base"].tolist() == close([1, 0, 2.5 / 4, 1.75])


def test_the_interval_agrees_with_scipys_percentile_bootstrap():
    ratios = np.random.default_rng(0).lognormal(-0.2, 0.3, 30)
    datasets = {i: score(base=1.0, A=ratio) for i, ratio in enumerate(ratios)}
    board = leaderboard(datasets, confidence=90)
    expected = stats.bootstrap(
        (ratios,), stats.gmean, confidence_level=0.9, method="percentile", random_state=1
    ).confidence_interval
    best = board.iloc[0]
    assert [best["skill-lo-90"], best["skill-hi-90"]] == pytest.approx(
        [1 - expected.high, 1 - expected.low], abs=0.01
    )
    assert best["win_rate-lo-90"] < (ratios < 1).mean() < best["win_rate-hi-90"]
    assert board.equals(leaderboard(datasets, confidence=90))


def test_a_model_that_one_data_set_lacks_is_an_error_whose_advice_works():
    datasets = {"first": score(base=4, A=1, B=4), "second": score(base=1, A=1)}
    with pytest.raises(EvaluationError, match=r"'second' lacks 'B'.*select"):
        leaderboard(datasets)
    shared = {name: scores.select(models="A") for name, scores in datasets.items()}
    assert leaderboard(shared)["ratio"].tolist() == close([0.5, 1])


def test_a_perfect_score_is_an_error_until_it_is_clipped():
    datasets = {"first": score(base=4, A=0), "second": score(base=1, A=4)}
    with pytest.raises(EvaluationError, match=r"'first'.*'A' is 0.*clip"):
        leaderboard(datasets)
    assert leaderboard(datasets, clip=(0.01, 100))["ratio"].tolist() == close([0.2, 1])


@pytest.mark.parametrize(
    ("second", "options", "message"),
    [
        ({"benchmark": None}, {}, "one benchmark"),
        ({"metrics": "mse"}, {}, "different metrics"),
        ({"metrics": "bias"}, {}, "ranks no models"),
        ({}, {"level": "state"}, "Unknown level"),
        ({}, {"agg": "wins"}, "size of a gain"),
        ({}, {"by": "horizon"}, "Unknown argument"),
    ],
)
def test_what_cannot_be_ranked_is_named(second, options, message):
    with pytest.raises(EvaluationError, match=message):
        leaderboard({1: score(base=4, A=1), 2: score(**second, base=4, A=1)}, **options)


@pytest.mark.parametrize("agg", ["level", "pooled", "ratio_of_means"])
def test_clip_bounds_a_data_sets_ratio_under_any_average(agg):
    datasets = {1: score(base=4, A=0), 2: score(base=1, A=400), 3: score(base=8, A=1)}
    board = leaderboard(datasets, agg=agg, clip=(0.01, 100))
    assert board["ratio"].tolist() == close([(0.01 * 100 / 8) ** (1 / 3), 1])


def test_data_sets_with_different_benchmarks_are_refused_until_they_share_one():
    datasets = {1: score(base=4, A=1), 2: score(benchmark="A", base=1, A=1)}
    with pytest.raises(EvaluationError, match=r"different benchmarks.*'base', 'A'.*against"):
        leaderboard(datasets)
    shared = {name: scores.against("base") for name, scores in datasets.items()}
    assert leaderboard(shared)["ratio"].tolist() == close([0.5, 1])
