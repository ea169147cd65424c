"""Every column of the forecasts is used, counted as left out, or refused."""

from decimal import Decimal
from functools import partial

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import KINDS, as_kind, assert_same, close, evaluate, overall, to_pandas, warns

from hiereval import (
    EvaluationError,
    HierarchicalEvaluation,
    as_forecasts,
    interval_width,
    mqloss,
    select_vintage,
    sum_up,
)

ETS = {"ETS": 13}
ETS_AT_80_AND_90 = ETS | {"ETS-lo-80": 8, "ETS-hi-80": 16, "ETS-lo-90": 2, "ETS-hi-90": 20}
NEURAL = {"N-median": 11, "N-lo-80": 6, "N-hi-80": 14}


def tens(columns):
    """Two series of three steps whose actuals are 10, with these columns."""
    keys = {"unique_id": list("AAABBB"), "ds": [1, 2, 3] * 2, "y": 10.0}
    return pd.DataFrame(keys | columns)


def models_in(table):
    return [name for name in to_pandas(table).columns if name not in ("level", "metric")]


def reasons(frame, evaluators=("mae",), **arguments):
    scores = HierarchicalEvaluation(evaluators).score(frame, None, None, **arguments)
    return to_pandas(scores.excluded)["reason"].tolist()


@pytest.mark.parametrize("kind", KINDS)
def test_a_model_with_only_bounds_and_a_median_is_scored_by_its_median(kind):
    frame = as_kind(tens(ETS | NEURAL), kind)
    with warns("'ETS' has no distribution"):
        table = to_pandas(evaluate(["mae", "mqloss"], frame))
    # The mean of 0.1 · (10 − 6) and 0.1 · (14 − 10).
    assert overall(table, "N") == close([1, 0.4])
    assert reasons(frame) == ["median_as_point"]


def test_such_a_model_can_be_the_benchmark_or_be_named():
    frame = tens(ETS | NEURAL)
    assert overall(evaluate(["mae"], frame, benchmark="N"), "ETS") == close([3])
    assert models_in(evaluate(["mae"], frame, models=["N"])) == ["N"]
    assert models_in(evaluate(["mae"], frame, models=["N-median"])) == ["N-median"]


def test_quantiles_in_percent_belong_to_their_model():
    table = evaluate(["mqloss"], tens({"M": 11, "M-q-10": 6, "M-q-50": 11, "M-q-90": 14}))
    assert models_in(table) == ["M"]
    assert overall(table, "M") == close([0.4])


@pytest.mark.parametrize("names", [["ens-mean", "ens-median"], ["ETS", "gbm_q0.9"]])
def test_a_name_like_a_quantile_with_no_sibling_is_a_model(names):
    table = evaluate(["mae"], tens(dict(zip(names, [12, 13], strict=True))))
    assert [overall(table, name) for name in names] == [[2], [3]]


@pytest.mark.advice("truncated_quantiles")
def test_truncated_percentages_warn_and_score_as_their_decimals_do():
    expected = close([0.025 * (4 + 8) / 2])
    with warns("truncated.*'M-q-2', 'M-q-97'.*q-2.5"):
        table = evaluate(["mqloss"], tens({"M": 11, "M-q-2": 6, "M-q-97": 18}))
    assert overall(table, "M") == expected
    exact = tens({"M": 11, "M-q-2.5": 6, "M-q-97.5": 18})
    assert overall(evaluate(["mqloss"], exact), "M") == expected


@pytest.mark.advice("other_levels")
def test_a_model_found_by_its_median_does_not_change_the_levels_of_another():
    frame = tens(ETS_AT_80_AND_90 | NEURAL)
    with warns("'N' has only quantiles.*models="):
        assert_same(evaluate(["mqloss"], frame), evaluate(["mqloss"], tens(ETS_AT_80_AND_90)))
    both = evaluate(["mqloss"], frame, models=["ETS", "N"])
    assert [*overall(both, "ETS"), *overall(both, "N")] == close([0.4, 0.4])
    assert models_in(evaluate(["mae"], frame)) == ["ETS", "N"]


