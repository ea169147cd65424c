"""The pages in Chromium, opened from a local file: what a reader sees and can do."""

import csv
import io
import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import errors, long, quiet, study, warns

from hiereval import HierarchicalEvaluation, report, review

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

    def visit(path, width=1200, scripts=True, address=""):
        page = browser.new_page(
            viewport={"width": width, "height": 800}, java_script_enabled=scripts, offline=True
        )
        pages.append(page)
        page.set_default_timeout(20_000)
        page.on("pageerror", faults.append)
        page.on("console", lambda message: message.type == "error" and faults.append(message.text))
        page.on(
            "request",
            lambda request: request.url.startswith(path.as_uri()) or faults.append(request),
        )
        page.goto(path.as_uri() + address)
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
        assert page.inner_text(f"#list [aria-sort={order}] :focus") == "P"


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


def downloaded(page, selector):
    """The rows of the CSV file that the button inside this element gives."""
    with page.expect_download() as download:
        page.locator(selector).get_by_role("button", name="Download CSV").first.click()
    assert download.value.suggested_filename.endswith(".csv")
    text = download.value.path().read_bytes().decode()
    assert text.startswith("\ufeff")
    return list(csv.reader(io.StringIO(text[1:], newline="")))


def test_a_table_downloads_unrounded_with_its_intervals(visit, path, scores):
    page, table = visit(path), scores.table(confidence=95).query("metric != 'bias'")
    head, *rows = downloaded(page, '[data-metric="rmse-scaled-gmean"]')
    assert head == ["Level", "Series", "P", "P, lower", "P, upper", "Q", "Q, lower", "Q, upper"]
    assert [row[0] for row in rows] == list(table["level"])
    values = np.array([row[2:] for row in rows], dtype=float)
    assert values == pytest.approx(table.filter(regex="^[PQ]").to_numpy(), rel=1e-9)
    head, overall, *_ = downloaded(page, "#verdict")
    assert head == ["Level", "Ratio", "Ratio, lower", "Ratio, upper", "Finding"]
    assert overall[:4] == ["Overall", *rows[-1][2:5]]
    assert page.locator("table").count() == page.locator(".export").count()


def test_the_filtered_list_downloads_and_copies_with_all_its_pages(visit, path):
    page = visit(path, address="#level=bottom&sort=Series&order=descending")
    rows = downloaded(page, ".paging")
    assert [row[0] for row in rows] == ["Series", *(f"s{i}" for i in range(13, 1, -1))]
    page.locator(".paging").get_by_role("button", name="Copy").click()
    assert page.inner_text(".paging .export [role=status]") == "Copied"
    page.evaluate("document.body.append(document.createElement('textarea'))")
    page.press("textarea", "ControlOrMeta+v")
    assert [line.split("\t") for line in page.input_value("textarea").splitlines()] == rows


def test_the_address_keeps_what_the_reader_chose(visit, path):
    page = visit(path)
    page.fill("#search", "s")
    page.select_option("#level", "bottom")
    page.select_option("#segment", "slow")
    page.locator("#list").get_by_role("button", name="Mean actual").click()
    page.locator("#list").get_by_role("button", name="s3").click()
    page.select_option("#horizon", "2")
    page.get_by_role("checkbox", name="Q").check()
    page.get_by_role("link", name="Tables").click()
    shared = visit(path, address=page.evaluate("location.hash"))
    assert shared.locator("#chart").bounding_box()["y"] < 800
    page.reload()
    for each in (page, shared):
        assert listed(each) == ["s4", "s3"]
        assert each.inner_text("#chosen h3").startswith("s3:")
        menus = [each.input_value(f"#{name}") for name in ("search", "level", "segment", "horizon")]
        assert menus == ["s", "bottom", "slow", "2"]
        assert list(table_at(each, "#drawn"))[2:] == ["P", "base", "Q"]
    page.evaluate("location.hash = 'series=none&level=none&sort=none&page=99&horizon=9&lines=x'")
    page.wait_for_selector("#list >> text=s13")
    assert page.inner_text("#chosen h3").startswith("s0:")


NAMES = ["Tromsø", "Łódź", "İzmir", "Gießen", "=cmd()", '@a,"b"', "-1"]
MODELS = [f"+M{i}" for i in range(12)]


