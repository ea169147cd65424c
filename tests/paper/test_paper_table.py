"""Tables for a paper: their numbers, their marks, and names that stay text."""

import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from helpers import close, long, study

from hiereval import EvaluationError, HierarchicalEvaluation, paper_table

TAGS = {"top": ["t"], "bottom": ["a", "b"]}
FRAME = long(
    y={"t": [0, 0], "a": [0, 0], "b": [0, 0]},
    base={"t": [4, 4], "a": [2, 2], "b": [8, 8]},
    P={"t": [1, 3], "a": [4, 4], "b": [9, 9]},
    Q={"t": [6, 6], "a": [1, 1], "b": [1, 1]},
)


def score(metrics="mae", frame=FRAME, tags=TAGS, benchmark="base", **options):
    return HierarchicalEvaluation(metrics).score(frame, None, tags, benchmark=benchmark, **options)


def bold(styler):
    return re.findall(r"\\bfseries ([-\d.*]+)", styler.to_latex())


@pytest.mark.parametrize(
    ("show", "P", "Q"),
    [
        ("ratio", [0.5, 1.5], [1.5, 0.25]),
        ("skill", [50, -50], [-50, 75]),
        ("score", [2, 6.5], [6, 1]),
    ],
)
def test_ratios_skills_and_scores_have_the_best_model_in_bold(show, P, Q):
    styler = paper_table(score(), show=show, digits=2)
    assert list(styler.data) == ["top", "bottom", "Overall"]
    assert styler.data.loc[["P", "Q"], ["top", "bottom"]].to_numpy() == close(np.array([P, Q]))
    assert bold(styler)[:2] == [f"{P[0]:.2f}", f"{Q[1]:.2f}"]
    assert len(bold(styler)) == 3


def test_models_may_run_across_under_groups_of_horizons():
    styler = paper_table(score(), rows="level", columns=["horizon", "model"], horizons=[1, (1, 2)])
    assert styler.data.loc["top"].to_dict() == close(
        {("1", "base"): 1, ("1", "P"): 0.25, ("1", "Q"): 1.5}
        | {("1-2", "base"): 1, ("1-2", "P"): 0.5, ("1-2", "Q"): 1.5}
    )
    assert bold(styler)[:2] == ["0.250", "0.500"]


def test_a_key_on_neither_axis_is_overall_or_is_added_to_the_rows():
    data = paper_table(score(["mae", "mse"], agg_order=2), columns="frequency").data
    assert data.index.names == ["metric", "model"]
    assert data.loc[("mae-scaled-gmean", "Q"), "k1"] == close((1.5 * 0.5 / 8) ** (1 / 3))


def test_the_most_wins_are_bold_and_a_signed_score_never_is():
    assert bold(paper_table(score(), agg="wins", digits=1)) == ["1.0", "1.0", "0.7"]
    assert bold(paper_table(score("bias"), show="score")) == []


def test_ratios_to_different_benchmarks_are_separate_comparisons():
    frame = long(y={"a": [0]}).assign(**{"A": 1, "A/OLS": 2, "B": 10, "B/OLS": 5})
    assert bold(paper_table(score(frame=frame, tags=None), digits=1)) == ["1.0", "0.5"]
    assert bold(paper_table(score(frame=frame, tags=None), show="score", digits=1)) == ["1.0"]


@pytest.mark.parametrize("show", ["ratio", "skill", "score"])
def test_a_star_marks_a_clear_gain_or_loss_and_no_tie(show):
    frame, actuals, _ = study(cutoffs=range(10, 50), h=1, samples=0)
    frame = frame.merge(actuals).assign(Q=lambda f: 2 * f["Q"] - f["y"])
    frame["same"] = frame["y"] + (frame["base"] - frame["y"]).to_numpy()[::-1]
    scores = score("mse", frame, None, models=["base", "P", "Q", "same"])
    lines = paper_table(scores, show=show, confidence=95).to_latex().splitlines()
    assert [line.split()[0] for line in lines if "*" in line] == ["P", "Q"]


AWKWARD = ["[a] & 50% #1", "*x_y^2~{z}\\", "<b>$|--", "Łódź\n\nTromsø", "Łódź α ≤ Ω"]


def awkward_table():
    frame = FRAME.assign(**dict.fromkeys(AWKWARD, FRAME["P"]))
    scores = score(["mae", "mse"], frame, {AWKWARD[0]: ["t"], AWKWARD[2]: ["a", "b"]})
    return paper_table(scores, columns=["level", "horizon"])


def test_names_stay_text_in_both_formats():
    styler = awkward_table()
    latex, page = styler.to_latex(), styler.to_html()
    assert r"{[}a] \& 50\% \#1" in latex
    assert all(rule in latex for rule in (r"\toprule", r"\midrule", r"\bottomrule"))
    assert "&lt;b&gt;$|--" in page
    assert "<b>" not in page
    assert r"\&" not in page


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_latex_compiles_with_booktabs_alone(tmp_path):
    preamble = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    text = f"{preamble}\n{awkward_table().to_latex()}\\end{{document}}"
    (tmp_path / "table.tex").write_text(text, "utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "table.tex"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert result.returncode == 0, result.stdout[-1000:]


@pytest.mark.parametrize(
    ("scored", "options", "message"),
    [
        ({"benchmark": None}, {}, "needs a comparison with a benchmark"),
        ({"benchmark": None}, {"show": "score", "confidence": 95}, "confidence needs"),
        ({"metrics": ["mae", "bias"]}, {"show": "skill"}, "bias is no ratio"),
        ({}, {"show": "skill", "agg": "wins"}, "size of a gain"),
        ({}, {"rows": "level"}, "no key may be in both"),
        ({}, {"columns": "segment"}, "Pass segments"),
        ({}, {"by": "series"}, "split only by its rows and columns"),
        ({}, {"confidance": 95}, "Did you mean 'confidence'"),
    ],
)
def test_what_cannot_be_shown_is_named(scored, options, message):
    with pytest.raises(EvaluationError, match=message):
        paper_table(score(**scored), **options)


def test_segments_keep_their_labels():
    segments = pd.Series({"t": "all", "a": "fast", "b": "slow"})
    data = paper_table(score(), columns="segment", segments=segments).data
    assert data.loc["Q"].to_dict() == close({"all": 1.5, "fast": 0.5, "slow": 0.125})


@pytest.mark.parametrize("options", [{"agg": "wins"}, {"agg": "gmean", "clip": (0.1, 10)}])
def test_an_option_for_ratios_is_refused_where_scores_are_shown(options):
    with pytest.raises(EvaluationError, match='show="score" prints no ratios'):
        paper_table(score(), show="score", **options)


def test_greek_letters_and_signs_of_comparison_are_written_as_latex_commands():
    scores = score(frame=FRAME.rename(columns={"P": "ETS(α ≥ 0.1)", "Q": "Θ-λ"}))
    latex = paper_table(scores).to_latex()
    assert r"ETS($\alpha$ $\geq$ 0.1)" in latex
    assert r"$\Theta$-$\lambda$" in latex
