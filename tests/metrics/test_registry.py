"""What must hold for each metric in the registry, so that a new one is tested by being added."""

from functools import cache, partial

import numpy as np
import oracle
import pandas as pd
import pytest
from helpers import close, overall, study

import hiereval
from hiereval import EvaluationError, HierarchicalEvaluation, compare

METRICS = hiereval.list_metrics().set_index("metric")
OPTIONS = {
    "newsvendor_cost": {"under": 9},
    **{name: {"level": 80} for name in ("coverage", "interval_width", "winkler_score", "msis")},
}
WEIGHTS = {"s0": 3, "s1": 1, "s2": 4, "s3": 1, "s4": 2}


def evaluator(name):
    return HierarchicalEvaluation([partial(getattr(hiereval, name), **OPTIONS.get(name, {}))])


@cache
def uneven(cutoffs):
    """Windows of unequal length, so that pooling rows differs from averaging series."""
    frame, actuals, tags = study(1, series=5, cutoffs=cutoffs, samples=6)
    frame = frame[(frame["unique_id"] != "s3") | (frame["ds"] < frame["cutoff"] + 4)]
    actuals = actuals[(actuals["unique_id"] != "s2") | (actuals["ds"] > 3)]
    rows = oracle.rows_of(frame, actuals, 1), oracle.revisions_of(frame, actuals, 1)
    return frame, actuals, {"bottom": tags["bottom"], "upper": ["s0", "s1"]}, *rows


@pytest.mark.filterwarnings("ignore:.*has no effect")
@pytest.mark.filterwarnings("ignore:.*(do not share their dates|scores a level as a whole)")
@pytest.mark.parametrize(
    ("cutoffs", "benchmark"),
    [((10,), None), ((10,), "base"), ((10, 12, 13), None), ((10, 12, 13), "base")],
    ids=["one origin", "one origin and base", "three origins", "three origins and base"],
)
@pytest.mark.parametrize("name", METRICS.index)
def test_a_metric_equals_the_plain_implementation(name, cutoffs, benchmark):
    frame, actuals, tags, rows, revisions = uneven(cutoffs)
    score = partial(evaluator(name).score, frame, actuals, tags, actuals, benchmark, seasonality=3)
    rows = revisions if name in oracle.REVISIONS else rows
    if not rows or (METRICS["needs"][name] == "benchmark" and not benchmark):
        with pytest.raises(EvaluationError, match="Pass benchmark" if rows else "must overlap"):
            score(models=["P"])
        return
    scores, bottom = score(models=["P"]), [r for r in rows if r["series"] in tags["bottom"]]
    for weights, agg in [(None, None), (None, "pooled"), (WEIGHTS, None), (WEIGHTS, "pooled")]:
        default = "gmean" if benchmark else "mean" if weights else "level"
        table = scores.table(agg=agg, weights=weights).set_index("level")["P"]
        expected = [
            oracle.value(name, agg or default, own, 3, benchmark, weights) for own in (bottom, rows)
        ]
        assert table[["bottom", "Overall"]].tolist() == close(expected), (agg, weights)


@cache
def clear_winner():
    """P's errors, revisions and spread are about a third of the benchmark's; Q's are triple."""
    frame, actuals, _ = study(2, series=3, cutoffs=range(10, 26), h=2, samples=8)
    y = frame[["unique_id", "ds"]].merge(actuals, how="left")["y"]
    errors = frame.filter(regex="^base").sub(y, axis=0)
    errors.columns = errors.columns.str.removeprefix("base")
    factor = np.random.default_rng(2).uniform(2.5, 3.5, (len(y), 1))
    models = [
        (errors * factor**power).add(y, axis=0).add_prefix(model)
        for model, power in {"base": 0, "P": -1, "Q": 1}.items()
    ]
    return pd.concat([frame[["unique_id", "ds", "cutoff"]], *models], axis=1), actuals


@pytest.mark.filterwarnings("ignore:.*Bartlett weights")
@pytest.mark.parametrize("name", METRICS.index)
def test_compare_and_the_table_agree_on_a_clear_winner(name):
    frame, actuals = clear_winner()
    scores = evaluator(name).score(frame, actuals, None, actuals, "base")
    if METRICS["direction"][name] != "lower":
        with pytest.raises(EvaluationError, match="lower is better"):
            compare(scores)
        return
    table, tests = scores.table(), compare(scores).set_index("model")
    assert overall(table, "P") < overall(table, "base") < overall(table, "Q")
    assert tests["difference"]["P"] < 0 < tests["difference"]["Q"]
    assert (tests["pvalue"] < 0.05).all()
    assert not tests["note"].str.contains("favours the other model").any()
