"""`confidence=`, against the slow recipe on plain tables of the frame less each origin."""

from functools import partial
from math import ceil

import numpy as np
import pandas as pd
import pytest
from engines import on_every_engine
from helpers import KINDS, as_kind, close, errors, evaluate, quiet, study, warns
from recipe import overlaps, plain_bounds, plain_error
from utilsforecast import losses

from hiereval import EvaluationError, HierarchicalEvaluation, compare
from hiereval.significance.standard_error import quadratic_form, standard_error

FRAME, ACTUALS, TAGS = study(cutoffs=range(20, 34, 2), h=4, samples=6)
BOUNDS = ["P-lo-95", "P-hi-95"]
SEGMENTS = {"s1": "east", "s3": "east", "s4": "east"}
WEIGHTS = {f"s{i}": i + 1 for i in range(6)}


def assert_by_hand(evaluator, frame=FRAME, h=2, logs=True, rows=None, **options):
    def table_of(frame, **more):
        table = HierarchicalEvaluation([evaluator]).evaluate(
            frame, ACTUALS, TAGS, ACTUALS, **{"benchmark": "base", **options, **more}
        )
        return table.query(rows) if rows else table

    with quiet():
        found = table_of(frame, confidence=95)[BOUNDS].to_numpy()
        expected = plain_bounds(
            table_of, frame, h, logs=logs, median=options.get("agg") == "median"
        )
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
        {"agg": "mean", "segments": SEGMENTS},
        {"agg": "ratio_of_means", "weights": WEIGHTS, "overall": "levels"},
    ],
    ids=str,
)
def test_the_tables_own_options_apply_without_each_origin(options):
    assert_by_hand("mase", **options)


@pytest.mark.parametrize(
    "options",
    [
        {"benchmark": None, "weights": WEIGHTS, "segments": SEGMENTS},
        {"overall": "levels", "agg_order": 2},
    ],
    ids=str,
)
def test_a_scale_that_is_pooled_at_each_origin(options):
    ragged = FRAME[(FRAME["unique_id"] != "s4") | (FRAME["cutoff"] >= 24)]
    assert_by_hand("msse", ragged, agg="pooled", **options)


@pytest.mark.parametrize(
    ("evaluator", "agg", "cumulative"),
    [
        ("mse", "gmean", False),
        ("mse", "gmean", True),
        ("mse", "gmean_horizon", True),
        ("msse", "pooled", True),
        ("energy_score", "level", True),
    ],
)
def test_each_horizon_has_its_own_overlap(evaluator, agg, cumulative):
    def overlap(row):
        return ceil(row["horizon"] / 2)

    assert_by_hand(evaluator, h=overlap, agg=agg, by="horizon", cumulative=cumulative)


@pytest.mark.parametrize("cumulative", [False, True])
def test_the_overlap_of_a_coarse_horizon_counts_its_steps(cumulative):
    def overlap(row):
        # The frequency k4 has one horizon, which covers all four steps.
        is_coarse = row["frequency"] != "k1" and (cumulative or row["horizon"] == 1)
        return 2 if is_coarse else ceil(row["horizon"] / 2)

    options = {"agg": "pooled", "agg_order": [4, 1], "by": "horizon", "cumulative": cumulative}
    assert_by_hand("mse", h=overlap, **options)


def test_a_group_of_horizons_has_the_overlap_of_its_last():
    overlap = {"1-2": 1, "2-3": 2}
    options = {"by": "horizon", "horizons": [(1, 2), (2, 3)]}
    assert_by_hand("mse", h=lambda row: overlap[row["horizon"]], **options)


def test_row_weights_and_labels():
    frame = FRAME.assign(w=1 + FRAME["ds"] % 3, promo=FRAME["ds"] % 2)
    assert_by_hand("mae", frame, weight_col="w", by="promo", agg="pooled")


