"""Each row's weight and labels, and the transform of its values."""

import math

import numpy as np
import pandas as pd
import pytest
from helpers import (
    KINDS,
    as_kind,
    assert_same,
    close,
    errors,
    evaluate,
    history,
    long,
    overall,
    study,
    warns,
)

from hiereval import EvaluationError, HierarchicalEvaluation
from hiereval.metrics.registry import BY_NAME

MAE = HierarchicalEvaluation(["mae"])
PER_SERIES = [n for n, m in BY_NAME.items() if not m.is_joint and m.reads != "revisions"]


@pytest.mark.parametrize("agg", [None, "pooled"])
def test_whole_weights_equal_repeated_rows_for_every_metric(agg):
    frame, actuals, tags = study(series=3, cutoffs=(20, 23))
    frame = frame.merge(actuals)
    # Every window keeps a row, since a pooled scale counts each window's history once.
    frame["w"] = np.random.default_rng(0).integers(0, 4, len(frame)) + frame["ds"] % 2
    repeated = frame.loc[frame.index.repeat(frame["w"])].drop(columns="w")
    repeated["ds"] = 100 * repeated["cutoff"] + repeated.groupby(["unique_id", "cutoff"]).cumcount()
    tags = {"top": tags["top"], "rest": tags["middle"]}
    options = {"Y_df": actuals, "benchmark": "base", "agg": agg}
    assert_same(
        evaluate(PER_SERIES, frame, tags, weight_col="w", **options),
        evaluate(PER_SERIES, repeated, tags, **options),
    )


def test_a_revision_has_the_weight_of_its_later_row():
    frame = long(P={"A": [0, 10, 20], "B": [13, 21, 0]}).assign(
        unique_id="A", ds=[1, 2, 3, 2, 3, 4], cutoff=[0, 0, 0, 1, 1, 1], w=[3, 1, 0, 3, 1, 0]
    )
    past = long(-1, y={"A": [0, 1, 2]})
    assert overall(evaluate(["masc"], frame, Y_df=past, weight_col="w")) == [(3 * 3 + 1) / 4]


@pytest.mark.parametrize("kind", KINDS)
def test_weights_and_labels_come_from_shuffled_actuals(kind):
    frame = errors(A=[1, 3, 5], B=[2, 4, 6])
    actuals = frame.drop(columns="P").assign(
        w=[3, 1, 1] * 2, event=pd.Series(["x", "x", None] * 2, dtype=object)
    )
    frames = (as_kind(f, kind) for f in (frame.drop(columns="y"), actuals.iloc[[4, 0, 2, 5, 1, 3]]))
    scores = MAE.score(*frames, None, weight_col="w", group_cols=["event"])
    assert list(np.asarray(scores.table(by="event")["P"])) == [(1.5 + 2.5) / 2, 5.5]


def test_a_row_of_weight_zero_needs_no_values_and_is_counted():
    frame = long(y={"A": [0, np.nan, 4]}, P={"A": [np.nan, 1, 2]}).assign(w=[0, 0, 0.5])
    scores = MAE.score(frame, None, None, weight_col="w", transform="log")
    assert overall(scores.table()) == close([np.log(2)])
    assert scores.excluded[["reason", "count"]].to_numpy().tolist() == [["zero_weight", 2]]


@pytest.mark.parametrize(
    ("weight", "problem"), [(-1, "negative"), (np.nan, "missing"), (np.inf, "too large")]
)
def test_a_bad_weight_is_named(weight, problem):
    with pytest.raises(EvaluationError, match=rf"{problem} at \('A', 2\)"):
        evaluate(["mae"], errors(A=[1, 3]).assign(w=[1, weight]), weight_col="w")


@pytest.mark.advice("contradicted_column")
def test_a_column_that_differs_between_the_frames():
    frame = errors(A=[1, 3]).assign(w=[3, 1])
    actuals = frame.drop(columns="P").assign(w=[1, 1])
    with warns("'w' differs between Y_hat_df and Y_test_df in 1 of 2"):
        assert overall(MAE.evaluate(frame, actuals, None, weight_col="w")) == [1.5]
    assert overall(MAE.evaluate(frame.drop(columns="w"), actuals, None, weight_col="w")) == [2]


