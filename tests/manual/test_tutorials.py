"""The tutorial that needs statsforecast, which `nbdev-test` skips.

To store its outputs afresh, install execnb beside statsforecast and run `exec_nb` on it.
"""

import json

import pytest
from helpers import ROOT

NOTEBOOK = json.loads((ROOT / "nbs/tutorials/full_study.ipynb").read_text("utf-8"))


def test_the_full_study_is_marked_for_nbdev_test_to_skip():
    assert NOTEBOOK["metadata"].get("nbdev") == {"skip_exec": "true"}


def test_the_full_study_reaches_the_decision_that_its_text_describes(tmp_path, monkeypatch):
    pytest.importorskip("statsforecast")
    monkeypatch.chdir(tmp_path)
    names = {}
    for cell in NOTEBOOK["cells"]:
        if cell["cell_type"] == "code":
            exec("".join(cell["source"]), names)

    squares = names["Y_hat_df"][["ETS/MinT", "plan"]].sub(names["Y_hat_df"]["y"], axis=0) ** 2
    rmse = squares.groupby(names["Y_hat_df"]["unique_id"]).mean() ** 0.5
    ratio = (rmse["ETS/MinT"] / rmse["plan"]).prod() ** (1 / len(rmse))

    choice = names["recommend"](names["scores"])
    assert (choice.model, choice.shown, choice.ties) == ("ETS/MinT", True, ("ETS",))
    assert choice.ratio == pytest.approx(ratio)
    # The text says a gain of 10%, between 6 and 14%.
    assert [ratio, choice.lower, choice.upper] == pytest.approx([0.90, 0.86, 0.94], abs=0.01)
    assert f"{1 - ratio:.1%} lower" in (tmp_path / "report.html").read_text("utf-8")
