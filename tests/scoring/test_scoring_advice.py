"""The advice of each diagnostic of the scoring silences it, and gives the right number."""

from functools import partial

import pandas as pd
import pytest
import utilsforecast.losses as ufl
from helpers import close, errors, evaluate, history, long, overall, warns

import hiereval
from hiereval import HierarchicalEvaluation, compat


def with_samples(frame, **samples):
    columns = {f"{m}-sample-{i}": v for m, values in samples.items() for i, v in enumerate(values)}
    return frame.assign(**dict.fromkeys(samples, 10), **columns)


@pytest.mark.advice("unequal_samples")
def test_the_fair_estimator_compares_unequal_numbers_of_samples():
    frame = with_samples(long(y={"a": [9]}), P=[10, 12], Q=[10, 11, 12])
    with warns('estimator="fair"'):
        evaluate(["crps"], frame)
    table = evaluate([partial(hiereval.crps, estimator="fair")], frame)
    assert [*overall(table), *overall(table, "Q")] == close([2 - 1, 2 - 2 / 3])


@pytest.mark.advice("no_fair_estimator")
def test_equal_numbers_of_samples_compare_under_any_estimator():
    actuals = long(y={"a": [9], "b": [13]})
    with warns("the same number of samples"):
        evaluate(["variogram_score"], with_samples(actuals, P=[10, 12], Q=[10, 11, 12]))
    table = evaluate(["variogram_score"], with_samples(actuals, P=[10, 11, 12], Q=[10, 11, 12]))
    # Each of two ordered pairs misses the root of the actuals' distance, which is 2.
    assert overall(table) == close([2 * 2**2])


@pytest.mark.advice("normal_for_counts", "normal_for_skewed")
def test_wis_scores_intervals_that_are_no_normal():
    bounds = {f"{m}-{side}-80": v for m in "PQ" for side, v in (("lo", 0), ("hi", 4))}
    frame = long(y={"a": [2]}).assign(P=1, Q=1, **bounds)
    with warns("but no samples"), warns("small counts.*with wis"), warns("skewed.*with wis"):
        evaluate(["crps"], frame)
    assert overall(evaluate(["wis"], frame)) == close([(0.5 * 1 + 0.1 * 4) / 1.5])


@pytest.mark.advice("stale_naive", "stale_season")
@pytest.mark.parametrize(
    ("options", "error"),
    [({"benchmark": "Naive"}, 10), ({"benchmark": "SeasonalNaive", "seasonality": 2}, 15)],
)
def test_a_history_up_to_the_origin_gives_the_right_benchmark(options, error):
    frame, past = errors(a=[3, 3]).assign(cutoff=0), history(a=[10, 20, 30, 80, 90])
    with warns("it may hold all the actuals"):
        evaluate(["mae"], frame, Y_df=past[:-1], **options)
    assert overall(evaluate(["mae"], frame, Y_df=past, **options)) == close([3 / error])


@pytest.mark.advice("extreme_ratios")
def test_clipping_limits_an_extreme_ratio():
    run = partial(evaluate, ["mae"], errors(a=[1e-6], b=[1]).assign(base=99), benchmark="base")
    with warns("pass clip"):
        run()
    assert overall(run(clip=(0.01, 100))) == close([0.1])


@pytest.mark.advice("unshared_dates")
def test_a_joint_score_is_whole_on_the_dates_that_all_series_have():
    frame = with_samples(long(y={"a": [7, 10], "b": [6]}), P=[10, 10])
    scores = HierarchicalEvaluation(["energy_score"]).score(frame, None, None)
    with warns("only the dates and cutoffs that all series have"):
        scores.table()
    assert overall(scores.select(times=1).table()) == close([5])


@pytest.mark.advice("own_cutoffs")
def test_a_mean_over_series_needs_no_shared_origin():
    actuals = long(y={"a": range(0, 8), "b": range(0, 16, 2)})
    frame = actuals[actuals["ds"] > 4].iloc[[0, 1, 6, 7]]
    run = partial(
        evaluate, ["msse"], frame.assign(cutoff=frame["ds"] - 1, P=frame["y"] + 2), None, actuals
    )
    with warns('pass agg="mean"'):
        run()
    assert overall(run(agg="mean")) == close([(4 / 1 + 4 / 4) / 2])


@pytest.mark.advice("foreco_zero_score")
def test_a_table_leaves_out_the_zeros_that_foreco_keeps():
    frame = errors(a=[0, 1, 1, 1, 1]).assign(base=98)
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, None, benchmark="base")
    with warns('agg="gmean_horizon" leaves them out'):
        scores.score_index("P")
    with warns("exactly 0 for 1 of 5"):
        assert overall(scores.table(agg="gmean_horizon")) == close([0.5])


@pytest.mark.advice("repeats_scored_together")
def test_a_cutoff_keeps_repeated_times_apart():
    frame = pd.DataFrame({"unique_id": "a", "cutoff": [0, 1], "ds": 2, "y": 10, "P": [11, 13]})
    run = partial(compat.evaluate, metrics=[ufl.mae], tags={"all": ["a"]})
    with warns("keep the column"):
        assert overall(run(frame.drop(columns="cutoff"))) == [2]
    assert overall(run(frame)) == [1, 3]
