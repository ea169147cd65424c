"""A wrong argument or an odd name gives an `EvaluationError` or a result, never a raw exception."""

import inspect
from functools import cache, partial
from itertools import product
from types import SimpleNamespace

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import KINDS, as_kind, evaluate, overall, quiet, study, to_pandas

import hiereval
from hiereval import EvaluationError, HierarchicalEvaluation, compat, plots

WRONG = [
    None, True, 0, -1, 5, 2.5, float("nan"), "", "x", b"x", len, object(), [], [5], ["x"], [None],
    [[1]], (None, 10), ("a", "b"), {}, {"x": None}, {5: "x"}, {"x"}, np.array([1.5, 2]),
    np.array(["a", "b"]), np.ones((2, 2)), pd.Series([1, 2]), pd.DataFrame(), pd.NA,
    pd.DataFrame({"a": [1]}), pl.Series([1, 2]), pl.DataFrame({"a": [1]}), pd.Timestamp("2020"),
]  # fmt: skip


def raw_exceptions(call, changes):
    """What the call raises other than `EvaluationError`, under each of these changes."""
    found = {}
    for label, change in changes.items():
        try:
            with quiet():
                call(**change)
        except EvaluationError:
            pass
        except Exception as error:
            found[label] = repr(error)
    return found


@cache
def calls():
    """Each public function, with arguments that it accepts."""
    forecasts, actuals, tags = study(series=3, cutoffs=(8, 10, 12), h=2, samples=3, dates=True)
    forecasts = forecasts.filter(regex="^(?!Q|.*95)")
    evaluation = HierarchicalEvaluation(["mase", "mqloss"])
    given = {"Y_hat_df": forecasts, "Y_test_df": actuals, "tags": tags, "Y_df": actuals}
    scores = evaluation.score(**given, benchmark="base")
    merged, points = forecasts.merge(actuals), forecasts[["unique_id", "ds", "cutoff", "P"]]
    S_df = pd.DataFrame({"unique_id": ["s0", "s1", "s2"], "s1": [1, 1, 0], "s2": [1, 0, 1]})
    stores = [frame.rename(columns={"unique_id": "store"}) for frame in (points, actuals)]
    buckets = {"temporal_id": ["two-1", "one-1", "one-2"], "ds": [2, 1, 2], "y": [3, 1, 2]}
    fitted = pd.DataFrame({"unique_id": "A", **buckets, "P": 2})

    unchanged = SimpleNamespace(reconcile=lambda Y_hat_df, **_: Y_hat_df)

    def construct(evaluators):
        return HierarchicalEvaluation(evaluators).evaluate(**given)

    found = [
        partial(construct, evaluators="mae"),
        partial(evaluation.evaluate, **given, benchmark="base"),
        partial(scores.table),
        partial(scores.pivot, metric="mase"),
        partial(scores.score_index, model="P", metric="mase"),
        partial(scores.select),
        partial(scores.against, benchmark="P"),
        partial(hiereval.paper_table, scores=scores.select(metrics="mase")),
        partial(hiereval.leaderboard, datasets={"a": scores, "b": scores}),
        partial(hiereval.relative_skill, evaluator="mae", **given),
        partial(hiereval.objective, evaluator="mae", valid_df=actuals),
        partial(hiereval.select_vintage, actuals=merged, as_of_col="cutoff"),
        partial(hiereval.review, forecasts=stores[0], actuals=stores[1], hierarchy=["store"]),
        partial(hiereval.compare, scores=scores),
        partial(hiereval.recommend, scores=scores),
        partial(hiereval.pit_values, scores=scores),
        partial(hiereval.coherence, Y_hat_df=points, S_df=S_df, tags=tags),
        partial(hiereval.covariance, fitted_df=actuals.assign(P=actuals["y"].round()), model="P"),
        partial(hiereval.residual_matrix, fitted_df=fitted, model="P"),
        partial(hiereval.demand_classes, Y_df=actuals),
        partial(hiereval.as_forecasts, frames=points),
        partial(hiereval.sum_up, forecasts=stores[0], actuals=stores[1], spec=["store"]),
        partial(hiereval.mse, y=[1, 2], y_hat=[2, 2]),
        partial(hiereval.mase, y=[1, 2], y_hat=[2, 2], y_train=[0, 1, 3]),
        partial(hiereval.variogram_score, y=np.ones((2, 1)), samples=np.ones((2, 1, 3))),
        partial(hiereval.res2matrix, res=[1, 2, 3], agg_order=2),
        partial(hiereval.arrange_hres, list_res=[[1, 2]]),
        partial(hiereval.shrunk_covariance, residuals=np.eye(3)),
        partial(
            hiereval.score_index, recf=np.eye(3), base=np.eye(3) * 2, test=-np.eye(3) - 1, nb=2
        ),
        partial(hiereval.dm_test, e1=np.arange(9), e2=np.ones(9)),
        partial(hiereval.wis, y=[1], y_hat=[[0, 1, 3]], quantiles=[0.1, 0.5, 0.9]),
        partial(hiereval.newsvendor_cost, y=[1, 2], y_hat=[2, 2]),
        partial(hiereval.masc, y_before=[1, 2], y_hat=[2, 2], y_train=[0, 1, 3]),
        partial(
            hiereval.reconcile_backtest, reconciler=unchanged, Y_hat_df=points, tags=tags, S_df=S_df
        ),
        partial(compat.evaluate, df=merged, metrics=[hiereval.mae], tags=tags),
    ]
    return {call.func.__qualname__: call for call in found}