def test_such_a_model_stays_if_it_has_the_levels_that_are_asked_for():
    frame = tens(ETS_AT_80_AND_90 | NEURAL)
    assert overall(evaluate(["mqloss"], frame, level=[80]), "N") == close([0.4])
    with warns("'N' has only quantiles.*models="):
        table = evaluate([partial(interval_width, level=90)], frame)
    assert (models_in(table), overall(table, "ETS")) == (["ETS"], [18])


@pytest.mark.parametrize("missing", ["raise", "drop"])
@pytest.mark.advice("other_rows")
def test_a_model_found_by_its_median_does_not_change_the_rows_of_another(missing):
    frame = tens({"ETS": [17, 11, 11, 11, 11, 11]} | NEURAL | {"N-median": [np.nan, *[11] * 5]})
    with warns("'N'.*models="):
        table = evaluate(["mae"], frame, missing=missing)
    assert (models_in(table), overall(table, "ETS")) == (["ETS"], close([2]))
    with warns("left out for every model"):
        table = evaluate(["mae"], frame, models=["ETS", "N"], missing="drop")
    assert [*overall(table, "ETS"), *overall(table, "N")] == [1, 1]


@pytest.mark.advice("no_point_forecast")
def test_bounds_without_a_point_forecast_warn_until_a_median_is_added():
    frame = tens(ETS | NEURAL)
    with warns("no point forecast.*'N-lo-80', 'N-hi-80'.*<model>-median"):
        assert models_in(evaluate(["mae"], frame.drop(columns="N-median"))) == ["ETS"]
    assert models_in(evaluate(["mae"], frame)) == ["ETS", "N"]


@pytest.mark.advice("quantiles_as_models")
def test_numbered_quantiles_are_models_if_there_is_nothing_else():
    frame = tens({"gbm_q0.1": 6, "gbm_q0.9": 15})
    with warns("quantiles are scored as models.*models="):
        table = evaluate(["mae"], frame)
    assert_same(table, evaluate(["mae"], frame, models=["gbm_q0.1", "gbm_q0.9"]))
    assert overall(table, "gbm_q0.9") == [5]
    median = frame.assign(**{"gbm-median": 11})
    assert overall(evaluate(["mqloss"], median), "gbm") == close([(0.4 + 0.5) / 2])


@pytest.mark.advice("repeated_quantile")
def test_two_columns_for_one_quantile_warn_and_the_bound_is_used():
    frame = tens({"M": 11, "M-q-10": 0, "M-lo-80": 6, "M-hi-80": 14})
    with warns("repeat a quantile.*'M-q-10'"):
        assert overall(evaluate(["mqloss"], frame), "M") == close([0.4])
    assert overall(evaluate(["mqloss"], frame.drop(columns="M-q-10")), "M") == close([0.4])


BOOKKEEPING = dict.fromkeys(
    ["seed", "index", "level_0", "fold", "h", "horizon", "lag", "sample_id", "y_x", "y_y"], 7
) | {"promo": True, "ETS-loc": 13, "ETS-scale": 2}


@pytest.mark.parametrize("kind", KINDS)
def test_bookkeeping_is_listed_in_one_warning_unless_the_models_are_named(kind):
    frame = as_kind(tens(BOOKKEEPING | ETS), kind)
    with warns("bookkeeping.*models=") as caught:
        table = evaluate(["mae"], frame)
    assert len(caught) == 1
    assert all(repr(name) in str(caught[0].message) for name in BOOKKEEPING)
    assert models_in(table) == ["ETS"]
    assert_same(table, evaluate(["mae"], frame, models=["ETS"]))


@pytest.mark.advice("bookkeeping")
def test_bookkeeping_is_a_model_if_it_is_named_or_nothing_else_is():
    frame = tens({"lag": 12} | ETS)
    assert overall(evaluate(["mae"], frame, models=["lag", "ETS"]), "lag") == [2]
    assert overall(evaluate(["mae"], frame, benchmark="lag"), "ETS") == close([1.5])
    assert overall(evaluate(["mae"], frame.drop(columns="ETS")), "lag") == [2]


