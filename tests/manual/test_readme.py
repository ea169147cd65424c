"""The README's code runs and prints what the README shows, and its links lead somewhere."""

import re

import pandas as pd
import pytest
from command_line import run, table_of
from helpers import ROOT

import hiereval

README = (ROOT / "README.md").read_text("utf-8")
STORES = pd.DataFrame({"region": ["N", "N", "S"], "store": ["a", "b", "c"], "ds": "2024-05-01"})
PLAN = STORES.assign(stat=[14, 22, 36], final=[11, 22, 33])
SALES = STORES.assign(y=[10, 20, 30])


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def one_liner(title):
    return re.search(rf"^- {title}: `(.*)`$", README, re.MULTILINE)[1]


def test_the_example_prints_what_is_shown_and_writes_its_picture_and_report(capsys, tmp_path):
    blocks = re.findall(r"```(\w+)\n(.*?)```", README, re.DOTALL)
    names = {"hiereval": hiereval}
    exec("".join(code for language, code in blocks if language == "python"), names)
    (shown,) = [text for language, text in blocks if language == "text"]
    assert capsys.readouterr().out.split() == shown.split()
    assert (tmp_path / "intervals.png").stat().st_size > 10_000

    exec(one_liner("A page to share"), names)
    assert "3.8% lower" in (tmp_path / "report.html").read_text("utf-8")


def test_the_line_for_bottom_rows_sums_them_to_every_level():
    names = {"hiereval": hiereval, "forecasts": PLAN, "sales": SALES}
    exec(one_liner("Bottom-level rows"), names)
    table = hiereval.HierarchicalEvaluation(["mae"]).evaluate(
        names["Y_hat_df"], names["Y_df"], names["tags"]
    )
    assert table["level"].tolist() == ["Total", "region", "region/store", "Overall"]
    assert table["stat"].tolist() == [12, 6, 4, 6]


def test_the_line_for_files_compares_a_workbook_with_its_sales():
    PLAN.to_excel("plan.xlsx", index=False)
    SALES.to_csv("sales.csv", index=False)
    table = table_of(run(*one_liner("Files").split()[1:], "--format", "csv"))
    assert table["final"].iloc[0] == pytest.approx(6 / 12)


def test_the_count_of_scores_is_the_registrys():
    assert f"with {len(hiereval.list_metrics())} point and probabilistic scores" in README


def test_every_tutorial_and_guide_is_linked_and_every_link_exists():
    linked = {ROOT / link for link in re.findall(r"\]\((nbs/[^)#]+)", README)}
    assert {*ROOT.glob("nbs/tutorials/*.ipynb"), *ROOT.glob("nbs/guides/*.ipynb")} <= linked
    assert [path for path in linked if not path.exists()] == []