@pytest.fixture(scope="module")
def wide_path(tmp_path_factory):
    """Twelve models, of which model i forecasts i / 100 for actuals of 0 and a million."""
    frame = long(y=dict.fromkeys(NAMES, (0, 1e6))).assign(base=-1e5)
    frame = frame.assign(**{model: (i + 1) / 100 for i, model in enumerate(MODELS)})
    tags = {"country/state/zone/region/town": NAMES[:4], "the others": NAMES[4:]}
    with quiet():
        scores = HierarchicalEvaluation(["mse"]).score(frame, None, tags, None, "base")
        return report(scores, tmp_path_factory.mktemp("wide") / "report.html")


def test_enter_opens_the_first_match_whatever_its_accents(visit, wide_path):
    page = visit(wide_path)
    for typed, name in zip(["tromso", "lodz", "IZM", "giessen"], NAMES, strict=False):
        page.fill("#search", typed)
        page.press("#search", "Enter")
        assert listed(page) == [name]
        assert page.inner_text("#chosen h3").startswith(f"{name}:")


def test_formulas_stay_text_in_a_download(visit, wide_path):
    page = visit(wide_path)
    head, *rows = downloaded(page, ".paging")
    assert [row[0] for row in rows] == [*NAMES[:4], "'=cmd()", '\'@a,"b"', "'-1"]
    assert head[2:-1] == [f"'{model}" for model in MODELS[::-1]]
    assert downloaded(page, "#tables")[0] == ["Level", "Series", *head[2:-1]]


def test_any_model_can_be_drawn_and_small_forecasts_keep_their_digits(visit, wide_path):
    page = visit(wide_path)
    page.get_by_role("checkbox", name="+M0").check()
    assert page.locator('#chart [data-line="+M0"]').count() == 1
    shown = table_at(page, "#drawn")
    assert numbers(shown["+M0"]) == [0.01, 0.01]
    assert numbers(shown["+M11"]) == [0.12, 0.12]
    assert list(shown["Actual"]) == ["0", "1,000,000"]


def test_paper_gets_every_column_and_every_closed_section(visit, wide_path):
    page = visit(wide_path, width=680)
    page.emulate_media(media="print")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.evaluate("document.documentElement.scrollWidth") == 680
    heads = page.locator("#series > .scroll thead th:visible").all_inner_texts()
    assert {*MODELS, "Mean actual"} <= set(heads)
    assert page.locator("#drawn").is_visible()
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    assert page.locator("details[open]").count() == 0


def test_a_phone_shows_the_navigation_first_and_numbers_beside_names(visit, wide_path):
    page = visit(wide_path, width=360)
    assert page.locator("nav").bounding_box()["y"] < 200
    for selector in ("#list td.number", "#tables td.number >> nth=1"):
        box = page.locator(selector).first.bounding_box()
        assert box["x"] + box["width"] < 360


def test_a_search_for_a_series_that_is_not_listed_says_why(visit, tmp_path, monkeypatch):
    monkeypatch.setattr("hiereval.page.series_list._BUDGET", 1)
    scores = HierarchicalEvaluation(["mae"]).score(errors(A=[1], B=[1], C=[1]), None, None)
    page = visit(report(scores, tmp_path / "report.html"), address="#search=C")
    assert page.inner_text("#count").startswith("No series matches. Another 2 were scored, but")


STAGES = ["first", "stat", "override", "consensus"]


def reviewed(snapshots, lately=1):
    """Plans whose stages miss by 30, 20, 25 and −22% at lag 1, and by half as much at lag 0.

    A sells 100 + t at a price of 1, and the other item 10 at 100. `lately` multiplies the last
    stage's error in the last three plans.
    """
    months, skus = pd.period_range("2024-01", periods=snapshots + 1, freq="M"), ["A", MARKUP]
    sold = [("A", month, 100.0 + t) for t, month in enumerate(months)]
    sales = pd.DataFrame([*sold, *((MARKUP, m, 10.0) for m in months)], columns=["sku", "ds", "y"])
    plans = pd.concat(
        sales.assign(snapshot=sales["ds"] - lag, size=(1 + lag) / 2) for lag in (0, 1)
    )
    plans = plans[plans["snapshot"].isin(months[:-1])]
    misses = [0.3, 0.2, 0.25, -0.22 * np.where(plans["snapshot"].isin(months[-4:]), lately, 1)]
    for stage, miss in zip(STAGES, misses, strict=True):
        plans[stage] = plans["y"] * (1 + plans["size"] * miss)
    items = pd.DataFrame({"sku": skus, "category": ["Tea", "Jam"], "price": [1, 100]})
    plans = plans.drop(columns=["y", "size"])
    return review(plans, sales, ["category", "sku"], stages=STAGES, items=items, price="price")


