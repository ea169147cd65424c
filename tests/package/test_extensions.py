"""Metrics, averages and groupings added through the registries are right, or are refused."""

import copy
import inspect
import pickle
from dataclasses import fields, replace
from functools import partial
from typing import get_args
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest
import utilsforecast.losses as ufl
from helpers import assert_same, close, errors, evaluate, overall, quiet, study, warns
from sklearn.metrics import mean_pinball_loss

import hiereval
from hiereval import (
    EvaluationError,
    HierarchicalEvaluation,
    Scores,
    compare,
    plots,
    recommend,
    report,
)
from hiereval.metrics.arrays import (
    as_actuals,
    as_forecast,
    columns_reader,
    score_arrays,
    score_points,
)
from hiereval.metrics.definition import Metric, Option
from hiereval.metrics.point import MAE
from hiereval.metrics.quantile import check_quantiles
from hiereval.metrics.registry import BY_NAME, REGISTRY, register
from hiereval.scoring.groupings import GROUPINGS, By, Grouping
from hiereval.scoring.plan import ScoreOptions
from hiereval.summary.averages import AVERAGES, Agg, Average
from hiereval.summary.options import TableOptions


@pytest.fixture(autouse=True)
def registries_as_they_were():
    with patch.dict(REGISTRY), patch.dict(BY_NAME), patch.dict(AVERAGES), patch.dict(GROUPINGS):
        yield


def overshoot(y, y_hat):
    return y_hat - y


def test_an_absolute_bias_has_the_right_table_and_no_test():
    metric = Metric("abs_bias", "Size of the mean error", loss=overshoot, finish=np.abs)

    @register(metric)
    def abs_bias(y, y_hat):
        return score_points(metric, y, y_hat)

    # P's mean loss is the lower, at -5 against 1, but its score is five times worse.
    frame = errors(A=[4, 6] * 6).assign(base=101.0, cutoff=range(12))
    scores = HierarchicalEvaluation(["abs_bias"]).score(frame, None, None, benchmark="base")
    assert overall(scores.table()) == close([5])
    assert abs_bias(frame["y"], frame["P"]) == 5
    for test in ("dm", "mcs", "mcb"):
        with pytest.raises(EvaluationError, match="rises with its mean loss"):
            compare(scores, test=test)
    with pytest.raises(EvaluationError, match="ranks accuracy"):
        recommend(scores)


def test_a_finish_that_falls_cannot_inherit_a_test():
    with pytest.raises(EvaluationError, match="test_loss=None"):
        replace(MAE, name="abs_bias", loss=overshoot, finish=np.abs)


def loss_at(y, columns, q):
    return np.maximum(q * (y - columns[0]), (q - 1) * (y - columns[0]))


PINBALL = Metric(
    "pinball",
    "Pinball loss at one quantile",
    loss=loss_at,
    options={"q": Option(0.9, check=lambda q: check_quantiles(q)[0])},
    reads="quantiles",
    quantiles=lambda options: [options["q"]],
    test_loss="in units",
    accuracy="other",
)


def pinball(y, y_hat, q=0.9):
    actuals = as_actuals(y)
    return score_arrays(PINBALL, actuals, columns_reader([as_forecast(y_hat, actuals)]), q=q)


def test_a_pinball_loss_at_one_quantile():
    register(PINBALL)(pinball)
    frame, actuals, _ = study(cutoffs=range(12, 30), h=1, samples=5)
    frame = frame.merge(actuals)
    table = evaluate(["pinball", partial(pinball, q=0.025), partial(pinball, q=0.75)], frame)
    assert table["metric"].tolist() == ["pinball(q=0.9)", "pinball(q=0.025)", "pinball(q=0.75)"]
    from_samples = frame.filter(like="P-sample").quantile(0.75, axis=1)
    read = {0.9: frame["P-hi-80"], 0.025: frame["P-lo-95"], 0.75: from_samples}
    expected = [mean_pinball_loss(frame["y"], stock, alpha=q) for q, stock in read.items()]
    assert overall(table) == close(expected)
    assert pinball(frame["y"], frame["P-hi-80"]) == close(expected[0])
    scores = HierarchicalEvaluation(["pinball"]).score(frame, None, None, benchmark="base")
    assert np.sign(compare(scores)["difference"]).tolist() == [-1, 1]
    assert recommend(scores).model == "P"
    with pytest.raises(EvaluationError, match="between 0 and 1"):
        HierarchicalEvaluation([partial(pinball, q=90)])


@pytest.mark.parametrize("mistake", [{"reads": "point"}, {"quantiles": None}])
def test_a_metric_of_quantiles_cannot_read_the_point_forecast_by_mistake(mistake):
    with pytest.raises(EvaluationError, match="Give it quantiles"):
        replace(PINBALL, **mistake)


def test_a_harmonic_mean():
    AVERAGES["hmean"] = Average(
        "hmean",
        "harmonic mean over series",
        reduce=lambda groups, values: 1 / groups.mean(1 / values),
        of_ratios=True,
        leaves_out="all zeros",
        takes_negatives=False,
        combines="geometric",
    )
    frame, tags = errors(A=[2], B=[8], C=[5]).assign(base=98.0), {"ab": ["A", "B"], "c": ["C"]}
    hmean = partial(evaluate, ["mae"], tags=tags, benchmark="base", agg="hmean")
    table = hmean(frame)
    assert table["metric"][0] == "mae-scaled-hmean"
    assert table["P"].tolist() == close([2 / (1 + 1 / 4), 2.5, 3 / (1 + 1 / 4 + 1 / 2.5)])
    assert overall(hmean(frame, overall="levels")) == close([np.sqrt(1.6 * 2.5)])
    assert hmean(frame, weights={"A": 1, "B": 4, "C": 1})["P"][0] == close(5 / (1 + 4 / 4))
    assert evaluate(["mae"], frame, tags, agg="hmean")["P"][0] == close(3.2)
    with warns("exactly 0"):
        assert np.isnan(hmean(frame.assign(P=[100, 92, 95]))["P"][0])
    with pytest.raises(EvaluationError, match="'hmean'"):
        evaluate(["mae"], frame, agg="harmonic")


