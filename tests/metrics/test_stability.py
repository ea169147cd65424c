"""`masc` and `rmssc`: how much forecasts are revised from one origin to the next."""

from functools import partial

import numpy as np
import oracle
import pandas as pd
import pytest
from helpers import KINDS, as_kind, close, evaluate, long, overall, study, to_pandas, warns

from hiereval import EvaluationError, HierarchicalEvaluation, masc, recommend, rmssc

HISTORY = long(y={"A": [10, 12, 11, 15, 14, 18, 16, 20]})
FORECASTS = pd.DataFrame(
    {
        "unique_id": "A",
        "cutoff": np.repeat([6, 7, 8], 3),
        "ds": [7, 8, 9, 8, 9, 10, 9, 10, 11],
        "P": [17.0, 18, 20, 18, 21, 19, 21, 20, 24],
    }
)
# The revisions are 0 and 1 at both later origins. Up to those, the history's absolute differences
# add up to 14 and 18, and their squares to 42 and 58.
MASC = [0.5 / (14 / 6), 0.5 / (18 / 7)]
MSSC = [0.5 / (42 / 6), 0.5 / (58 / 7)]


@pytest.mark.parametrize("kind", KINDS)
def test_three_origins_with_no_actuals(kind):
    scores = HierarchicalEvaluation(["masc", "rmssc"]).score(
        as_kind(FORECASTS[::-1], kind), None, None, as_kind(HISTORY, kind)
    )
    assert overall(to_pandas(scores.table())) == close([0.2043650794, np.sqrt(np.mean(MSSC))])
    by_cutoff = to_pandas(scores.table(by="cutoff"))
    assert by_cutoff["cutoff"].tolist() == [7, 7, 8, 8]
    assert np.mean(overall(by_cutoff)[1::2]) == close(0.2564565421)
    assert len(scores.excluded) == 0


def test_a_revision_has_the_horizon_of_the_later_forecast():
    table = evaluate(["masc"], FORECASTS, Y_df=HISTORY, by="horizon")
    assert table["horizon"].tolist() == [1, 2]
    assert overall(table) == close([0, sum(MASC)])


def test_arrays_pass_over_times_with_no_earlier_forecast():
    before, after, past = [18, 20, np.nan], [18, 21, 19], HISTORY["y"][:7]
    assert masc(before, after, past) == close(MASC[0])
    assert rmssc(before, after, past) == close(np.sqrt(MSSC[0]))
    assert masc(before, after, [0, 0, 1, 5, 3, 9], 2, skip_leading_zeros=True) == close(0.5 / 3)
    with pytest.raises(EvaluationError, match=r"y_before.*\(2,\) and \(3,\)"):
        masc(before[:2], after, past)


@pytest.mark.parametrize("how", ["inner", "left"], ids=["absent", "NaN"])
def test_a_forecast_is_revised_whether_or_not_its_actual_is_known(how):
    actuals = FORECASTS[["unique_id", "ds"]].drop_duplicates().merge(HISTORY, how=how)
    with warns("6 of 9 rows"):
        table = HierarchicalEvaluation(["masc", "mae"]).evaluate(
            FORECASTS, actuals, None, HISTORY, missing="drop"
        )
    assert overall(table) == close([np.mean(MASC), 5 / 3])


