"""`objective` gives the `Overall` of `sum_up` and `evaluate`."""

import pickle
from functools import cache, partial

import numpy as np
import pandas as pd
import pytest
from helpers import KINDS, as_kind, close, overall, quiet, warns

import hiereval
from hiereval import EvaluationError, HierarchicalEvaluation, objective, sum_up

SPEC = ["region", "store"]
METRICS = hiereval.list_metrics().set_index("metric")
POINT = METRICS.index[METRICS["needs"].isin(["point", "history", "benchmark or history"])]
POINT = POINT.drop("msis")
SMALL = pd.DataFrame({"region": "N", "store": ["a", "b", "c"], "ds": 1, "y": [10.0, 20, 30]})


@cache
def sales(shape):
    """Validation rows in a random order with a feature, their history, and predictions."""
    rng = np.random.default_rng(0)
    stores = pd.DataFrame({"region": list("NNNSS"), "store": ["01", "02", "03", "04", "05"]})
    days = pd.DataFrame({"ds": pd.date_range("2024-01-01", periods=14)})
    rows = stores.merge(days, how="cross")
    rows["y"] = rng.poisson(0.7, len(rows)) * 1.0 if shape == "sparse" else rng.uniform(5, 9, 70)
    history, valid = rows[rows["ds"] < "2024-01-11"], rows[rows["ds"] >= "2024-01-11"]
    if shape == "ragged":
        valid = valid.iloc[:-2]
    if shape == "backtest":
        later = valid[valid["ds"] > "2024-01-12"].assign(cutoff=pd.Timestamp("2024-01-12"))
        valid = pd.concat([valid.assign(cutoff=pd.Timestamp("2024-01-10")), later])
    valid = valid.sample(frac=1, random_state=0)
    return valid, history, rng.uniform(4, 10, len(valid))


IDS = ["Total", "N", "S", "N/01", "N/02", "N/03", "S/04", "S/05"]
WEIGHTS = dict(zip(IDS, [2, 1, 3, 0, 1, 2, 5, 4], strict=True))
# The rows, the table's options, and metrics that are put together in different ways.
SAMPLE = ["rmsse", "wape", "mape", "rmsle", "rel_mse", "msse"]
CASES = [
    ("complete", {}, POINT),
    ("complete", {"agg": "pooled", "overall": "levels"}, SAMPLE),
    ("sparse", {"agg": "gmean", "overall": "levels"}, SAMPLE),
    ("sparse", {"agg": "pooled"}, SAMPLE),
    ("ragged", {"agg": "pooled", "weights": WEIGHTS}, SAMPLE),
    ("ragged", {"agg": "mean", "weights": WEIGHTS, "overall": "levels"}, SAMPLE),
    ("ragged", {"agg": "median"}, ["mae"]),
    ("backtest", {"agg": "gmean_horizon"}, ["mase"]),
    ("backtest", {"overall": "levels"}, SAMPLE),
]


@pytest.mark.parametrize(("shape", "options", "names"), CASES)
def test_it_equals_sum_up_and_evaluate(shape, options, names):
    valid, history, predictions = sales(shape)
    with quiet():
        Y_hat_df, Y_df, tags = sum_up(valid.assign(P=predictions), history, SPEC)
        evaluation = HierarchicalEvaluation(list(names))
        table = evaluation.evaluate(Y_hat_df, Y_df, tags, Y_df, seasonality=2, **options)
        loss = partial(objective, valid_df=valid.assign(lag_1=3.0), spec=SPEC, Y_df=history)
        values = [loss(name, seasonality=2, **options)(predictions) for name in names]
    assert values == close(overall(table))


@pytest.mark.parametrize("kind", KINDS)
def test_a_score_by_hand_survives_pickling(kind):
    loss = objective(partial(hiereval.rmse), as_kind(SMALL, kind), SPEC, overall="levels")
    # The total and the region are out by 3, and the stores by 1, 2 and 6.
    assert pickle.loads(pickle.dumps(loss))(np.float32([9, 18, 36])) == close(3)


def test_ids_are_scored_as_they_are_without_a_spec():
    valid = pd.DataFrame({"item": [10, 9, 10, 9], "week": [2, 2, 1, 1], "sold": [1, 2, 3, 4]})
    loss = objective("wape", valid, id_col="item", time_col="week", target_col="sold")
    assert loss([2, 2, 3, 1]) == close((1 / 4 + 3 / 6) / 2)


def test_a_row_with_no_actual_is_reported_once_and_left_out():
    valid = pd.DataFrame({"unique_id": "a", "ds": [1, 2, 3], "y": [1, np.nan, 1]})
    with warns("The actual is NaN in 1 of 3 rows"):
        loss = objective("mae", valid)
    assert loss([2, 100, 4]) == close(2)


def test_predictions_that_leave_a_series_undefined_give_the_tables_warning():
    with warns("'rmsle' is undefined for 1 of 3 series"):
        value = objective("rmsle", SMALL, [["store"]])([-1, 40, 15])
    assert value == close(2)


def test_an_error_that_is_only_rounding_does_not_decide_a_geometric_mean():
    valid = pd.DataFrame({"unique_id": list("abcde"), "ds": 1, "y": 0.3})
    with warns("exactly 0"):
        assert objective("mae", valid, agg="gmean")([0.1 + 0.2, *[2.3] * 4]) == close(2)


@pytest.mark.parametrize(
    ("predictions", "message"),
    [([1, 2], "valid_df has 3 rows"), ([1, np.nan, 3], "1 NaN.*row 1"), ("abc", "numbers")],
)
def test_bad_predictions_are_named(predictions, message):
    with pytest.raises(EvaluationError, match=message):
        objective("mae", SMALL, SPEC)(predictions)


@pytest.mark.parametrize("name", METRICS.index.difference(POINT))
def test_other_metrics_are_refused_by_name(name):
    with pytest.raises(EvaluationError, match=f"not '{name}'"):
        objective(name, SMALL, SPEC)


@pytest.mark.parametrize("label", ["__total", "Total"])
def test_a_row_of_totals_is_not_summed_as_one_more_store(label):
    valid = pd.concat([SMALL, SMALL[:1].assign(store=label, y=60.0)])
    with quiet(), pytest.raises(EvaluationError, match="rows of totals"):
        objective("mae", valid, SPEC)


def test_keys_may_be_in_the_index_and_features_of_any_type_are_not_read():
    valid = SMALL.assign(is_holiday=True, embedding=[[1], [2], [3]]).set_index([*SPEC, "ds"])
    assert objective("mae", valid, SPEC, overall="levels")([9, 18, 36]) == close(3)


def test_stores_below_the_spec_may_be_told_apart_by_numbers():
    valid = SMALL.assign(store=[1, 2, 3], week=5)
    assert objective("mae", valid, ["region"], valid.assign(ds=0))([9, 18, 36]) == close(3)


def test_holes_in_the_history_get_advice_that_objective_can_follow():
    history = pd.concat([SMALL.assign(ds=-2), SMALL[1:].assign(ds=-1), SMALL.assign(ds=0)])
    with warns("pass rows that hold 0"):
        objective("mae", SMALL, SPEC, history)
