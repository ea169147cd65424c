import numpy as np
import pandas as pd
import pytest
from helpers import KINDS, as_kind, close, long, to_pandas, warns
from hierarchicalforecast.utils import aggregate, aggregate_temporal
from scipy import sparse

from hiereval import EvaluationError, coherence

S_DF = pd.DataFrame({"unique_id": ["T", "A", "B"], "A": [1, 1, 0], "B": [1, 0, 1]})
TAGS = {"total": ["T"], "parts": ["A", "B"]}
FORECASTS = long(P={"B": [3, -1], "T": [10, 2], "A": [4, 2]})


@pytest.mark.parametrize("kind", KINDS)
def test_gaps_and_negatives_by_hand(kind):
    table = to_pandas(coherence(as_kind(FORECASTS, kind), as_kind(S_DF, kind), TAGS))
    assert table["metric"].tolist()[:3] == ["mean_gap", "max_gap", "negative_share"]
    assert table["P"].tolist() == close([2, 3, 0, 0, 0, 0.25, 4 / 6, 3, 1 / 6])


@pytest.mark.parametrize("sparse_s", [False, True])
def test_the_matrix_that_aggregate_makes(sparse_s):
    bottom = (
        long(y={"a": [1, 2], "b": [3, 4]}).rename(columns={"unique_id": "part"}).assign(top="T")
    )
    frame, S_df, tags = aggregate(bottom, [["top"], ["top", "part"]], sparse_s=sparse_s)
    table = coherence(frame.assign(exact=frame["y"], off=frame["y"] + 5), S_df, tags)
    assert table.iloc[0, 2:].tolist() == [0, 5]


def test_a_level_too_large_for_a_dense_matrix():
    n = 200_000
    matrix = sparse.vstack([np.ones((1, n)), sparse.identity(n)])
    frame = pd.DataFrame({"unique_id": np.arange(n + 1), "ds": 1, "P": 1.0})
    table = coherence(frame, (matrix, range(n + 1), range(1, n + 1)), {"total": [0]})
    assert table["P"].iloc[0] == n - 1


def test_origins_are_checked_apart():
    frame = pd.concat([FORECASTS.assign(cutoff=0), FORECASTS.assign(cutoff=-1, P=0.0)])
    assert coherence(frame, S_DF, TAGS)["P"].tolist()[:2] == [1, 3]


def test_across_frequencies():
    frame, S_te, tags_te = aggregate_temporal(
        long(y={"A": [1, 2, 3, 4]}), {"year": 4, "half": 2, "quarter": 1}
    )
    frame["P"] = frame["y"] + frame["temporal_id"].map({"year-1": 3, "half-2": -1}).fillna(0)
    table = coherence(frame, S_te, None, tags_te=tags_te).set_index(["metric", "frequency"])["P"]
    assert table["max_temporal_gap"].to_dict() == {"year": 3, "half": 1, "quarter": 0, "Overall": 3}


def test_a_part_with_no_forecast_is_an_error():
    with pytest.raises(
        EvaluationError, match="bottom series or steps that it sums has no forecast"
    ):
        coherence(FORECASTS.iloc[1:], S_DF, TAGS)
    with pytest.raises(EvaluationError, match="S_df has no row for 'C'"):
        coherence(FORECASTS, S_DF, TAGS | {"more": ["C"]})


def test_dropping_sums_the_parts_that_have_a_forecast_at_that_time():
    # B has no forecast at time 1, where the gap is 10 - 4. At time 2 it is 2 - (2 - 1).
    table = coherence(FORECASTS.iloc[1:], S_DF, TAGS, missing="drop")
    assert table["P"].tolist()[:2] == close([3.5, 6])
    never = coherence(FORECASTS.iloc[2:], S_DF, TAGS | {"parts": ["B"]}, missing="drop")
    np.testing.assert_array_equal(never["P"][:5], [3, 6, 0, np.nan, np.nan])


def test_one_models_nan_takes_no_part_from_another():
    frame = FORECASTS.assign(Q=FORECASTS["P"].mask(FORECASTS.index == 0))
    with warns("forecasts of 'Q' are NaN"):
        table = coherence(frame, S_DF, TAGS, missing="drop")
    assert table.loc[1, ["P", "Q"]].tolist() == [3, 6]


def test_a_model_with_only_quantiles_is_checked_by_its_median():
    frame = FORECASTS.rename(columns={"P": "N-median"}).assign(**{"N-lo-80": -9.0, "N-hi-80": 99.0})
    assert coherence(frame, S_DF, TAGS)["N"].tolist()[:2] == [2, 3]


@pytest.mark.advice("missing_in_sums")
def test_every_models_warnings_are_given_when_missing_forecasts_are_dropped():
    gaps = FORECASTS.assign(Q=FORECASTS["P"], P=FORECASTS["P"].mask(FORECASTS.index == 0))
    with warns("are part-filled"), warns("To check every row, fill them"):
        coherence(gaps, S_DF, TAGS, agg_order=2, missing="drop")
    table = coherence(gaps.fillna(3), S_DF, TAGS, missing="drop")
    assert table.loc[0, ["P", "Q"]].tolist() == [2, 2]