def test_a_backtest_merged_with_its_actuals_again_gains_no_models():
    actuals = tens({})
    merged = tens(ETS).merge(actuals, on=["unique_id", "ds"])
    with warns("bookkeeping.*'y_x', 'y_y'"):
        table = HierarchicalEvaluation(["mae"]).evaluate(merged, actuals, None)
    assert models_in(table) == ["ETS"]


@pytest.mark.parametrize(
    "values", [[None] * 6, [11, 11, "NA", 11, 11, 11], ["11.5"] * 6, ["1.200,5"] * 6, [[11.0]] * 6]
)
def test_a_column_that_is_empty_or_holds_some_numbers_is_named(values):
    frame = tens(ETS | {"M": pd.Series(values, dtype=object)})
    with warns("not read: 'M'"):
        assert models_in(evaluate(["mae"], frame)) == ["ETS"]
    assert models_in(evaluate(["mae"], frame, models=["ETS"])) == ["ETS"]


@pytest.mark.parametrize("kind", KINDS)
def test_decimals_are_numbers(kind):
    frame = as_kind(tens({"M": [Decimal("11.5")] * 6}), kind)
    assert overall(to_pandas(evaluate(["mae"], frame)), "M") == close([1.5])


@pytest.mark.parametrize("dtype", ["float64", "float32"])
@pytest.mark.advice("equals_actuals")
def test_a_copy_of_the_actuals_is_named(dtype):
    frame = tens(ETS).assign(y=np.arange(1, 7) / 10)
    frame["sales"] = frame["y"].astype(dtype)
    with warns("'sales' equals the actuals"):
        evaluate(["mae"], frame)
    assert models_in(evaluate(["mae"], frame, models=["ETS"])) == ["ETS"]
    frame.loc[5, "sales"] += 1
    assert overall(evaluate(["mae"], frame), "sales") == close([1 / 6], rel=1e-6)


def test_a_forecast_of_zero_for_no_sales_is_no_copy():
    assert overall(evaluate(["mae"], tens({"y": 0, "Zero": 0})), "Zero") == [0]


@pytest.mark.advice("contradicted_target")
def test_a_target_that_contradicts_the_actuals_warns_and_each_way_out_works():
    forecasts, actuals = tens(ETS | {"y": [10, 10, 10, 10, 4, 10]}), tens({})
    evaluation = HierarchicalEvaluation(["mae"])
    with warns(r"'y' of Y_hat_df contradicts Y_test_df in 1 of 6 rows.*\('B', 2\)"):
        assert overall(evaluation.evaluate(forecasts, actuals, None), "ETS") == [3]
    assert overall(evaluation.evaluate(forecasts, None, None), "ETS") == [4]
    assert overall(evaluation.evaluate(forecasts.drop(columns="y"), actuals, None), "ETS") == [3]


def test_a_target_that_is_unknown_or_went_through_float32_contradicts_nothing():
    actuals = tens({"y": 10.1})
    forecasts = tens(ETS | {"y": np.float32([10.1] * 5 + [np.nan])})
    table = HierarchicalEvaluation(["mae"]).evaluate(forecasts, actuals, None)
    assert overall(table, "ETS") == close([2.9])


def stacked(column, labels, values):
    frames = [tens({column: label, "value": v}) for label, v in zip(labels, values, strict=True)]
    return pd.concat(frames, ignore_index=True)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("column", "labels", "argument"),
    [
        ("model", ["a", "b"], "as_forecasts.model_col"),
        ("who", ["a", "b"], "as_forecasts.model_col"),
        ("quantile", [0.1, 0.9], "as_forecasts.quantile_col"),
        ("sample_id", [0, 1], "as_forecasts.sample_col"),
        ("lag", [1, 2], "as_forecasts.lag_col"),
        ("origin", [-1, 0], "cutoff_col"),
    ],
)
def test_repeated_keys_name_the_column_that_tells_rows_apart(kind, column, labels, argument):
    frame = as_kind(stacked(column, labels, [11, 13]), kind)
    with pytest.raises(EvaluationError, match=f"differ in '{column}'.*{argument}") as caught:
        evaluate(["mae"], frame)
    assert "drop" not in str(caught.value).lower()


