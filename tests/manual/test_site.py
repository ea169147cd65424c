"""The site's builder, on a manual of a few small pages."""

import importlib
import json
import re
import shutil
from html import unescape

import pytest
from helpers import ROOT

pytest.importorskip("zensical", reason="the dev extra is not installed")


@pytest.fixture
def build(tmp_path, monkeypatch):
    """Build a site from Markdown pages and some of our own notebooks, and give its folder."""
    monkeypatch.syspath_prepend(ROOT / "scripts")
    builder = importlib.import_module("build_site")
    notebooks, site = tmp_path / "nbs", tmp_path / "site"
    shutil.copytree(ROOT / "nbs" / "assets", notebooks / "assets")

    def run(pages, ours=()):
        for name, text in pages.items():
            cells = [{"cell_type": "markdown", "source": text}]
            (notebooks / name).parent.mkdir(exist_ok=True)
            (notebooks / f"{name}.ipynb").write_text(json.dumps({"cells": cells}), "utf-8")
        for name in ours:
            (notebooks / name).parent.mkdir(exist_ok=True)
            shutil.copy(ROOT / "nbs" / f"{name}.ipynb", notebooks / f"{name}.ipynb")
        builder.build(notebooks, "# Home", site)
        return site

    return run


def test_a_small_manual_has_its_navigation_formulas_docstrings_and_reasons(build):
    new = "# A new guide\n\n$\\Delta$ is a difference.\n\n$$\\sqrt{x}$$"
    site = build({"guides/new": new}, ours=["diagnostics", "m5/competition", "indexing"])
    home, guide, reasons, m5 = (
        (site / page / "index.html").read_text("utf-8")
        for page in ("", "guides/new", "diagnostics", "m5/competition")
    )
    assert "guides/new/" in home
    assert re.search(r'<p><math [^>]*display="inline">.*?</math> is a difference\.</p>', guide)
    assert re.search(r'<math [^>]*display="block"><mrow><msqrt>', guide)
    # The first is declared in `diagnostics`, and the second in the module that finds it.
    assert "<code>nan_actual</code>" in reasons
    assert "<code>bookkeeping</code>" in reasons
    # Both texts are put in on import, so Griffe does not see them in these docstrings' source.
    text = unescape(re.sub(r"<details.*?</details>", "", m5, flags=re.DOTALL))
    _, the_class, wrmsse = re.split(r'id="hiereval\.m5\.competition\.M5(?:\.wrmsse)?"', text)
    assert "One item in one store" in the_class.partition("<h3")[0]
    assert "is kept as it is" in wrmsse
    assert not re.findall(r'<(?:script|link|img)\b[^>]*="(?:https?:)?//', home + guide + m5)

    assert "Finding the files" not in m5  # That section has only private helpers.
    assert "indexing/" not in home
    assert "indexing/" in (site / "internals" / "index.html").read_text("utf-8")
    search = json.loads((site / "search.json").read_text("utf-8"))["items"]
    snippets = {item["location"]: item["text"] for item in search}
    assert snippets["guides/new/"].strip() == "<p>Δ is a difference.</p>"
    assert "m5/competition/#hiereval.m5.competition.M5.wrmsse" in snippets
    assert not [
        text for text in snippets.values() if re.search(r"\\(text|sqrt|[(\[])|def wrmsse", text)
    ]
    assert not [location for location in snippets if "#hiereval.indexing" in location]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[Gone](gone.ipynb)", "did not build"),
        ("[Gone](new.ipynb#gone)", "did not build"),
        ("$\\nosuchcommand x$", "did not render"),
    ],
)
def test_a_broken_link_or_formula_fails_the_build(build, text, message):
    with pytest.raises(SystemExit, match=message):
        build({"guides/new": f"# New\n\n{text}"})
