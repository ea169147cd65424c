"""Pooling, segments, and the warnings on averages that would name the wrong winner."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import (
    DATA,
    KINDS,
    as_kind,
    assert_same,
    close,
    errors,
    evaluate,
    history,
    long,
    needs_data,
    overall,
    quiet,
    study,
    to_pandas,
    warns,
)
from utilsforecast import losses

import hiereval
from hiereval import EvaluationError, HierarchicalEvaluation, recommend


def test_pooled_wape_is_total_error_over_total_demand():
    frame = long(
        y={"a": [1000], "b": [2]}, stat={"a": [1100], "b": [4]}, planner={"a": [1200], "b": [3]}
    )
    table = evaluate(["wape"], frame, agg=["level", "pooled"])
    assert table["metric"].tolist() == ["wape", "wape-pooled"]
    assert table["stat"].tolist() == close([0.55, 102 / 1002])
    assert table["planner"].tolist() == close([0.35, 201 / 1002])


def test_pooling_scales_each_row_first_and_takes_the_root_last():
    frame, past = errors(A=[2, 2, 2], B=[30]), history(A=[0, 1, 2], B=[0, 10, 20])
    table = evaluate(["rmse", "mase", "rmsse", "msse"], frame, Y_df=past, agg="pooled")
    assert overall(table) == close([228**0.5, 9 / 4, (21 / 4) ** 0.5, 228 / 50.5])


def test_weights_multiply_each_series_sums():
    frame = errors(A=[2, 2], B=[10]).assign(base=96.0)
    table = evaluate(
        ["mae", "rmae"], frame, benchmark="base", agg="pooled", weights={"A": 3, "B": 1}
    )
    assert overall(table) == close([22 / 28] * 2)


def test_pooled_ratios_combine_geometrically_and_pooled_errors_do_not():
    frame, tags = errors(A=[1], B=[16]).assign(base=98.0), {"a": ["A"], "b": ["B"]}
    options = {"agg": "pooled", "overall": "levels"}
    assert overall(evaluate(["mae"], frame, tags, benchmark="base", **options)) == close([2])
    assert overall(evaluate(["mae"], frame, tags, **options)) == close([8.5])


def test_joint_and_signed_scores_keep_their_label_and_value_when_pooled():
    frame, actuals, tags = study()
    scores = HierarchicalEvaluation(["bias", "energy_score", "lps"]).score(
        frame, actuals, tags, benchmark="base"
    )
    assert_same(scores.table(agg="pooled"), scores.table(agg="level"))


@pytest.mark.parametrize("function", [losses.mae, lambda y, y_hat: abs(y - y_hat).mean()])
def test_functions_from_outside_cannot_be_pooled(function):
    with pytest.raises(EvaluationError, match="pooled"):
        evaluate([function], errors(A=[1]), agg="pooled")


def test_a_series_that_one_model_fails_on_leaves_the_pool_for_all():
    frame = long(y={"A": [4], "B": [4]}, P={"A": [2], "B": [-1]}, Q={"A": [8], "B": [400]})
    with warns("'rmsle' is undefined for 1 of 2 series"):
        table = evaluate(["rmsle"], frame, agg="pooled")
    assert table[["P", "Q"]].to_numpy().ravel().tolist() == close([2, 2])


def slow_movers(origins=1, series=400, steps=7):
    """Poisson sales, their true rate as the benchmark, and half of it."""
    ids, origin, step = np.indices((series, origins, steps)).reshape(3, -1)
    sales = np.random.default_rng(0).poisson(0.15, len(ids))
    keys = {"unique_id": ids, "cutoff": origin * steps, "ds": origin * steps + step + 1}
    return pd.DataFrame(keys | {"y": sales, "base": 0.15, "half": 0.075})


@pytest.mark.parametrize("agg", ["gmean", "mean", "median", "gmean_horizon"])
def test_few_events_warn_with_the_pooled_ratio_and_its_advice_is_quiet(agg):
    frame = slow_movers()
    pooled = ((frame["y"] - 0.075) ** 2).sum() / ((frame["y"] - 0.15) ** 2).sum()
    with warns(rf"'half' {pooled:.4g}.*few events.*agg=\"pooled\""):
        evaluate(["mse"], frame, benchmark="base", agg=agg)
    assert overall(evaluate(["mse"], frame, benchmark="base", agg="pooled"), "half") == close(
        [pooled]
    )
    assert pooled > 1


def test_few_events_count_by_weight_and_by_segment():
    sales = {f"s{i}": [5, 6, 7] for i in range(9)} | {"slow": [0, 0, 1]}
    frame, ones = long(y=sales).assign(base=3.5, P=2.5), dict.fromkeys(sales, 1)
    scores = HierarchicalEvaluation(["mse"]).score(frame, None, None, benchmark="base")
    scores.table(weights=ones)
    assert scores.excluded.empty
    with warns("few events"):
        scores.table(weights=ones | {"slow": 1.1})
    with warns("segment 'tail'.*few events"):
        scores.table(segments={"slow": "tail"})
    assert set(scores.excluded["reason"]) == {"few_events"}


@pytest.mark.parametrize(
    ("sales", "is_few"), [([1] * 4 + [0] * 5, True), ([1] * 5 + [0] * 30, False), ([1, 0], False)]
)
def test_few_means_under_five_and_under_half(sales, is_few):
    scores = HierarchicalEvaluation(["mse"]).score(
        long(y={"a": sales}).assign(base=0.3, P=0.2), None, None, benchmark="base"
    )
    assert ("few_events" in scores.excluded["reason"].tolist()) == is_few


def test_few_events_warn_in_compare_and_without_the_history_that_pooling_needs():
    scores = HierarchicalEvaluation(["rmsse"]).score(slow_movers(), None, None, benchmark="base")
    with warns("'rmsse' is based on few events"):
        hiereval.compare(scores, "mcb")


def test_recommend_pools_where_events_are_few():
    scores = HierarchicalEvaluation(["mse"]).score(slow_movers(), None, None, benchmark="half")
    choice = recommend(scores)
    assert (choice.model, choice.metric) == ("base", "mse-scaled-pooled")
    assert "pooled" in choice.note
    with warns("few events"):
        assert recommend(scores, agg="gmean").model == "half"


def test_recommend_says_why_it_cannot_pool():
    scores = HierarchicalEvaluation([losses.mse]).score(slow_movers(), None, None, benchmark="base")
    with warns("few events"):
        choice = recommend(scores)
    assert "cannot be pooled" in choice.note
    assert not choice.shown


def test_a_gain_in_absolute_error_on_few_events_is_never_shown():
    frame = slow_movers(origins=12, steps=1).assign(zero=0.0)
    choice = recommend(HierarchicalEvaluation(["mae"]).score(frame, None, None, benchmark="base"))
    assert choice.model == "zero"
    assert max(choice.upper, choice.forward_upper) < 1
    assert not choice.shown


@needs_data
def test_halving_an_m5_entry_seems_better_only_with_a_warning():
    days = [f"F{day}" for day in range(1, 8)]
    entry = pd.read_csv(DATA / "m5" / "submission_rank_10.zip").set_index("id")[days]
    sales = pd.read_csv(DATA / "m5" / "sales_test_evaluation.csv.gz")
    ids = sales["item_id"] + "_" + sales["store_id"] + "_evaluation"
    keys = {"unique_id": ids.repeat(7).to_numpy(), "ds": np.tile(np.arange(7), len(ids))}
    forecast = entry.loc[ids].to_numpy().ravel()
    frame = pd.DataFrame(
        keys
        | {
            "y": sales.filter(regex="^d_").to_numpy()[:, :7].ravel(),
            "entry": forecast,
            "half": forecast / 2,
        }
    )
    scores = HierarchicalEvaluation(["mse"]).score(frame, None, None, benchmark="entry")
    with warns("'half' 1.782.*few events"):
        assert overall(scores.table(), "half") == pytest.approx([0.914], abs=5e-4)
    assert overall(scores.table(agg="pooled"), "half") == pytest.approx([1.782], abs=5e-4)
    assert recommend(scores).model == "entry"


def one_tiny_forecast():
    frame = errors(**{f"s{i}": [1.2] for i in range(19)}).assign(base=99.0)
    return pd.concat([frame, long(y={"odd": [0]}, P={"odd": [1e-5]}, base={"odd": [0.1]})])


@pytest.mark.parametrize("by", [None, "horizon"])
def test_an_extreme_ratio_is_named(by):
    with warns("ratios below 0.0001 or above 10,000, at 'odd'"):
        table = evaluate(["mse"], one_tiny_forecast(), benchmark="base", by=by)
    assert overall(table) == close([(1.44**19 * 1e-8) ** (1 / 20)])


@pytest.mark.parametrize("advice", [{"agg": "pooled"}, {"agg": "median"}, {"clip": (0.01, 100)}])
def test_the_advice_on_extreme_ratios_names_the_right_winner(advice):
    assert overall(evaluate(["mse"], one_tiny_forecast(), benchmark="base", **advice))[0] > 1


def test_a_lucky_hit_at_one_horizon_is_no_extreme_ratio():
    frame = errors(A=[0.001, 1], B=[1, 1]).assign(base=99.0)
    assert overall(evaluate(["mse"], frame, benchmark="base", by="horizon")) == close(
        [1e-3, 1], 1e-6
    )


def test_the_quarter_rule_counts_weight():
    frame = errors(A=[1], B=[1], C=[1], D=[1]).assign(base=[100, 98, 98, 98])
    for weight, expected in ((97, np.nan), (1, 0.5)):
        with warns("exactly 0"):
            table = evaluate(
                ["mae"], frame, benchmark="base", weights={"A": weight, "B": 1, "C": 1, "D": 1}
            )
        assert overall(table) == close([expected])


def test_a_level_with_fewer_horizons_stays_in_the_cumulative_overall():
    options = {"agg": "gmean_horizon", "by": "horizon", "cumulative": True, "overall": "levels"}
    table = evaluate(["mae"], errors(A=[1, 1], B=[9]), {"a": ["A"], "b": ["B"]}, **options)
    assert overall(table) == close([3, 3])


def test_the_cumulative_geometric_mean_takes_memory_in_proportion_to_its_rows():
    import tracemalloc

    misses = np.random.default_rng(0).uniform(1, 2, (200, 720))
    frame = errors(**{str(i): row for i, row in enumerate(misses)})
    tracemalloc.start()
    table = evaluate(["mae"], frame, agg="gmean_horizon", by="horizon", cumulative=True)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert overall(table) == close(np.exp(np.log(misses).mean(axis=0).cumsum() / np.arange(1, 721)))
    assert peak < 500 * misses.size


def test_forecasts_that_differ_by_float32_rounding_tie():
    frame, actuals, tags = study(cutoffs=range(20, 44), h=1, samples=0)
    base = frame["base"].astype("float32")
    frame = frame[["unique_id", "ds", "cutoff"]].assign(
        base=base, P=base.astype(float) * (1 + 3e-8)
    )
    scores = HierarchicalEvaluation(["mse"]).score(frame, actuals, tags, benchmark="base")
    assert (hiereval.compare(scores)["pvalue"] == 1).all()
    assert (hiereval.compare(scores, "mcb")["mean_rank"] == 1.5).all()
    table, choice = scores.table(confidence=95), recommend(scores)
    assert ((table["P-lo-95"] <= 1) & (table["P-hi-95"] >= 1)).all()
    assert (choice.model, choice.ties, choice.shown) == ("base", ("P",), False)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("form", ["dict", "series", "frame"])
def test_segments_split_each_level_and_the_rest_is_other(kind, form):
    labels = pd.Series({"A": "fast", "B": "fast", "C": "slow"}, name="segment").rename_axis(
        "unique_id"
    )
    segments = {
        "dict": dict(labels),
        "series": labels,
        "frame": as_kind(labels.reset_index(), kind),
    }[form]
    frame = as_kind(errors(A=[1], B=[3], C=[5], D=[7]), kind)
    table = to_pandas(
        evaluate(["mae"], frame, {"x": ["A", "C"], "y": ["B", "D"]}, segments=segments)
    )
    assert list(table.columns) == ["level", "segment", "metric", "P"]
    assert table["segment"].tolist() == ["fast", "slow", "fast", "other", "fast", "slow", "other"]
    assert table["P"].tolist() == [1, 5, 3, 7, 2, 5, 7]


@pytest.mark.parametrize(
    "options",
    [
        {"agg": "pooled", "confidence": 90},
        {"by": "horizon", "cumulative": True, "agg": ["median", "gmean_horizon"]},
        {"weights": {f"s{i}": i + 1 for i in range(6)}},
    ],
)
def test_a_segment_is_scored_as_a_level_of_its_series_would_be(options):
    frame, actuals, _ = study(cutoffs=range(20, 68, 4), samples=0)
    tags = {"even": ["s0", "s2", "s4"], "odd": ["s1", "s3", "s5"]}
    evaluation = HierarchicalEvaluation([partial(hiereval.mase, seasonality=4), "msse", "pbias"])
    run = partial(
        evaluation.evaluate, frame, actuals, Y_df=actuals, benchmark="base", agg_order=2, **options
    )
    with quiet():
        split = run(None, segments={i: name for name, ids in tags.items() for i in ids})
        assert_same(
            split.drop(columns="level").rename(columns={"segment": "level"}),
            run(tags).query("level != 'Overall'"),
        )


def test_joint_scores_have_no_segments():
    frame, actuals, tags = study()
    with warns("'energy_score' scores a level as a whole"):
        table = HierarchicalEvaluation(["mae", "energy_score"]).evaluate(
            frame, actuals, tags, segments={"s0": "a"}
        )
    assert set(table["metric"]) == {"mae"}


def test_joint_scores_warn_where_series_do_not_share_their_dates():
    frame, actuals, tags = study()
    frame = frame[(frame["unique_id"] != "s5") | (frame["cutoff"] != 20)]
    with warns("do not share their dates.*'bottom'"):
        HierarchicalEvaluation(["energy_score"]).evaluate(frame, actuals, tags)


def test_pooled_msse_warns_where_no_cutoff_is_shared():
    frame, actuals, _ = study(series=2, cutoffs=(20, 21, 22, 23), samples=0)
    frame = frame[(frame["unique_id"] == "s0") == (frame["cutoff"] % 2 == 0)]
    run = partial(HierarchicalEvaluation(["msse"]).evaluate, frame, actuals, None, actuals)
    with warns("no origin that all series share"):
        pooled = run()
    assert overall(pooled) == close(overall(run(agg="mean")))