def test_only_exact_copies_are_to_be_dropped():
    with pytest.raises(EvaluationError, match="exact copies, so drop"):
        evaluate(["mae"], pd.concat([tens(ETS)] * 2))
    with pytest.raises(EvaluationError, match=r"values differ.*a column each\.$"):
        evaluate(["mae"], pd.concat([tens(ETS), tens({"ETS": 12.5})]))


def test_the_advice_on_rows_for_each_origin_gives_their_scores():
    frame = stacked("origin", [-1, 0], [11, 13])
    assert overall(evaluate(["mae"], frame, cutoff_col="origin", by="cutoff"), "value") == [1, 3]


@pytest.mark.parametrize(
    ("column", "labels", "argument", "metric", "expected"),
    [
        ("model", ["a", "b", "c"], "model_col", "mae", [4, 1, 4]),
        ("quantile", [0.1, 0.5, 0.9], "quantile_col", "mqloss", [0.4]),
        # The mean error of 3, less half the mean distance between two of the samples.
        ("sample", [0, 1, 2], "sample_col", "crps", [3 - 32 / 9 / 2]),
        ("lag", [1, 2, 3], "lag_col", "mae", [3]),
    ],
)
def test_the_advice_on_repeated_keys_reads_every_row(column, labels, argument, metric, expected):
    frame = stacked(column, labels, [6, 11, 14])
    with pytest.raises(EvaluationError, match=f"Pass '{column}' to as_forecasts.{argument}"):
        evaluate([metric], frame)
    table = evaluate([metric], as_forecasts(frame, **{argument: column}))
    assert table[models_in(table)].iloc[-1].tolist() == close(expected)


def test_the_advice_on_rows_for_each_seed_keeps_every_run():
    frame = stacked("seed", [0, 1], [11, 13])
    with pytest.raises(EvaluationError, match=r"differ in 'seed'.*dict.*as_forecasts"):
        evaluate(["mae"], frame)
    runs = {f"seed {seed}": rows for seed, rows in frame.groupby("seed")}
    table = evaluate(["mae"], as_forecasts(runs))
    assert table[models_in(table)].iloc[-1].tolist() == [1, 3]


def test_rows_that_differ_only_in_the_index_are_no_copies():
    frame = pd.concat({"a": tens(ETS), "b": tens(ETS)}, names=["model", None])
    with pytest.raises(EvaluationError, match=r"differ in 'model'.*model_col"):
        evaluate(["mae"], frame)
    assert models_in(evaluate(["mae"], as_forecasts(frame, model_col="model"))) == ["a", "b"]


def test_one_column_cannot_be_both_the_time_and_the_target():
    with pytest.raises(EvaluationError, match="Name three columns"):
        evaluate(["mae"], tens(ETS), target_col="ds")


def test_the_advice_on_several_actuals_for_one_key_adds_them_up():
    forecasts = tens(ETS).drop(columns="y")
    sales = pd.concat([tens({"y": 4, "till": "left"}), tens({"y": 6, "till": "right"})])
    evaluation = HierarchicalEvaluation(["mae"])
    with pytest.raises(EvaluationError, match=r"differ in 'till'.*sum_up\(\) adds them up"):
        evaluation.evaluate(forecasts, sales, None)
    assert overall(evaluation.evaluate(*sum_up(forecasts, sales)), "ETS") == [3]


def test_the_advice_on_restated_actuals_keeps_the_latest():
    sales = pd.concat([tens({"y": 4, "as_of": 1}), tens({"as_of": 2})])
    forecasts, evaluation = tens(ETS).drop(columns="y"), HierarchicalEvaluation(["mae"])
    with pytest.raises(EvaluationError, match=r"pass 'as_of' to select_vintage\(\)\.$"):
        evaluation.evaluate(forecasts, sales, None)
    assert overall(evaluation.evaluate(forecasts, select_vintage(sales, "as_of"), None), "ETS") == [
        3
    ]


