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


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", README, re.DOTALL)


def test_the_examples_print_what_is_shown_and_write_the_report(capsys, tmp_path):
    exec("".join(blocks("python")), {})
    assert capsys.readouterr().out.split() == "".join(blocks("text")[:-1]).split()
    assert "3.8% lower" in (tmp_path / "report.html").read_text("utf-8")


def test_the_review_says_what_is_shown_and_writes_its_workbook_and_page(tmp_path):
    for line in blocks("sh")[-1].replace("\\\n", "").splitlines():
        result = run(*line.partition("#")[0].split()[1:])
        assert " ".join(blocks("text")[-1].split()) in " ".join(result.stdout.split())
        assert "Warning" not in result.stderr
    assert {"review.xlsx", "review.html"} <= {path.name for path in tmp_path.iterdir()}


def test_the_line_for_files_compares_a_workbook_with_its_sales():
    PLAN.to_excel("plan.xlsx", index=False)
    SALES.to_csv("sales.csv", index=False)
    line = re.search(r"`hiereval (evaluate .*)`", README)[1]
    table = table_of(run(*line.split(), "--format", "csv"))
    assert table["final"].iloc[0] == pytest.approx(6 / 12)


def test_the_count_of_scores_is_the_registrys():
    assert re.search(
        rf"with {len(hiereval.list_metrics())} point and\sprobabilistic scores", README
    )


def test_every_tutorial_and_guide_is_linked_and_every_link_exists():
    linked = {ROOT / link for link in re.findall(r"\]\((nbs/[^)#]+)", README)}
    assert {*ROOT.glob("nbs/tutorials/*.ipynb"), *ROOT.glob("nbs/guides/*.ipynb")} <= linked
    assert [path for path in linked if not path.exists()] == []
