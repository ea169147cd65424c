"""Tables of ids against the series. The errors of '01', '06' and '12' are 1, 2 and 6."""

import pandas as pd
import pytest
from helpers import close, errors, evaluate, overall, warns

from hiereval import EvaluationError, HierarchicalEvaluation

FRAME = errors(**{"01": [1], "06": [2], "12": [6]})


@pytest.mark.parametrize("written", ["1", " 01", "01 ", 1, "1.0"])
@pytest.mark.parametrize("argument", ["segments", "weights", "tags"])
@pytest.mark.parametrize("missing", ["raise", "drop"])
def test_an_id_that_nearly_matches_is_an_error_that_shows_the_pair(written, argument, missing):
    ids = [written, "06", "12"]
    table = {"all": ids} if argument == "tags" else dict.fromkeys(ids, 1)
    message = f"In {argument}, the id {written!r} cannot match '01' in Y_hat_df.*{argument} exactly"
    with pytest.raises(EvaluationError, match=message):
        evaluate(["mae"], FRAME, missing=missing, **{argument: table})


def test_actuals_under_another_case_are_not_read_as_zeros():
    frame = errors(a=[1], b=[2])
    forecasts, actuals = frame.drop(columns="y"), frame.assign(unique_id=["A", "b"])
    with pytest.raises(
        EvaluationError, match="In Y_test_df, the id 'A' cannot match 'a' in Y_hat_df"
    ):
        HierarchicalEvaluation(["mae"]).evaluate(forecasts, actuals, None, absent="zero")


def test_ids_that_look_alike_may_all_be_series():
    frame = errors(**{"1": [1], "01": [3], "-1": [9]})
    assert overall(evaluate(["mae"], frame, {"some": ["1", "01"]}, weights={"1": 3, "01": 1})) == [
        1.5
    ]


@pytest.mark.parametrize("argument", ["segments", "weights"])
def test_ids_of_no_series_are_counted(argument):
    scores = HierarchicalEvaluation(["mae"]).score(FRAME, None, None)
    scores.table(**{argument: dict.fromkeys(["01", "06", "12", "99"], 1)})
    counted = scores.excluded.set_index("reason").loc["ids_without_series"]
    assert (counted["count"], counted["total"]) == (1, 4)


@pytest.mark.advice("nearly_matching_ids")
def test_history_under_a_second_spelling_is_pointed_out():
    forecasts = pd.DataFrame({"unique_id": ["A"], "ds": 4, "y": 10, "P": 13})
    history = pd.DataFrame({"unique_id": ["a", "A", "A"], "ds": [1, 2, 3], "y": [0, 5, 6]})
    with warns("rows under 'a', which are not used for 'A'"):
        evaluate(["mase"], forecasts, Y_df=history)
    assert overall(evaluate(["mase"], forecasts, Y_df=history.assign(unique_id="A"))) == [1]


@pytest.mark.parametrize("weight", [1e308, 5e-324])
@pytest.mark.parametrize("agg", ["mean", "median", "pooled"])
def test_extreme_weights_give_the_table_of_equal_ones(weight, agg):
    weights = dict.fromkeys(FRAME["unique_id"], weight)
    table = evaluate(["mae"], FRAME, weights=weights, agg=agg)
    assert overall(table) == close([2 if agg == "median" else 3])