@pytest.mark.parametrize(
    ("origins", "apart", "horizon", "h"),
    [(8, 1, 4, 4), (8, 2, 3, 2), (4, 1, 12, 12), (3, 2, 11, 6)],
)
def test_one_horizon_overlaps_by_its_length_over_the_step_even_in_a_short_backtest(
    origins, apart, horizon, h
):
    cutoffs = range(20, 20 + origins * apart, apart)
    frame, actuals, _ = study(cutoffs=cutoffs, h=12, samples=0, dates=True)

    def table_of(frame, **more):
        scores = HierarchicalEvaluation(["bias"]).score(frame, actuals, None)
        return scores.select(horizons=horizon).table(**more)

    expected = plain_bounds(table_of, frame, h, logs=False)
    np.testing.assert_allclose(table_of(frame, confidence=95)[BOUNDS], expected)


@pytest.mark.parametrize(("origins", "steps"), [(6, 3), (24, 12)])
def test_short_backtests_with_long_windows_have_an_interval(origins, steps):
    frame, actuals, tags = study(cutoffs=range(20, 20 + origins), h=steps, samples=0)
    table = HierarchicalEvaluation(["mse"]).evaluate(
        frame, actuals, tags, benchmark="base", confidence=95
    )
    assert (table["P-lo-95"] < table["P"]).all()
    assert (table["P"] < table["P-hi-95"]).all()


def test_a_level_takes_its_own_origins():
    frame = FRAME[(FRAME["unique_id"] != "s0") | (FRAME["cutoff"] >= 24)]
    assert_by_hand("mse", frame, rows="level != 'top'")
    run = partial(HierarchicalEvaluation(["mse"]).evaluate, benchmark="base", confidence=95)
    alone = run(frame[frame["unique_id"] == "s0"], ACTUALS, None)
    assert run(frame, ACTUALS, TAGS)["P-hi-95"][0] == close(alone["P-hi-95"][0])


def test_one_origin_with_huge_errors_does_not_swamp_the_others():
    frame = FRAME.assign(P=FRAME["P"] + 1e10 * (FRAME["cutoff"] == 24))
    assert_by_hand("mse", frame[frame["ds"] <= frame["cutoff"] + 2], h=1, agg="pooled")


@on_every_engine
def test_a_cluster_follows_the_recipe(spread):
    frame = FRAME[["unique_id", "cutoff", "ds", "base", "P"]]
    options = {"weights": WEIGHTS, "segments": SEGMENTS, "benchmark": "base", "agg_order": 2}
    run = partial(HierarchicalEvaluation(["mse"]).evaluate, tags=TAGS, **options)
    with quiet():
        found = run(spread(frame), spread(ACTUALS), confidence=95)[BOUNDS]
    np.testing.assert_allclose(found, plain_bounds(partial(run, Y_test_df=ACTUALS), frame, 2))


@pytest.mark.parametrize(("origins", "h"), [(3, 1), (12, 3), (4, 12), (100, 5)])
def test_the_standard_error_skips_absent_origins_and_never_builds_the_matrix(origins, h):
    z = np.random.default_rng(0).normal(size=origins)
    error = standard_error(np.array([[np.nan, *z], [*z[:2], np.nan, *z[2:]]]), np.array([h, 1]))
    found = np.transpose([error.value, error.df, error.inflation])
    np.testing.assert_allclose(found, [plain_error(z, h), plain_error(z, 1)])
    assert quadratic_form(z, h) == close(z @ overlaps(origins, h) @ z)


def test_counts_that_miss_every_cosine_still_have_a_standard_error():
    # v is 23/9, and the squares around the mean add up to 4/3.
    variance = 4 / 3 / (6 - 23 / 9)
    found = standard_error(np.array([0.0, 1, 0, 0, 1, 0]), 3).value
    assert found == close(np.sqrt(variance * 23 / 9 / 6))


