"""The report in Chromium, opened from a local file: what a reader sees and can do."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import quiet, study

from hiereval import HierarchicalEvaluation, report

playwright = pytest.importorskip("playwright.sync_api")
CHROMIUM = next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
pytestmark = [
    pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed"),
    pytest.mark.xdist_group("browser"),
]
MARKUP = (
    "</script><!--<script>document.title='run'</script><img src=x onerror=\"document.title='run'\">"
)
SEGMENTS = {"s3": "slow", "s4": "slow", "s0": "fast"}


@pytest.fixture(scope="module")
def browser():
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=CHROMIUM)
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser):
    """Opens a report, and afterwards fails if it had a script error or asked for anything else."""
    faults, pages = [], []

    def visit(path, width=1200, scripts=True):
        page = browser.new_page(
            viewport={"width": width, "height": 800}, java_script_enabled=scripts, offline=True
        )
        pages.append(page)
        page.set_default_timeout(20_000)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on("request", lambda request: request.url == path.as_uri() or faults.append(request))
        page.goto(path.as_uri())
        return page

    yield visit
    for page in pages:
        page.close()
    assert faults == []


@pytest.fixture(scope="module")
def frames():
    return study(series=14, cutoffs=range(10, 34), h=2, samples=0)


@pytest.fixture(scope="module")
def scores(frames):
    frame, actuals, tags = frames
    return HierarchicalEvaluation(["rmse", "bias"]).score(frame, actuals, tags, actuals, "base")


@pytest.fixture(scope="module")
def path(scores, tmp_path_factory):
    return report(scores, tmp_path_factory.mktemp("report") / "report.html", segments=SEGMENTS)


def table_at(page, selector):
    """The text of a table's cells, without the intervals and marks, by its first column."""
    head, *rows = page.locator(selector).first.evaluate(
        """table => [...table.rows].map(row =>
            [...row.cells].map(cell => (cell.querySelector('span') ?? cell).textContent))"""
    )
    return pd.DataFrame(rows, columns=head).set_index(head[0])


def numbers(texts):
    return [float(text.replace(",", "").replace("−", "-")) for text in texts]


def listed(page):
    return list(table_at(page, "#list").index)


def test_the_tables_hold_the_numbers_of_the_table_without_scripts(visit, path, scores):
    page, table = visit(path, scripts=False), scores.table(confidence=95)
    assert page.locator("#verdict h2").is_visible()
    assert not page.locator("input[type=search]").is_visible()
    for metric, models in (("rmse-scaled-gmean", "PQ"), ("bias", ["base", "P", "Q"])):
        own, block = table[table["metric"] == metric], f'[data-metric="{metric}"]'
        shown = table_at(page, f"{block} table")
        assert page.locator(block).is_visible()
        assert list(shown.index) == list(own["level"])
        assert numbers(shown["Series"]) == [1, 2, 12, 14]
        for model in models:
            assert numbers(shown[model]) == pytest.approx(list(own[model]), abs=5e-4)


def test_the_plot_places_each_interval_as_the_table_gives_it(visit, path, scores):
    table = scores.table(confidence=95).query("metric != 'bias'").set_index("level")
    plot = visit(path).locator(".forest").first
    ticks = plot.locator("thead text[y='35']").evaluate_all(
        "ticks => ticks.map(tick => [Number(tick.textContent), tick.x.baseVal[0].value])"
    )
    slope, at_one = np.polyfit(np.log([tick[0] for tick in ticks]), [tick[1] for tick in ticks], 1)
    assert slope > 0
    for row in plot.locator("tbody tr").all():
        level = row.locator("th").inner_text().split()[0]
        expected = table.loc[level, ["P-lo-95", "P", "P-hi-95"]].tolist()
        drawn = row.evaluate(
            """row => [['.span', 'x1'], ['circle', 'cx'], ['.span', 'x2'], ['.rule', 'x1']].map(
                ([mark, place]) => row.querySelector(mark)[place].baseVal.value)"""
        )
        ratios = np.exp((np.array(drawn) - at_one) / slope)
        assert ratios == pytest.approx([*expected, 1], abs=1e-3)
        written = row.locator(".number").inner_text()
        assert written == "{1:.3f} ({0:.3f} to {2:.3f})".format(*expected)


def test_search_and_filters_narrow_the_list(visit, path):
    page = visit(path)
    assert listed(page) == [f"s{i}" for i in range(10)]
    page.get_by_role("button", name="Next").click()
    assert listed(page) == ["s10", "s11", "s12", "s13"]
    page.fill("input[type=search]", "S1")
    assert listed(page) == ["s1", "s10", "s11", "s12", "s13"]
    page.select_option("#level", label="middle")
    assert listed(page) == ["s1"]
    page.select_option("#segment", label="slow")
    assert page.inner_text("#count") == "No series matches."
    page.fill("input[type=search]", "")
    page.select_option("#level", label="bottom")
    assert listed(page) == ["s3", "s4"]