def test_the_advice_on_rows_for_each_part_of_a_series_adds_them_up():
    frame = stacked("channel", ["shop", "web"], [11, 13])
    with pytest.raises(EvaluationError, match=r"differ in 'channel'.*sum_up"):
        evaluate(["mae"], frame)
    table = HierarchicalEvaluation(["mae"]).evaluate(*sum_up(frame, None, ["unique_id", "channel"]))
    assert table.set_index("level").loc["unique_id", "value"] == 4


@pytest.mark.advice("bare_quantiles")
def test_the_advice_on_bare_quantiles_makes_them_one_model():
    frame = tens({"mean": 11, "0.1": 6, "0.9": 14})
    with warns("named like quantiles.*'0.1', '0.9'.*as_forecasts"):
        evaluate(["mae"], frame)
    table = evaluate(["mqloss"], as_forecasts({"M": frame}))
    assert (models_in(table), overall(table, "M")) == (["M"], close([0.4]))


@pytest.mark.advice("unpaired_quantiles")
def test_the_advice_on_an_unpaired_quantile_scores_it():
    frame = tens({"M": 11, "M-q-10": 6, "M-q-90": 14, "M-q-99": 20})
    with warns("0.99.*quantiles="):
        assert overall(evaluate(["mqloss"], frame), "M") == close([0.4])
    table = evaluate([partial(mqloss, quantiles=[0.1, 0.9, 0.99])], frame)
    assert overall(table, "M") == close([(0.4 + 0.4 + 0.1) / 3])


def test_quantiles_with_no_pair_are_scored_where_all_models_have_them():
    frame = tens({"A": 11, "A-q-70": 12, "A-q-80": 14, "B": 11, "B-q-80": 15})
    table = evaluate(["mqloss"], frame)
    assert [*overall(table, "A"), *overall(table, "B")] == close([0.2 * 4, 0.2 * 5])


def random_quantiles(rng, spelling):
    """One model at three levels, with its median, under one spelling of the quantiles."""
    frame = tens({"y": rng.normal(10, 3, 6), "M": rng.normal(10, 1, 6)})
    values = np.sort(rng.normal(10, 4, (6, 7)))
    percents = [2.5, 10, 25, 50, 75, 90, 97.5]
    names = [spelling(percent) for percent in percents]
    gaps = np.delete(frame[["y"]].to_numpy() - values, 3, axis=1)
    q = np.delete(percents, 3) / 100
    pinball = np.maximum(q * gaps, (q - 1) * gaps).mean()
    return frame.assign(**dict(zip(names, values.T, strict=True))), names[3], pinball


def as_bound(p):
    return "M-median" if p == 50 else f"M-{'lo' if p < 50 else 'hi'}-{abs(100 - 2 * p):g}"


SPELLINGS = {
    "M-lo-80": as_bound,
    "M-q-10": lambda p: f"M-q-{p:g}",
    "M_ql0.1": lambda p: f"M_ql{p / 100:g}",
    "M-ql0.1": lambda p: f"M-ql{p / 100:g}",
    "M_q0.100": lambda p: f"M_q{p / 100:.3f}",
}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("has_point", [True, False])
@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_spelling_of_the_quantiles_gives_the_same_scores(spelling, has_point, seed):
    rng = np.random.default_rng(seed)
    frame, median, pinball = random_quantiles(rng, SPELLINGS[spelling])
    mae = (frame["y"] - frame["M" if has_point else median]).abs().mean()
    frame = frame if has_point else frame.drop(columns="M")
    frame = as_kind(frame[rng.permutation(frame.columns).tolist()], KINDS[seed % len(KINDS)])
    table = to_pandas(evaluate(["mae", "mqloss"], frame))
    assert models_in(table) == ["M"]
    assert overall(table, "M") == close([mae, pinball])