@pytest.mark.parametrize("kind", KINDS)
def test_bounds_stand_beside_their_model(kind):
    table = HierarchicalEvaluation(["mse"]).evaluate(
        as_kind(FRAME, kind), ACTUALS, TAGS, benchmark="base", models=["P"], confidence=97.5
    )
    names = getattr(table, "column_names", None) or list(table.columns)
    assert names[2:] == [m + end for m in ("base", "P") for end in ("", "-lo-97.5", "-hi-97.5")]
    assert (np.asarray(table["base-lo-97.5"]) == 1).all()


@pytest.mark.advice("no_interval")
@pytest.mark.parametrize(("metric", "needed"), [("mse", 3), ("masc", 4)])
def test_too_few_origins_give_one_warning_whose_count_is_enough(metric, needed):
    def run(origins):
        frame = FRAME[FRAME["cutoff"] < 20 + 2 * origins]
        return HierarchicalEvaluation([metric, "mae"]).evaluate(
            frame, ACTUALS, None, ACTUALS, confidence=95, agg="pooled"
        )

    with warns(f"would need {needed} forecast origins.*Add origins") as caught:
        table = run(needed - 1)
    assert len(caught) == 1
    assert table.filter(like="-95").iloc[0].isna().all()
    assert run(needed).notna().all(axis=None)


def test_a_level_whose_median_series_has_two_origins_has_no_interval():
    frame = FRAME[~FRAME["unique_id"].isin(["s3", "s4", "s5"]) | (FRAME["cutoff"] >= 30)]
    with warns("would need 3"):
        table = HierarchicalEvaluation(["bias"]).evaluate(frame, ACTUALS, TAGS, confidence=95)
    assert table["P-lo-95"].isna().tolist() == [False, False, True, False]


@pytest.mark.advice("no_interval")
def test_a_biased_geometric_mean_has_no_interval_and_the_advised_pooling_has_one():
    ids, cutoff = np.indices((1000, 6)).reshape(2, -1)
    frame = pd.DataFrame({"unique_id": ids, "cutoff": cutoff, "ds": cutoff + 1, "base": 1.0})
    frame = frame.assign(y=np.random.default_rng(0).lognormal(0, 1, len(ids)), P=2.0)
    run = partial(evaluate, ["mse"], benchmark="base")
    with warns('too biased.*use agg="pooled"'):
        assert np.isnan(run(frame, confidence=95)["P-lo-95"][0])
    expected = plain_bounds(partial(run, agg="pooled"), frame, 1)
    np.testing.assert_allclose(run(frame, agg="pooled", confidence=95)[BOUNDS], expected)


def test_forecasts_of_one_time_are_one_outcome_however_many_origins_made_them():
    frame, actuals, _ = study(cutoffs=range(20, 26), samples=0)
    scores = HierarchicalEvaluation(["mse"]).score(frame, actuals, None, benchmark="base")
    scores = scores.select(times=26)
    with warns("3 target times"):
        assert scores.table(confidence=95)[BOUNDS].isna().all(axis=None)
    with warns("3 target times"):
        assert compare(scores)["pvalue"].isna().all()


def test_a_share_of_wins_has_no_interval():
    with warns("no interval.*share of series"):
        table = HierarchicalEvaluation(["mse"]).evaluate(
            FRAME, ACTUALS, TAGS, benchmark="base", agg="wins", confidence=95
        )
    assert table.filter(like="-95").isna().all(axis=None)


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
    with warns("Add origins"):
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


def test_an_error_at_one_origin_alone_has_no_interval():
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


def test_a_pooled_score_takes_back_a_series_without_the_origin_at_which_it_is_undefined():
    frame = FRAME[["unique_id", "ds", "cutoff"]].assign(base=FRAME["base"].abs() + 1)
    frame["P"] = frame["base"] * (1.1 + np.sin(np.arange(len(frame))) / 20)
    frame.loc[frame.query("unique_id == 's5' and cutoff == 24").index[0], "P"] = -5
    assert_by_hand("rmsle", frame, agg="pooled")