def test_a_column_sorts_both_ways_and_holds_each_series_ratio(visit, path, scores):
    table = scores.table(by="series").query("level == 'Overall' and metric != 'bias'")
    ratios, page = table.set_index("unique_id")["P"].sort_values(), visit(path)
    for expected, order in ((ratios[::-1][:10], "descending"), (ratios[:10], "ascending")):
        page.locator("#list").get_by_role("button", name="P").click()
        shown = table_at(page, "#list")
        assert list(shown.index) == list(expected.index)
        assert numbers(shown["P"]) == pytest.approx(list(expected), abs=5e-4)
        assert page.inner_text(f"#list [aria-sort={order}]") == "P"


def drawn_values(page, line):
    """The values of a line's points, read back through the labels of the axis."""
    ticks = page.locator("#chart text[text-anchor=end]").evaluate_all(
        "ticks => ticks.map(tick => [tick.y.baseVal[0].value - 4, tick.textContent])"
    )
    axis = np.polyfit([y for y, _ in ticks], numbers(text for _, text in ticks), 1)
    outline = page.get_attribute(f'#chart [data-line="{line}"] .stroke', "d")
    points = outline.replace("M", " ").replace("L", " ").split()
    return np.polyval(axis, [float(point.split(",")[1]) for point in points]), outline.count("M")


def test_the_keyboard_finds_a_series_and_draws_its_actuals_and_forecasts(visit, path, frames):
    frame, actuals = (own.query("unique_id == 's12'") for own in frames[:2])
    page = visit(path)
    page.focus("input[type=search]")
    page.keyboard.type("s12")
    for _ in range(15):
        page.keyboard.press("Tab")
        if page.evaluate("document.activeElement.textContent") == "s12":
            break
    page.keyboard.press("Enter")
    assert page.inner_text("#chosen h3").startswith("s12:")
    assert drawn_values(page, "Actual") == (pytest.approx(list(actuals["y"]), abs=0.1), 1)
    first_steps = frame[frame["ds"] == frame["cutoff"] + 1]
    assert drawn_values(page, "P") == (pytest.approx(list(first_steps["P"]), abs=0.1), 1)
    page.select_option("#horizon", "all")
    page.get_by_role("checkbox", name="Q").check()
    assert drawn_values(page, "Q") == (pytest.approx(list(frame["Q"]), abs=0.1), 24)
    assert numbers(table_at(page, "#drawn")["base"]) == pytest.approx(list(frame["base"]), abs=0.06)


def test_a_series_that_holds_the_gain_opens_from_its_table(visit, path):
    page = visit(path)
    link = page.locator("#movers button").nth(1)
    link.click()
    assert page.inner_text("#chosen h3").startswith(f"{link.inner_text()}:")
    assert page.locator("#chart").bounding_box()["y"] < 800


def test_a_series_is_drawn_at_the_chosen_frequency(visit, frames, tmp_path):
    frame, actuals, tags = frames
    frame = frame.query("cutoff == 10")[["unique_id", "ds", "base", "P"]]
    scores = HierarchicalEvaluation(["mse"]).score(
        frame, actuals, tags, None, "base", agg_order={"pair": 2, "step": 1}
    )
    page = visit(report(scores, tmp_path / "report.html"))
    own = frame.query("unique_id == 's0'")["P"]
    assert drawn_values(page, "P")[0] == pytest.approx(list(own), abs=0.02)
    page.select_option("#frequency", label="pair")
    assert drawn_values(page, "P")[0] == pytest.approx([own.sum()], abs=0.5)


def test_it_fits_a_phone_and_a_printed_page(visit, path):
    overflow = "document.documentElement.scrollWidth - document.documentElement.clientWidth"
    assert visit(path, width=360).evaluate(overflow) == 0
    page = visit(path, width=700)
    page.emulate_media(media="print")
    assert page.evaluate(overflow) == 0
    assert not page.locator("nav").is_visible()


def test_markup_in_any_name_stays_text(visit, tmp_path):
    frame, actuals, tags = study(cutoffs=range(10, 22), h=2, samples=0)
    frame.columns = [name.replace("P", MARKUP) for name in frame]
    frame, actuals = (own.replace({"s5": MARKUP}) for own in (frame, actuals))
    tags = tags | {"bottom": ["s3", "s4"], MARKUP: [MARKUP]}
    with quiet():
        scores = HierarchicalEvaluation({MARKUP: "mse"}).score(
            frame, actuals, tags, None, "base", agg_order={MARKUP: 2, "step": 1}
        )
        path = report(scores, tmp_path / "report.html", segments={"s0": MARKUP})
    page = visit(path, width=360)
    page.fill("input[type=search]", "<img")
    page.locator("#list tbody button").click()
    assert page.inner_text("#chosen h3").startswith(MARKUP)
    assert page.title() == "Forecast evaluation"
    assert page.locator("script").count() == 2
    assert page.locator("[onerror]").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360
