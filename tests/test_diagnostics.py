"""Every stage reports through one type of diagnostic, whose fact, effect and advice stay apart."""

import re
from functools import partial
from importlib import import_module

import pandas as pd
import pytest
from helpers import ROOT, close, errors, evaluate, long, overall, quiet, warns

from hiereval import EvaluationError, HierarchicalEvaluation, sum_up
from hiereval.diagnostics import DIAGNOSTIC_KINDS, Diagnostic, collect_diagnostics, explain


def test_only_the_diagnostics_module_issues_warnings():
    sources = (ROOT / "hiereval").rglob("*.py")
    callers = {p.name for p in sources if re.search(r"\bwarn\(", p.read_text("utf-8"))}
    assert callers == {"diagnostics.py", "errors.py"}


def test_no_reason_is_declared_twice():
    text = "".join(p.read_text("utf-8") for p in (ROOT / "hiereval").rglob("*.py"))
    reasons = re.findall(r"(\w+)=DiagnosticKind\(", text)
    assert len(reasons) == len(set(reasons)) > 50


def test_summing_and_scoring_emit_the_same_type_with_counts():
    sales = pd.DataFrame({"store": list("AAAABB"), "ds": [1, 2, 3, 4, 1, 4], "y": 1.0})
    forecasts = sales[sales["ds"] == 4].rename(columns={"y": "P"})
    with quiet(), collect_diagnostics() as found:
        sum_up(forecasts, sales, ["store"])
        evaluate(["mae"], errors(A=[1, 2, 3]).assign(y=[100, None, 100]), freq=1)
    assert [(type(own), own.count) for own in found] == [(Diagnostic, 2), (Diagnostic, 1)]


@pytest.mark.advice("crossed_bounds")
def test_a_warning_has_the_advice_that_a_report_leaves_out():
    frame = errors(A=[1, 2]).assign(**{"P-lo-80": 101.0, "P-hi-80": 99.0})
    with warns("Check the -lo- and -hi- columns"), collect_diagnostics() as found:
        evaluate(["coverage"], frame, freq=1)
    (crossed,) = found
    assert explain([crossed], with_advice=False) == [f"{crossed.fact}. {crossed.effect}"]
    assert "Check" not in crossed.fact + crossed.effect
    swapped = frame.rename(columns={"P-lo-80": "P-hi-80", "P-hi-80": "P-lo-80"})
    assert overall(evaluate(["coverage"], swapped)) == [1]


def declared_in():
    """Each reason's module. Importing them all declares every kind."""
    modules = {}
    for path in (ROOT / "hiereval").rglob("*.py"):
        module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for reason in re.findall(r"(\w+)=DiagnosticKind\(", path.read_text("utf-8")):
            modules[reason] = import_module(module).__name__
    return modules


def test_every_piece_of_advice_is_followed_by_a_test():
    tests = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("*.py"))
    marks = re.findall(r"mark\.advice\(([^)]*)\)", tests)
    followed, modules = set(re.findall(r'"(\w+)"', "".join(marks))), declared_in()
    advised = {reason for reason in modules if DIAGNOSTIC_KINDS[reason].advice}
    assert not [f"{modules[reason]}: {reason}" for reason in sorted(advised - followed)]
    assert followed <= set(modules)


def test_messages_are_short():
    lengths = {
        f"{module}: {reason}": len(" ".join(DIAGNOSTIC_KINDS[reason][:3]))
        for reason, module in declared_in().items()
    }
    assert not {name: length for name, length in lengths.items() if length > 300}


def test_a_warning_about_many_models_names_a_few_and_counts_the_rest():
    frame = errors(A=[1, 2]).assign(**{f"M{i}": [1, None] for i in range(20)})
    with warns("and 18 more like this") as caught:
        evaluate(["mae"], frame, missing="drop")
    assert len(str(caught[0].message)) < 300


def test_what_is_not_suspicious_goes_to_the_logger_and_gives_no_warning(caplog):
    sales = pd.DataFrame({"store": list("AAB"), "ds": 1, "y": [1, 2, 3]})
    with caplog.at_level("INFO", "hiereval"):
        sum_up(sales[1:].rename(columns={"y": "P"}), sales, ["store"])
    assert [record.levelname for record in caplog.records if "added" in record.message] == ["INFO"]


GAPS = long(y={"a": [10, 10, 10], "b": [10, 10, 10]}, P={"a": [11, 12, 13], "b": [14, 15, 16]})


@pytest.mark.advice("no_actual")
@pytest.mark.parametrize(
    ("row", "remedy", "expected"),
    [(5, {"missing": "drop"}, 15 / 5), (4, {"absent": "zero"}, 31 / 6)],
)
def test_an_absent_actual_is_dropped_or_is_a_zero(row, remedy, expected):
    frames = GAPS.drop(columns="y"), GAPS.drop(index=row, columns="P"), None
    table = partial(HierarchicalEvaluation("mae").evaluate, *frames, agg="pooled")
    with pytest.raises(EvaluationError, match='{}="{}"'.format(*next(iter(remedy.items())))):
        table()
    with quiet():
        assert overall(table(**remedy)) == close([expected])


@pytest.mark.advice("missing_forecast", "no_forecast")
@pytest.mark.parametrize(
    ("frame", "tags", "expected"),
    [(GAPS.assign(Q=[1, 1, 1, 1, 1, None]), None, 15 / 5), (GAPS, {"all": list("abc")}, 21 / 6)],
)
def test_without_some_forecasts_the_others_are_scored(frame, tags, expected):
    with pytest.raises(EvaluationError, match='missing="drop"'):
        evaluate("mae", frame, tags)
    with warns("left out for every model"):
        assert overall(evaluate("mae", frame, tags, missing="drop", agg="pooled")) == [expected]


@pytest.mark.advice("zero_benchmark", "zero_score")
@pytest.mark.parametrize(("benchmark", "model", "ratio"), [("P", "Q", 8 / 2), ("Q", "P", 2 / 8)])
def test_pooling_keeps_a_series_with_no_error(benchmark, model, ratio):
    frame = errors(a=[0], b=[2]).assign(Q=96)
    with warns('exactly 0.*agg="pooled"'):
        evaluate("mae", frame, benchmark=benchmark)
    assert overall(evaluate("mae", frame, benchmark=benchmark, agg="pooled"), model) == [ratio]


@pytest.mark.advice("not_summable")
def test_joint_paths_are_summed_over_time():
    frame = errors(a=[0, 1]).assign(**{"P-sample-0": [101, 102], "P-sample-1": [103, 104]})
    with warns("paths=True"):
        evaluate("crps", frame, agg_order=2)
    # The sums 203 and 207 miss 200 by 5 on average, and each other by 2.
    assert overall(evaluate("crps", frame, agg_order=2, paths=True))[0] == close(5 - 2 / 2)