@pytest.mark.parametrize("seed", range(9))
def test_unused_columns_change_no_score(seed):
    rng = np.random.default_rng(seed)
    frame = random_quantiles(rng, as_bound)[0]
    harmless = {"store": list("NNNSSS"), "loaded": np.datetime64("2024-05-01", "us"), "sku": "A-17"}
    doubtful = BOOKKEEPING | {"code": "42", "M-loc": 1.0, "X-lo-80": 2.0}
    del doubtful["ETS-loc"], doubtful["ETS-scale"]
    picked = {name: doubtful[name] for name in rng.choice(list(doubtful), 4).tolist()}

    def table(extra, **arguments):
        wider = frame.assign(**extra)
        wider = as_kind(wider[rng.permutation(wider.columns).tolist()], KINDS[seed % len(KINDS)])
        return evaluate(["mae", "mqloss", "coverage"], wider, by="series", **arguments)

    expected = table({})
    assert_same(table(harmless), expected)
    assert_same(table(harmless | picked, models=["M"]), expected)
    with warns("") as caught:
        assert_same(table(harmless | picked), expected)
    said = " ".join(str(warning.message) for warning in caught)
    assert [name for name in harmless | picked if repr(name) in said] == list(picked)


@pytest.mark.parametrize("kind", KINDS)
def test_quantiles_named_after_the_target_are_a_model_and_not_the_actuals(kind):
    frame = as_kind(tens({"y_q0.100": 6, "y_q0.500": 11, "y_q0.900": 14}), kind)
    table = to_pandas(evaluate(["mae", "mqloss", lambda y, y_hat: (y_hat - y).max()], frame))
    assert overall(table, "y") == close([1, 0.4, 1])


def test_such_a_model_needs_a_name_before_it_is_summed():
    frame = tens({"y_q0.100": 6, "y_q0.500": 11, "y_q0.900": 14})
    with pytest.raises(EvaluationError, match=r"named after the target.*as_forecasts"):
        sum_up(frame, None, ["unique_id"])
    with warns("do not add up"):
        summed = sum_up(as_forecasts({"TFT": frame}), None, ["unique_id"])[0]
    assert summed.loc[summed["unique_id"] == "Total", "TFT"].tolist() == [22] * 3


def test_a_name_like_a_median_with_bounds_of_its_own_is_a_model():
    frame = tens({"ens": 13, "ens-median": 11, "ens-median-lo-80": 6, "ens-median-hi-80": 14})
    table = evaluate(["mae"], frame)
    assert (overall(table, "ens"), overall(table, "ens-median")) == ([3], [1])


@pytest.mark.parametrize("kind", KINDS)
def test_codes_made_of_digits_are_labels_and_give_no_warning(kind):
    codes = {"unique_id": ["N/12"] * 3 + ["N/31"] * 3, "store": ["12"] * 3 + ["31"] * 3}
    frame = as_kind(tens(ETS | codes | {"sku": ["007"] * 3 + ["120"] * 3}), kind)
    assert reasons(frame) == []


@pytest.mark.skipif(not hasattr(pl, "Int128"), reason="this polars has no such type")
def test_integers_too_wide_for_numpy_are_numbers():
    frame = as_kind(tens(ETS), "polars").with_columns(pl.col("ETS").cast(pl.Int128))
    assert overall(to_pandas(evaluate(["mae"], frame)), "ETS") == [3]


@pytest.mark.parametrize("missing", ["raise", "drop"])
def test_the_advice_on_a_model_of_nothing_but_nan_scores_the_others(missing):
    frame = tens(ETS | {"failed": np.nan})
    with pytest.raises(EvaluationError, match=r"'failed' has no forecast.*models=") as caught:
        evaluate(["mae"], frame, missing=missing)
    assert "drop" not in str(caught.value)
    assert overall(evaluate(["mae"], frame, models=["ETS"]), "ETS") == [3]


@pytest.mark.advice("unread_column")
def test_the_advice_on_numbers_as_text_scores_them():
    frame = tens(ETS | {"plan": "12"})
    with warns("'plan'.*convert them to numbers"):
        assert models_in(evaluate(["mae"], frame)) == ["ETS"]
    assert overall(evaluate(["mae"], frame.astype({"plan": float})), "plan") == [2]
