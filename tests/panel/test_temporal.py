"""Temporal ids and `agg_order`."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
import utilsforecast.losses as ufl
from helpers import as_kind, assert_same, close, errors, evaluate, history, quiet, study, warns
from hierarchicalforecast.core import HierarchicalReconciliation
from hierarchicalforecast.methods import BottomUp
from hierarchicalforecast.utils import aggregate_temporal, get_cross_temporal_tags

import hiereval
from hiereval import EvaluationError, HierarchicalEvaluation

SPEC = {"year": 4, "half": 2, "quarter": 1}


def users_mae(y, y_hat):
    return np.abs(y - y_hat).mean()


EVALUATOR = HierarchicalEvaluation(
    ["mse", partial(hiereval.mase, seasonality=4), "rel_mse", ufl.mae, users_mae]
)


def temporal(frame):
    values = [name for name in ("y", "base", "P") if name in frame]
    return aggregate_temporal(frame[["unique_id", "ds", *values]], SPEC, target_cols=values)


@pytest.mark.parametrize("h", [4, 8, 7])
@pytest.mark.parametrize("form", ["plain", "apart", "together"])
@pytest.mark.parametrize("arguments", [{}, {"agg_order": 4}, {"agg_order": SPEC}])
def test_temporal_ids_give_what_summing_gives(h, form, arguments):
    frame, actuals, tags = study(cutoffs=(22,), h=h, samples=0, dates=True)
    frame = frame[["unique_id", "ds", "base", "P"]]
    is_past = actuals["ds"] < frame["ds"].min()
    test, past = {
        "plain": (actuals, actuals),
        "apart": (temporal(actuals[~is_past])[0], temporal(actuals[is_past])[0]),
        # Counted from the start, these years do not end where the forecasts' do.
        "together": (temporal(actuals)[0],) * 2,
    }[form]
    forecasts, _, tags_te = temporal(frame)
    forecasts, _ = get_cross_temporal_tags(forecasts, tags, tags_te)
    with quiet():
        expected = EVALUATOR.evaluate(frame, actuals, tags, actuals, agg_order=SPEC, by="horizon")
        for given, kind in ((tags_te, "pandas"), (None, "polars")):
            table = EVALUATOR.evaluate(
                as_kind(forecasts, kind), test, tags, past, tags_te=given, by="horizon", **arguments
            )
            assert_same(table, expected)


def test_temporal_ids_with_cutoffs():
    frame, actuals, tags = study(samples=0, dates=True)
    windows = [
        temporal(window)[0].assign(cutoff=cutoff) for cutoff, window in frame.groupby("cutoff")
    ]
    expected = EVALUATOR.evaluate(
        frame, actuals, tags, actuals, "base", models=["P"], agg_order=SPEC, by="cutoff"
    )
    assert_same(
        EVALUATOR.evaluate(pd.concat(windows), actuals, tags, actuals, "base", by="cutoff"),
        expected,
    )


def test_the_real_temporal_pipeline():
    _, actuals, _ = study(cutoffs=(20,), h=8, dates=True)
    test, S_df, tags_te = temporal(actuals.groupby("unique_id").tail(8))
    base = test.drop(columns="y").assign(base=test["y"] + 1)
    reconciled = HierarchicalReconciliation([BottomUp()]).reconcile(
        base, tags=tags_te, S_df=S_df, temporal=True
    )
    table = HierarchicalEvaluation(["mae"]).evaluate(
        reconciled, test, None, benchmark="base", tags_te=tags_te
    )
    assert table["frequency"].tolist() == ["year", "half", "quarter", "Overall"]
    assert table["base/BottomUp"].tolist() == close([4, 2, 1, 2])
    gaps = hiereval.coherence(reconciled, S_df, None, tags_te=tags_te).query(
        "metric == 'max_temporal_gap'"
    )
    assert (gaps["base"].tolist(), gaps["base/BottomUp"].tolist()) == (
        close([3, 1, 0, 3]),
        close([0] * 4),
    )


def test_a_part_filled_bucket_is_never_scored():
    frame = errors(A=[1, 1, 5, 5, 9])
    with warns("1 of 3 buckets.*part-filled"):
        assert evaluate(["mae"], frame, agg_order=[2])["P"].tolist() == [6, 6]
    frame = temporal(errors(A=[1] * 4))[0]
    frame.loc[frame["temporal_id"] == "quarter-3", "y"] = np.nan
    with warns("actual is NaN"):
        table = evaluate(["mae"], frame)
    assert table["P"].tolist() == close([np.nan, 2, 1, 1.5])


def test_actuals_and_history_given_at_coarse_frequencies_alone():
    frame = temporal(errors(A=[1] * 4))[0]
    past = temporal(history(A=range(1, 11)))[0].query("~temporal_id.str.startswith('quarter')")
    year = frame["temporal_id"] == "year-1"
    with warns("undefined"), warns("not the sums.*used as given"):
        table = evaluate(["mase"], frame.assign(y=frame["y"] + 4 * year), Y_df=past)
    # The years are 10 and 26, with the short 19 left out; the halves rise by 4.
    assert table["P"].tolist()[:2] == [8 / 16, 2 / 4]


def test_samples_are_summed_only_as_paths():
    frame = errors(A=[1, 1]).assign(**{"P-sample-0": [98, 98], "P-sample-1": [100, 100]})
    with warns("paths=True"):
        assert evaluate(["crps"], frame, agg_order=2)["P"].tolist() == close([np.nan, 0.5, np.nan])
    assert evaluate(["crps"], frame, agg_order=2, paths=True)["P"].tolist() == [1, 0.5, 0.75]


def test_orders_that_do_not_fit():
    frame, _, tags_te = temporal(errors(A=[1] * 12))
    with pytest.raises(EvaluationError, match=r"'year-3'.*in no tag. Expected"):
        evaluate(["mae"], frame, tags_te=tags_te | {"year": ["year-1", "year-2"]})
    with pytest.raises(EvaluationError, match="does not fit the frequency 'year'"):
        evaluate(["mae"], frame, agg_order=SPEC | {"year": 12})
    short = temporal(errors(A=[1, 1]))[0]
    with pytest.raises(EvaluationError, match="cannot be told apart"):
        evaluate(["mae"], short)
    with warns("part-filled"):
        assert evaluate(["mae"], short, agg_order=SPEC)["P"].tolist() == close([np.nan, 2, 1, 1.5])


def test_the_residual_matrix_of_a_frame():
    frame = temporal(errors(B=np.arange(11, 20), A=np.arange(1, 10)))[0]
    ids, matrix = hiereval.residual_matrix(frame.sample(frac=1, random_state=0), "P")
    assert list(ids) == ["A", "B"]
    assert matrix.tolist() == [
        [10, 3, 7, 1, 2, 3, 4, 50, 23, 27, 11, 12, 13, 14],
        [26, 11, 15, 5, 6, 7, 8, 66, 31, 35, 15, 16, 17, 18],
    ]