def test_the_types_of_agg_and_by_list_their_registries():
    assert set(get_args(Agg)) == set(AVERAGES)
    assert set(get_args(get_args(By)[0])) == set(GROUPINGS)


def test_every_built_in_average_but_wins_is_better_when_lower_and_neutral_at_one():
    for average in (AVERAGES[name] for name in AVERAGES if name != "wins"):
        assert (average.higher_is_better, average.neutral["ratio"]) == (False, 1)
        assert average.preserves_scale


def scores_with_wins():
    """P beats the benchmark on three series of four, and Q on none, at each of 12 origins."""
    frame = errors(A=[1] * 12, B=[1] * 12, C=[1] * 12, D=[3] * 12)
    frame = frame.assign(base=98.0, Q=90.0, cutoff=frame["ds"] - 1)
    return HierarchicalEvaluation(["mae"]).score(frame, None, None, benchmark="base")


def test_a_share_of_wins_is_better_when_higher_and_gives_the_benchmark_a_half():
    with warns("has no interval"):
        table = scores_with_wins().table(agg="wins", confidence=95)
    assert AVERAGES["wins"].higher_is_better
    assert table[["base", "P", "Q"]].to_numpy().tolist() == [[0.5, 0.75, 0]]
    assert table[["P-lo-95", "P-hi-95"]].isna().all(axis=None)


def test_what_needs_the_size_of_a_gain_refuses_a_share_of_wins(tmp_path):
    scores = scores_with_wins()
    for call in (recommend, partial(report, path=tmp_path / "report.html")):
        with pytest.raises(EvaluationError, match="size of a gain"):
            call(scores, agg="wins")


def test_a_plot_of_a_share_of_wins_is_drawn_around_a_half():
    with warns("has no interval"):
        (ax,) = plots.intervals(scores_with_wins(), agg="wins", models="P").axes
    assert ax.get_xscale() == "linear"
    assert list(ax.lines[-1].get_xdata()) == [0.5, 0.5]


def largest_error(y, y_hat):
    return np.abs(y - y_hat).max()


def add_groupings():
    GROUPINGS["odd"] = Grouping("odd", codes=lambda panel: panel.times.at() % 2)


@pytest.mark.parametrize("name", ["ds", "odd"])
@pytest.mark.parametrize(
    "evaluator", ["rmse", "mase", "msse", "scaled_crps", "energy_score", ufl.mae, largest_error]
)
def test_the_rows_of_a_new_grouping_equal_scoring_those_rows_alone(evaluator, name):
    add_groupings()
    frame, actuals, tags = study(h=5)
    # One series lacks a row, so that its windows put fewer rows into a cell than the others'.
    frame = frame[(frame["unique_id"] != "s2") | (frame["ds"] != 25)]
    frame = frame if evaluator != "energy_score" else frame[frame["ds"] != 25]
    run = partial(
        HierarchicalEvaluation([evaluator]).evaluate, Y_test_df=actuals, tags=tags, Y_df=actuals
    )
    keys = frame["ds"] if name == "ds" else frame["ds"] % 2
    with quiet():
        table = run(frame, by=name)
        assert sorted(set(table[name])) == sorted(set(keys))
        for key, rows in frame.groupby(keys):
            own = table[table[name] == key].drop(columns=name).reset_index(drop=True)
            assert_same(own, run(rows, missing="drop"))


def test_a_new_grouping_combines_with_the_others_and_has_intervals():
    add_groupings()
    frame, actuals, _ = study(cutoffs=range(12, 40), h=1)
    run = partial(HierarchicalEvaluation(["mse"]).evaluate, Y_test_df=actuals, tags=None)
    options = {"benchmark": "base", "agg": "pooled", "confidence": 95}
    table = run(frame, by=["odd", "horizon"], cumulative=True, **options)
    alone = pd.concat(run(rows, freq=1, **options) for _, rows in frame.groupby(frame["ds"] % 2))
    assert table["P-lo-95"].notna().all()
    assert_same(table.drop(columns=["odd", "horizon"]), alone.reset_index(drop=True))


def test_every_option_is_an_argument_of_each_function_that_takes_its_object():
    def arguments(function):
        return set(inspect.signature(function).parameters)

    scoring, table = ({own.name for own in fields(kind)} for kind in (ScoreOptions, TableOptions))
    inputs = {"self", "Y_hat_df", "Y_test_df", "tags", "Y_df"}
    assert arguments(HierarchicalEvaluation.score) == inputs | scoring
    assert arguments(Scores.table) == {"self"} | table
    assert arguments(HierarchicalEvaluation.evaluate) == inputs | scoring | table


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda e: pickle.loads(pickle.dumps(e))]
)
def test_a_copied_or_pickled_evaluator_gives_the_same_table(clone):
    frame, actuals, _ = study(series=3, samples=4)
    options = [partial(hiereval.mase, seasonality=4), partial(hiereval.wis, part="over")]
    evaluator = HierarchicalEvaluation([*hiereval.list_metrics()["metric"], *options])
    original, twin = (
        each.evaluate(frame, actuals, None, actuals, "base", agg="level")
        for each in (evaluator, clone(evaluator))
    )
    assert {"log_score_indep-diff", "mase(seasonality=4)-scaled", "rmae"} <= set(twin["metric"])
    assert_same(twin, original)