@pytest.fixture(scope="module")
def result():
    return reviewed(6)


@pytest.fixture(scope="module")
def review_path(result, tmp_path_factory):
    return report(result, tmp_path_factory.mktemp("review") / "review.html")


def test_a_review_opens_on_its_sentences_and_their_figures(visit, review_path, result):
    page = visit(review_path, scripts=False)
    assert page.locator("#summary :is(h2, li)").all_inner_texts() == str(result).splitlines()
    assert page.locator(".figures dd").all_inner_texts() == ["78.0%", "−22.0%", "+8.0"]
    accuracy = table_at(page, "#accuracy table:visible")
    bias = table_at(page, "#accuracy table:visible >> nth=1")
    assert accuracy.loc["category/sku"].to_dict() == {"Lag 0": "89.0%", "Lag 1": "78.0%"}
    assert bias.loc["category"].to_dict() == {"Lag 0": "−11.0%", "Lag 1": "−22.0%"}
    assert "It takes 12 plans" in page.inner_text("#alerts")


def test_the_staircase_climbs_by_each_stages_value_added(visit, review_path):
    page = visit(review_path)
    up, down, up_again = (bar.bounding_box() for bar in page.locator("#stages rect:visible").all())
    assert [down["height"], up_again["height"]] == pytest.approx(
        [0.5 * up["height"], 0.3 * up["height"]], abs=0.1
    )
    assert down["y"] == pytest.approx(up["y"], abs=0.1)
    assert up_again["y"] + up_again["height"] == pytest.approx(down["y"] + down["height"], abs=0.1)
    page.select_option("[data-view=lag]", "0")
    page.select_option("#stages [data-view=last]", "3")
    page.reload()
    assert page.input_value("#accuracy [data-view=last]") == "3"
    assert page.locator("#stages h3:visible").all_inner_texts() == [
        "The stages at level category/sku and lag 0, in the last 3 months",
        "Accuracy by month at level category/sku and lag 0",
    ]
    head, *rows = downloaded(page, "#stages .block:visible")
    assert [row[head.index("Value added")] for row in rows] == ["", "5", "-2.5", "1.5"]


def test_accuracy_over_time_is_drawn_by_period_and_a_decline_is_an_alert(visit, tmp_path):
    page = visit(report(reviewed(14, lately=2), tmp_path / "review.html"))
    chart = page.locator("#stages .axes:visible").last
    ticks = chart.locator("text[text-anchor=end]").evaluate_all(
        "ticks => ticks.map(tick => [tick.getAttribute('y'), tick.textContent].map(parseFloat))"
    )
    points = chart.locator(".main").get_attribute("d")[1:].split("L")
    drawn = np.polyval(
        np.polyfit(*zip(*ticks, strict=True), 1), [float(p.split(",")[1]) for p in points]
    )
    assert drawn == pytest.approx([78] * 11 + [56] * 3, abs=0.05)
    assert ["category", "1", f"{22 / 30:.10g}", f"{44 / 30:.10g}"] in downloaded(page, "#alerts")


def test_a_reviews_items_lead_by_money_and_open_to_their_successive_plans(visit, review_path):
    page = visit(review_path, width=360)
    assert listed(page) == [f"Jam/{MARKUP}", "Tea/A"]
    # Six months of 220.
    assert table_at(page, "#list")["Error"].iloc[0] == "1,320"
    page.locator("#list").get_by_role("button", name="Tea/A").click()
    assert drawn_values(page, "Actual")[0] == pytest.approx(range(100, 107), abs=0.1)
    plans = [value for t in range(6) for value in (0.89 * (100 + t), 0.78 * (101 + t))]
    assert drawn_values(page, "consensus") == (pytest.approx(plans, abs=0.1), 6)
    assert list(table_at(page, "#drawn")["Lag"]) == ["0", "1"] * 6
    assert page.locator("[onerror]").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_an_option_that_a_reviews_page_does_not_read_gives_a_warning(result, tmp_path):
    with warns("confidence has no effect"):
        report(result, tmp_path / "review.html", confidence=80)