@pytest.mark.parametrize("seed", range(6))
def test_ragged_windows_at_any_spacing_and_frequency_equal_the_plain_implementation(seed):
    rng = np.random.default_rng(seed)
    cutoffs = 20 + rng.integers(1, 4, 6).cumsum()
    frame, actuals, _ = study(seed, series=4, cutoffs=cutoffs, h=8, samples=0)
    frame = frame[["unique_id", "ds", "cutoff", "base", "P"]]
    keeps_window = (rng.random((4, 60)) > 0.2)[
        frame["unique_id"].str[1].astype(int), frame["cutoff"]
    ]
    frame = frame[keeps_window & (rng.random(len(frame)) > 0.1)].sample(frac=1, random_state=seed)
    benchmark, weights = "base" if seed % 2 else None, {"s0": 3, "s1": 1, "s2": 2, "s3": 1}
    given = frame, actuals
    if seed % 3:
        months = pd.date_range("2000-01-01", periods=60, freq="MS")
        given = [f.assign(**{n: months[f[n]] for n in ("ds", "cutoff") if n in f}) for f in given]
    with warns("whole|bucket"):
        scores = HierarchicalEvaluation(["masc", "rmssc"]).score(
            given[0], None, None, given[1], benchmark, agg_order=[2, 1], seasonality=4
        )
    rows = {k: oracle.revisions_of(frame, actuals, k) for k in (1, 2)}
    for by in ([], ["horizon"], ["series"]):
        table = scores.table(by=by, agg=["mean", "pooled"], weights=weights)
        table = table.rename(columns={"unique_id": "series"}).query("frequency != 'Overall'")
        assert set(table["frequency"]) == {"k1", "k2"}
        for row in table.to_dict("records"):
            k, (metric, *_, agg) = int(row["frequency"][1:]), row["metric"].split("-")
            own = [r for r in rows[k] if all(r[key] == row[key] for key in by)]
            assert row["P"] == close(oracle.value(metric, agg, own, 4 // k, benchmark, weights))


def test_what_has_no_pairs_is_nan_and_is_noted():
    frame = pd.concat([FORECASTS, FORECASTS[:3].assign(unique_id="B")])
    past = pd.concat([HISTORY, HISTORY.assign(unique_id="B")])
    scores = HierarchicalEvaluation(["masc"]).score(
        frame, None, {"a": ["A"], "b": ["B"]}, past, agg_order=[3, 1]
    )
    table = scores.table().set_index(["level", "frequency"])["P"]
    assert table["Overall"].tolist() == close([np.nan, np.mean(MASC), np.mean(MASC)])
    assert table["b"].isna().all()
    assert scores.excluded[["reason", "frequency", "count"]].to_numpy().tolist() == [
        ["unrevised", "k3", 2],
        ["unrevised", "k1", 1],
    ]


@pytest.mark.parametrize(
    "frame",
    [FORECASTS[::3], FORECASTS[:3], FORECASTS[:3].drop(columns="cutoff")],
    ids=["one step", "one origin", "no cutoff"],
)
def test_windows_that_do_not_overlap_are_refused(frame):
    with pytest.raises(EvaluationError, match="windows must overlap"):
        evaluate(["masc"], frame, Y_df=HISTORY)


def test_the_scale_cancels_in_no_ratio():
    # The benchmark's revisions are 1 and 1 at the second origin, and 0 and 0 at the third.
    frame = FORECASTS.assign(base=[1.0, 1, 1, 2, 2, 2, 2, 2, 2])
    table = evaluate(["masc"], frame, Y_df=HISTORY, benchmark="base")
    assert overall(table) == close([sum(MASC) / (2 * MASC[0])])
    with pytest.raises(EvaluationError, match="needs the history"):
        evaluate(["masc"], frame, benchmark="base", by="cutoff")


def test_a_float32_forecast_that_changes_only_by_rounding_is_frozen():
    frozen = np.float32(0.3) + np.float32([0, 3e-8, 0]).repeat(3)
    assert frozen[0] != frozen[3]
    assert overall(evaluate(["masc"], FORECASTS.assign(P=frozen), Y_df=HISTORY)) == [0]
    assert masc(frozen[:3], frozen[3:6], HISTORY["y"]) == 0


def test_stability_recommends_no_model():
    frame, actuals, _ = study(cutoffs=range(12, 30), h=2, samples=0)
    score = partial(HierarchicalEvaluation.score, Y_df=actuals, benchmark="base", tags=None)
    with pytest.raises(EvaluationError, match="ranks accuracy"):
        recommend(score(HierarchicalEvaluation(["rmssc"]), frame, None))
    both = score(HierarchicalEvaluation(["rmssc", "mae"]), frame, actuals)
    assert recommend(both).metric == "mae-scaled-gmean"


def test_the_warning_on_rows_with_no_actual_says_that_stability_keeps_them():
    history = pd.DataFrame({"unique_id": "A", "ds": [1, 2, 3], "y": [0.0, 2, 4]})
    frame = pd.DataFrame(
        {"unique_id": "A", "cutoff": [2, 2, 3], "ds": [3, 4, 4], "y": [4, np.nan, np.nan]}
    ).assign(P=[5.0, 6, 7])
    with warns("for every model. Scores of stability need no actuals, and keep them"):
        assert overall(evaluate(["masc", "mae"], frame, None, history)) == close([0.5, 1])
