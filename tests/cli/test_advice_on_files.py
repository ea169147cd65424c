"""Each piece of advice about files and flags is followed, and gives the right number."""

from pathlib import Path

import pytest
import xlsxwriter
from command_line import command, run, sheets_of, table_of, write

from hiereval.diagnostics import DIAGNOSTIC_KINDS, collect_diagnostics

PLAN = "unique_id,ds,y,fc  A,1,10,12  B,1,20,24"
WIDE_SALES = "unique_id,2024-01,2024-02,2024-03  A,5,,5"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def outcome(options="", metric="mae"):
    """The reasons of a run on f.csv that give advice, and the last value of its table."""
    with collect_diagnostics() as found:
        result = command(f"{options} --metric {metric}")
    reasons = {each.reason for each in found if DIAGNOSTIC_KINDS[each.reason].advice}
    return reasons, table_of(result).iloc[-1, -1] if result.exit_code == 0 else None


# The files and flags that draw the advice, the changes that follow it, and the last model's mae.
CASES = {
    "amounts_as_text": (
        {"f": "unique_id,ds,y,a,b  A,1,10,11,13 kg"},
        "",
        {"f": "unique_id,ds,y,a,b  A,1,10,11,13"},
        "",
        3,
    ),
    "empty_columns": ({"f": "unique_id,ds,y,a,b  A,1,10,12,"}, "", {}, "--model a", 2),
    "unread_periods": (
        {"f": "unique_id,2024-01,2024-02,March  A,6,6,9", "a": WIDE_SALES.replace(",,", ",5,")},
        "--actuals a.csv",
        {"f": "unique_id,2024-01,2024-02,2024-03  A,6,6,9"},
        "",
        2,
    ),
    "blank_periods": (
        {"f": "unique_id,ds,fc  A,2024-02,3  A,2024-03,6", "a": WIDE_SALES},
        "--actuals a.csv",
        {},
        "--absent zero",
        2,
    ),
    "assumed_months": (
        {"f": "unique_id,ds,y,fc  A,202404,1,2  A,202405,1,4"},
        "",
        {},
        "--date-order yw",
        2,
    ),
    "dash_as_zero": (
        {"f": "unique_id,ds,y,fc  A,1,-,9  A,2,1,4  A,3,1,2"},
        "",
        {"f": "unique_id,ds,y,fc  A,1,,9  A,2,1,4  A,3,1,2"},
        "",
        2,
    ),
    "total_rows": (
        {"f": f"{PLAN}  Total,,30,36", "t": "level,unique_id  all,Total  parts,A  parts,B"},
        "--tags t.csv",
        {"f": f"{PLAN}  Total,1,30,36"},
        "",
        4,
    ),
    "assumed_header": (
        {"f": PLAN, "t": "kind,name  parts,A  parts,B"},
        "--tags t.csv",
        {"t": "level,name  parts,A  parts,B"},
        "",
        3,
    ),
    "near_duplicate_names": (
        {"f": PLAN, "t": "level,unique_id  parts,A  Parts,B"},
        "--tags t.csv",
        {"t": "level,unique_id  parts,A  parts,B"},
        "",
        3,
    ),
}


@pytest.mark.advice(
    "amounts_as_text",
    "empty_columns",
    "unread_periods",
    "blank_periods",
    "assumed_months",
    "dash_as_zero",
    "total_rows",
    "assumed_header",
    "near_duplicate_names",
)
@pytest.mark.parametrize("reason", CASES)
def test_advice_on_reading_removes_its_cause(reason):
    files, flags, mended, more_flags, expected = CASES[reason]
    write(**files)
    assert reason in outcome(f"f.csv {flags}")[0]
    write(**mended)
    assert outcome(f"f.csv {flags} {more_flags}") == (set(), expected)


@pytest.mark.advice("assumed_code_page")
def test_a_named_code_page_gives_the_right_names():
    Path("f.csv").write_text("unique_id,ds,y,fc\nŁódź,1,10,12\n", "cp1250")
    assert outcome("f.csv")[0] == {"assumed_code_page"}
    result = command("f.csv --encoding cp1250 --by series --metric mae")
    assert (table_of(result).iloc[0].tolist()[1:], result.stderr) == (["Łódź", "mae", 2], "")


@pytest.mark.advice("uncalculated_formulas")
def test_a_workbook_saved_with_its_results_is_scored_by_them():
    for result, expected in ((0, ({"uncalculated_formulas"}, 10)), (12, (set(), 2))):
        with xlsxwriter.Workbook("f.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_row(0, 0, ["unique_id", "ds", "y", "fc"])
            sheet.write_row(1, 0, ["A", 1, 10])
            sheet.write_formula("D2", "=C2+2", None, result)
        assert outcome("f.xlsx") == expected


@pytest.mark.advice("unused_metric_option", "no_quantile_to_stock")
def test_costs_need_their_metric_and_a_stock():
    write(f=PLAN)
    assert outcome("f.csv --over 2") == ({"unused_metric_option"}, 3)
    assert "no_quantile_to_stock" in outcome("f.csv --over 2", "newsvendor_cost")[0]
    assert outcome("f.csv --over 2 --stock point", "newsvendor_cost") == (set(), 6)


@pytest.mark.advice("table_named_as_page", "report_not_named_html")
def test_a_page_and_a_workbook_each_have_their_flag():
    write(f=PLAN)
    line = ["evaluate", "f.csv", "--metric", "mae"]
    swapped = run(*line, "--output", "r.html", "--report", "r.xlsx").stderr
    assert "--report r.html" in swapped
    assert "--output scores.xlsx" in swapped
    assert "Warning" not in run(*line, "--output", "scores.xlsx", "--report", "r.html").stderr
    assert sheets_of("scores.xlsx")["Table"]["fc"].tolist() == [3]
    assert "<html" in Path("r.html").read_text("utf-8")
