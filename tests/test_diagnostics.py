"""Every stage reports through one type of diagnostic, whose fact, effect and advice stay apart."""

import re

import pandas as pd
from helpers import ROOT, errors, evaluate, quiet, warns

from hiereval import sum_up
from hiereval.diagnostics import Diagnostic, collect_diagnostics, explain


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
        evaluate(["mae"], errors(A=[1, 2, 3]).assign(y=[100, None, 100]))
    assert [(type(own), own.count) for own in found] == [(Diagnostic, 2), (Diagnostic, 1)]


def test_a_warning_has_the_advice_that_a_report_leaves_out():
    frame = errors(A=[1, 2]).assign(**{"P-lo-80": 101.0, "P-hi-80": 99.0})
    with warns("Check the -lo- and -hi- columns"), collect_diagnostics() as found:
        evaluate(["coverage"], frame)
    (crossed,) = found
    assert explain([crossed], with_advice=False) == [f"{crossed.fact}. {crossed.effect}"]
    assert "Check" not in crossed.fact + crossed.effect