@pytest.mark.simulation
@pytest.mark.parametrize("name", calls())
def test_any_value_for_any_argument_gives_a_result_or_an_evaluation_error(name):
    call = calls()[name]
    with quiet():
        call()
    parameters = inspect.signature(call).parameters.values()
    arguments = [each.name for each in parameters if each.kind != each.VAR_KEYWORD]
    changes = {f"{a}={value!r}": {a: value} for a in arguments for value in WRONG}
    assert raw_exceptions(call, changes) == {}


@pytest.mark.parametrize(
    ("draw", "change"),
    [
        *((getattr(plots, name), {"scores": "table"}) for name in plots.__all__),
        (plots.by_horizon, {"level": np.array(["a", "b"])}),
        (plots.intervals, {"models": pd.NA}),
        (plots.mcb, {"alpha": 5}),
        (plots.pit_histogram, {"bins": 2.5}),
        (plots.pit_histogram, {"seed": -1}),
        (plots.series, {"horizon": np.array([1, 2])}),
        (plots.violin, {"log": "False"}),
        (hiereval.report, {"path": None}),
    ],
)
def test_a_wrong_argument_of_a_plot_or_the_report_is_named(draw, change):
    given = calls()["compare"].keywords | ({"series": "s0"} if draw is plots.series else {})
    with quiet(), pytest.raises(EvaluationError, match=next(iter(change)).removesuffix("s")):
        draw(**given | change)


CELLS = [
    None,
    True,
    "x",
    "",
    b"x",
    np.inf,
    1j,
    [1],
    {"a": 1},
    pd.Timedelta("1D"),
    pd.Timestamp("2020"),
    2**70,
    1.5,
]


@pytest.mark.simulation
@pytest.mark.parametrize("argument", ["Y_hat_df", "Y_test_df", "Y_df"])
def test_any_cell_in_any_column_gives_a_table_or_an_evaluation_error(argument):
    call = calls()["HierarchicalEvaluation.evaluate"]
    frame, changes = call.keywords[argument], {}
    for name, cell in product(frame.filter(regex="^(?!base|.*-hi|.*sample-[12])"), CELLS):
        for which, cells in {"one": [*frame[name][:-1], cell], "all": [cell] * len(frame)}.items():
            changed = frame.assign(**{name: pd.Series(cells, frame.index)})
            changes[f"{which} of {name}: {cell!r}"] = {argument: changed}
    assert raw_exceptions(call, changes) == {}


def small(**names):
    frame = pd.DataFrame(
        {"unique_id": list("AABB"), "ds": [1, 2] * 2, "y": 10, "M": [11, 11, 13, 13]}
    )
    return frame.rename(columns=names)


@pytest.mark.parametrize("name", ["level", "metric"])
def test_a_column_with_the_name_of_one_of_the_table_is_refused_and_not_lost(name):
    with pytest.raises(EvaluationError, match=f"'{name}'.*Rename"):
        evaluate(["mae"], small(unique_id=name), id_col=name, by="series")
    assert overall(evaluate(["mae"], small(unique_id=name), id_col=name), "M") == [2]
    S_df = pd.DataFrame({"unique_id": ["A", "B"], "A": [1, 0], "B": [0, 1]})
    with pytest.raises(EvaluationError, match=f"'{name}'.*Rename"):
        hiereval.coherence(small(M=name), S_df, None)


@pytest.mark.parametrize("kind", KINDS)
def test_levels_may_be_named_by_integers_and_times_may_be_one_byte(kind):
    frame = as_kind(small().astype({"ds": "int8"}), kind)
    table = to_pandas(evaluate(["mae"], frame, {0: ["A"], 1: ["B"]}))
    assert list(map(str, table["level"])) == ["0", "1", "Overall"]
    assert table["M"].tolist() == [1, 3, 2]


def test_a_model_may_be_named_by_an_integer(tmp_path):
    frame = small(M=2024).assign(base=14)
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, None, benchmark="base")
    assert overall(scores.table(agg="level"), 2024) == [0.5]
    with quiet():
        hiereval.report(scores, tmp_path / "report.html")
    assert "2024" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_an_evaluator_needs_no_module_but_must_take_two_arrays_and_give_a_number():
    made = {}
    exec("def worst(y, y_hat): return abs(y - y_hat).max()", made)
    assert overall(evaluate([made["worst"]], small()), "M") == [3]
    for evaluator, problem in [(len, "first two"), (lambda y, y_hat: "good", "one number")]:
        with pytest.raises(EvaluationError, match=problem):
            evaluate([evaluator], small())


def test_text_is_no_flag():
    with pytest.raises(EvaluationError, match="cumulative is a str"):
        evaluate(["mae"], small(), by="horizon", cumulative="False")
