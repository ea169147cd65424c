"""The report's words and size, and the page in a real browser."""

import html
import json
import os
import re
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from helpers import errors, quiet, study

from hiereval import HierarchicalEvaluation, report

SCRIPT = "<script>document.title='run'</script>"
CHROMIUM = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)


def section(path, name):
    page = re.search(rf'<section id="{name}">(.*?)</section>', path.read_text("utf-8"), re.DOTALL)[
        1
    ]
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", page)).split())


@pytest.fixture(scope="module")
def backtest():
    frame, actuals, tags = study(cutoffs=range(10, 50), h=2)
    frame.columns = [name.replace("P", SCRIPT) for name in frame]
    frame, actuals = (f.replace({"s5": SCRIPT}) for f in (frame, actuals))
    tags[SCRIPT] = [SCRIPT]
    tags["bottom"].remove("s5")
    with quiet():
        return HierarchicalEvaluation(["mse"]).score(
            frame, actuals, tags, None, "base", agg_order=2
        )


@pytest.fixture(scope="module")
def page(backtest, tmp_path_factory):
    return report(backtest, tmp_path_factory.mktemp("report") / "report.html")


def test_it_opens_with_the_best_model_and_the_test(page):
    assert re.search(
        rf"Overall {re.escape(SCRIPT)} [\d.]+% below base yes \(p < 0.001\)", section(page, "best")
    )


def test_names_stay_text(page, backtest):
    assert "<script" not in page.read_text("utf-8") + backtest._repr_html_()
    assert "&lt;script&gt;" in backtest._repr_html_()


def test_one_origin_gives_ranks_and_says_what_is_missing(tmp_path):
    frame = errors(A=[1, 1], B=[1, 1], C=[8, np.nan]).assign(base=96.0)
    with quiet():
        scores = HierarchicalEvaluation(["mae"]).score(
            frame, None, None, None, "base", missing="drop"
        )
    path = report(scores, tmp_path / "report.html")
    assert "Overall P 50.0% below base 1.33 of 2 models" in section(path, "best")
    assert "treat the series as independent" in section(path, "best")
    assert "C P 2.000" in section(path, "losers")
    assert section(path, "plots").count("Not shown.") == 3
    assert "'P' has no forecast (NaN or infinite) in 1 of 6 rows" in section(path, "left-out")


def test_it_stays_small_at_m5_size(tmp_path):
    n, h, rng = 42_840, 28, np.random.default_rng(0)
    frame = pd.DataFrame(
        {"unique_id": np.repeat(np.arange(n), h), "ds": np.tile(np.arange(h), n), "y": 0.0}
    )
    frame = frame.assign(**{name: rng.normal(size=n * h) for name in ("base", "P", "Q", "R")})
    tags = {f"L{i}": ids for i, ids in enumerate(np.array_split(np.arange(n), 12))}
    scores = HierarchicalEvaluation(["mse", "mae"]).score(frame, None, tags, None, "base")
    assert report(scores, tmp_path / "report.html").stat().st_size < 5e6


@pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")
@pytest.mark.parametrize("width", [1200, 375])
def test_the_page_in_chromium(page, tmp_path, width):
    # The report allows no script, so a page around it does the measuring.
    probe = tmp_path / "probe.html"
    probe.write_text(
        f"""<meta charset="utf-8"><pre></pre><iframe width="{width}" onload="
        const d = this.contentDocument, root = d.documentElement;
        document.querySelector('pre').textContent = JSON.stringify({{
            title: d.title, scripts: d.scripts.length,
            overflow: root.scrollWidth - root.clientWidth,
            images: [...d.images].filter(image => image.naturalWidth > 100).length,
            requests: this.contentWindow.performance.getEntriesByType('resource').length}})
        " srcdoc="{html.escape(page.read_text("utf-8"))}"></iframe>""",
        "utf-8",
    )
    flags = "headless disable-gpu disable-quic no-first-run disable-sync disable-component-update"
    flags += " disable-background-networking dump-dom"
    flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    command = [
        CHROMIUM,
        *(f"--{flag}" for flag in flags.split()),
        f"--user-data-dir={tmp_path / 'profile'}",
    ]
    dom = subprocess.run(
        [*command, probe.as_uri()], capture_output=True, text=True, check=True, timeout=120
    )
    facts = json.loads(re.search("<pre>(.*?)</pre>", dom.stdout)[1])
    assert facts == {
        "title": "Forecast evaluation",
        "scripts": 0,
        "overflow": 0,
        "images": 8,
        "requests": 0,
    }
