"""`confidence=`, against a jackknife of plain tables of the frame less each block."""

from functools import partial
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from helpers import KINDS, as_kind, close, errors, evaluate, quiet, study, warns
from scipy.stats import t as student
from utilsforecast import losses

from hiereval import EvaluationError, HierarchicalEvaluation

FRAME, ACTUALS, TAGS = study(cutoffs=range(20, 48, 2), h=4, samples=6)
WEIGHTS = {f"s{i}": i + 1 for i in range(6)}


def by_hand(table_of, frame, blocks, logs):
    cutoffs = np.unique(frame["cutoff"])
    edges = [g * len(cutoffs) // blocks for g in range(blocks + 1)]
    frames = [frame[~frame["cutoff"].isin(cutoffs[a:b])] for a, b in pairwise(edges)]
    theta, *without = (
        (np.log if logs else np.array)(table_of(f)["P"].to_numpy()) for f in [frame, *frames]
    )
    half = student.ppf(0.975, blocks - 1) * np.sqrt((blocks - 1) * np.var(without, axis=0))
    bias = (blocks - 1) * (np.mean(without, axis=0) - theta)
    ends = np.array([theta - np.maximum(bias, 0) - half, theta - np.minimum(bias, 0) + half])
    return np.where(abs(bias) > half / 2 + 1e-12, np.nan, np.exp(ends) if logs else ends)


def assert_by_hand(evaluator, frame=FRAME, blocks=3, logs=True, rows=None, **options):
    def table_of(frame, **more):
        table = HierarchicalEvaluation([evaluator]).evaluate(
            frame, ACTUALS, TAGS, ACTUALS, **{"benchmark": "base", **options, **more}
        )
        return table.query(rows) if rows else table

    with quiet():
        found = table_of(frame, confidence=95)[["P-lo-95", "P-hi-95"]].to_numpy().T
        expected = by_hand(table_of, frame, blocks, logs)
    assert np.isfinite(found).any()
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize(
    "evaluator",
    [
        "mse",
        "rmsse",
        "msse",
        "rel_mse",
        "rmae",
        "gmrae",
        "mape",
        "scaled_crps",
        "crps",
        "wis",
        "energy_score",
        losses.mae,
        lambda y, y_hat: np.abs(y - y_hat).max(),
    ],
)
@pytest.mark.parametrize("agg", ["gmean", "level"])
def test_ratios_of_every_kind_of_metric(evaluator, agg):
    assert_by_hand(evaluator, agg=agg)


@pytest.mark.parametrize("name", ["bias", "pbias", "lps", "log_score", "adjustment_payoff"])
def test_differences_and_signed_scores_take_no_logarithm(name):
    assert_by_hand(name, logs=False)


@pytest.mark.parametrize(
    "options",
    [
        {"agg": "pooled", "overall": "levels"},
        {"agg": "median", "weights": WEIGHTS},
        {"agg": "gmean_horizon"},
        {"clip": (0.5, 2)},
        {"by": "series"},
        {"benchmark": None},
        {"agg_order": 2},
    ],
    ids=str,
)
def test_the_tables_own_options_apply_to_each_block(options):
    assert_by_hand("mase", **options)


@pytest.mark.parametrize("cumulative", [False, True])
@pytest.mark.parametrize(("rows", "blocks"), [("horizon <= 2", 6), ("horizon > 2", 3)])
def test_each_horizon_has_its_own_overlap(rows, blocks, cumulative):
    assert_by_hand("mse", blocks=blocks, rows=rows, by="horizon", cumulative=cumulative)


def test_a_level_takes_its_blocks_from_its_own_cutoffs():
    frame = FRAME[(FRAME["unique_id"] != "s0") | (FRAME["cutoff"] >= 30)]
    assert_by_hand("mse", frame, rows="level != 'top'")
    run = partial(HierarchicalEvaluation(["mse"]).evaluate, benchmark="base", confidence=95)
    alone = run(frame[frame["unique_id"] == "s0"], ACTUALS, None)
    assert run(frame, ACTUALS, TAGS)["P-hi-95"][0] == close(alone["P-hi-95"][0])


@pytest.mark.parametrize("kind", KINDS)
def test_bounds_stand_beside_their_model(kind):
    table = HierarchicalEvaluation(["mse"]).evaluate(
        as_kind(FRAME, kind), ACTUALS, TAGS, benchmark="base", models=["P"], confidence=97.5
    )
    names = getattr(table, "column_names", None) or list(table.columns)
    assert names[2:] == [m + end for m in ("base", "P") for end in ("", "-lo-97.5", "-hi-97.5")]
    assert (np.asarray(table["base-lo-97.5"]) == 1).all()


def test_too_few_origins_give_one_warning_whose_count_is_enough():
    run = partial(
        HierarchicalEvaluation(["mse", "mae"]).evaluate, Y_test_df=ACTUALS, tags=TAGS, confidence=95
    )
    with warns("would need 6 forecast origins") as caught:
        table = run(FRAME[FRAME["cutoff"] < 30])
    assert len(caught) == 1
    assert table.filter(like="-95").isna().all(axis=None)
    with quiet():
        assert run(FRAME[FRAME["cutoff"] <= 30])["P-lo-95"].notna().any()


@pytest.mark.parametrize(("metric", "needed"), [("mse", 15), ("masc", 16)])
def test_the_count_of_origins_allows_for_overlap_that_a_short_backtest_hides(metric, needed):
    def run(origins):
        frame, actuals, _ = study(cutoffs=range(20, 20 + origins), h=5, samples=0)
        return HierarchicalEvaluation([metric]).evaluate(
            frame, actuals, None, actuals, confidence=95, agg="pooled"
        )

    with warns(f"would need {needed} forecast origins"):
        run(3)
    with quiet():
        assert run(needed).filter(like="-lo-95").notna().any(axis=None)
        assert run(needed - 1).filter(like="-lo-95").isna().all(axis=None)


def test_an_adjustment_is_a_size_and_takes_the_logarithm():
    assert_by_hand("adjustment")


def test_a_model_that_never_moved_has_an_adjustment_of_zero_to_zero():
    table = HierarchicalEvaluation(["adjustment"]).evaluate(
        FRAME.assign(same=FRAME["base"]),
        ACTUALS,
        TAGS,
        None,
        "base",
        models=["same"],
        confidence=95,
    )
    assert (table.iloc[:, 2:] == 0).all(axis=None)


def test_pooling_is_not_advised_for_a_function_that_cannot_be_pooled():
    with warns("more origins may help"):
        evaluate([losses.mae], errors(A=[0, 0, 0, 5]).assign(cutoff=range(4)), confidence=95)


def test_a_frame_with_no_cutoffs_has_no_interval():
    with warns("would need 3 forecast origins"):
        table = evaluate(["mae"], errors(A=[1, 2, 3, 4]), confidence=95)
    assert table.iloc[0, 2:].tolist() == close([2.5, np.nan, np.nan])


def test_series_with_one_cutoff_each_have_no_interval():
    frame = FRAME[FRAME["cutoff"] == 20 + 4 * FRAME["unique_id"].str[1].astype(int)]
    with warns("forecast origins"):
        assert (
            HierarchicalEvaluation(["mse"])
            .evaluate(frame, ACTUALS, None, confidence=95)["P-hi-95"]
            .isna()
            .all()
        )


def test_an_error_in_one_block_alone_has_no_interval():
    frame = errors(A=[0, 0, 0, 5]).assign(cutoff=range(4))
    with warns("zero or undefined on some origins"):
        assert pd.isna(evaluate(["mae"], frame, confidence=95)["P-lo-95"][0])


@pytest.mark.parametrize(
    "wrong",
    [
        {"confidence": 0.95},
        {"confidence": "95"},
        {"confidence": 100},
        {"confidence": True},
        {"confidence": 95, "by": "cutoff"},
    ],
)
def test_what_is_refused(wrong):
    with pytest.raises(EvaluationError, match="confidence"):
        HierarchicalEvaluation(["mse"]).evaluate(FRAME, ACTUALS, TAGS, **wrong)