@pytest.mark.parametrize("has_temporal_ids", [False, True])
def test_a_bucket_inherits_the_value_that_its_steps_share(has_temporal_ids):
    actuals = long(y={"A": [1, 1, 1, 1, 1, 1]})
    frame = long(P={"A": [1.5, 1.5, 2.5, 2.5, 9, 9]})
    if has_temporal_ids:
        frame = frame[1::2].assign(P=2 * frame["P"], temporal_id=["k2-1", "k2-2", "k2-3"])

    def table(values, **options):
        return MAE.evaluate(frame, actuals.assign(w=values), None, agg_order=[2], **options)

    assert table([3, 3, 1, 1, 0, 0], weight_col="w")["P"].tolist()[-1] == 1.5
    for options in ({"weight_col": "w"}, {"group_cols": ["w"]}):
        with pytest.raises(EvaluationError, match="'w' differs between the steps of one bucket"):
            table([3, 3, 1, 0, 1, 1], **options)


@pytest.mark.parametrize("transform", ["log", "log1p", "sqrt", np.cbrt])
def test_a_transform_equals_transforming_every_column(transform):
    frame, actuals, _ = study(series=3, cutoffs=(20, 22))
    function = getattr(np, transform) if isinstance(transform, str) else transform
    by_hand = [
        rows.assign(**{name: function(rows[name]) for name in rows.select_dtypes(float)})
        for rows in (frame, actuals)
    ]
    call = HierarchicalEvaluation(
        ["mase", "masc", "rel_mse", "wis", "crps", "energy_score"]
    ).evaluate
    found = call(frame, actuals, None, actuals, transform=transform)
    expected = call(*by_hand, None, by_hand[1])
    assert_same(found.drop(columns="metric"), expected.drop(columns="metric"))


def test_a_transform_comes_after_the_summing():
    frame = long(y={"A": [0, 16]}, P={"A": [-1, 26]})
    table = evaluate(["mase"], frame, Y_df=history(A=[1, 0, 4, 5]), agg_order=[2], transform="sqrt")
    assert table["P"].tolist()[-1] == (5 - 4) / (3 - 1)


@pytest.mark.parametrize(
    ("y", "forecast", "past", "message"),
    [
        (
            1,
            -2,
            1,
            r"forecast of 'P' is -2 at \('A', 1\), outside the domain of the transform 'log'",
        ),
        (0, 2, 1, 'actual is 0.*transform="log1p"'),
        (1, 2, 0, "history is 0.*'A'"),
    ],
)
def test_a_value_outside_the_domain_is_named(y, forecast, past, message):
    frame = long(y={"A": [y]}, P={"A": [forecast]})
    with pytest.raises(EvaluationError, match=message):
        evaluate(["mase"], frame, Y_df=history(A=[past, 2, 3]), transform="log", missing="drop")


def test_values_that_no_score_reads_may_lie_outside_the_domain():
    frame = long(y={"A": [2]}, P={"A": [4]}).assign(**{"P-lo-80": -1, "P-hi-80": 9})
    scores = MAE.score(frame, None, None, history(A=[0, 8]), "Naive", transform="log")
    assert overall(scores.table()) == close([0.5])


def test_a_history_that_is_flat_but_for_rounding_stays_flat():
    past = history(A=[1, 1 + 2e-16, 1])
    with warns("undefined"):
        table = evaluate(["mase"], long(y={"A": [1]}, P={"A": [2]}), Y_df=past, transform="log")
    assert np.isnan(overall(table)).all()


@pytest.mark.parametrize(
    ("transform", "message"),
    [
        (np.negative, "increasing"),
        (lambda values: values / values.max(), "each value alone"),
        (math.log, "failed on an array"),
        ("exp", "Choose from 'log'"),
    ],
)
def test_a_transform_that_cannot_serve(transform, message):
    with pytest.raises(EvaluationError, match=message):
        evaluate(["mae"], long(y={"A": [1, 2]}, P={"A": [3, 9]}), transform=transform)
