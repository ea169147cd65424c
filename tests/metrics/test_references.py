"""The outputs of FoReco, greybox, R forecast, scoringrules and old hierarchicalforecast."""

import dataclasses
import inspect
from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from helpers import KINDS, as_kind, assert_same, close, reference, warns

import hiereval
from hiereval import compat


def cases(name):
    return pytest.mark.parametrize("case", reference(name)["cases"])


@cases("nixtla_metrics")
def test_old_metric_functions(case):
    inputs = {name: np.array(v) if isinstance(v, list) else v for name, v in case["inputs"].items()}
    assert getattr(hiereval, case["fn"])(**inputs) == close(case["expected"])
    assert getattr(compat, case["fn"])(**inputs) == close(case["expected"])


def rmse(y, y_hat):
    return np.sqrt(((y - y_hat) ** 2).mean(axis=1)).mean()


def mase(y, y_hat, y_insample):
    return (np.abs(y - y_hat).mean(axis=1) / np.abs(np.diff(y_insample)).mean(axis=1)).mean()


@cases("nixtla_class")
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("middle", [(rmse, mase), ("rmse", "mase")])
def test_old_class(case, kind, middle):
    inputs = reference("nixtla_class")["inputs"]
    frames = [pd.DataFrame(inputs[name]) for name in ("Y_hat_df", "Y_test_df", "Y_df")]
    evaluator = compat.HierarchicalEvaluation([compat.mse, *middle, compat.rel_mse, compat.msse])

    def run(Y_hat_df, Y_test_df, Y_df):
        return evaluator.evaluate(Y_hat_df, Y_test_df, inputs["tags"], Y_df, case["benchmark"])

    expected = pd.DataFrame(case["expected"])
    table = run(*(as_kind(frame, kind) for frame in frames))
    assert type(table).__module__.startswith(kind)
    assert_same(table, expected)
    indexed = run(*(frame.set_index("unique_id") for frame in frames))
    order = [tuple(row) for row in case["indexed_row_order"]]
    assert_same(indexed, expected.set_index(["level", "metric"]).loc[order])


@cases("point_measures")
def test_greybox_measures(case):
    for name, expected in case["expected"].items():
        function = getattr(hiereval, name)
        taken = inspect.signature(function).parameters
        assert function(**{k: v for k, v in case["inputs"].items() if k in taken}) == close(
            expected
        )


@cases("fc_score")
def test_scorecard(case, capsys):
    inputs = case["inputs"]
    card = hiereval.fc_score(**inputs, quiet=False)
    assert dataclasses.asdict(card) == close(case["expected"])
    assert "pi_coverage" in capsys.readouterr().out
    cube = np.reshape(inputs["draws"], (-1, 4, 2))
    assert hiereval.fc_score(**inputs | {"draws": cube}) == card
    y, lower, upper = (np.transpose(inputs[name]) for name in ("actual", "lower", "upper"))
    assert hiereval.variogram_score(y, cube.T) == close(case["also"]["variogram_score_p05"])
    assert hiereval.winkler_score(y, lower, upper) == close(case["also"]["winkler_80"])
    assert np.isnan(hiereval.fc_score(inputs["actual"], inputs["fc"]).crps)


@cases("score_index")
@pytest.mark.parametrize("convert", [list, lambda origins: [np.array(o) for o in origins]])
def test_score_index(case, convert):
    inputs = case["inputs"] | {n: convert(case["inputs"][n]) for n in ("recf", "base", "test")}
    with warns("As in FoReco") if "perfect" in case["name"] else nullcontext():
        tables, compact = (
            hiereval.score_index(**inputs, compact=False),
            hiereval.score_index(**inputs),
        )
    assert_same(compact, tables.Avg_mat)
    for name, expected in case["expected"].items():
        table = getattr(tables, name)
        assert list(table.columns) == expected["columns"]
        assert list(table.index) == (expected["index"] or list(range(len(table))))
        np.testing.assert_allclose(table, np.array(expected["values"], dtype=float), rtol=1e-9)


@cases("residuals")
def test_residual_layouts(case):
    np.testing.assert_allclose(getattr(hiereval, case["fn"])(**case["inputs"]), case["expected"])


@cases("dm_test")
def test_diebold_mariano(case):
    assert hiereval.dm_test(**case["inputs"])._asdict() == close(case["expected"])
