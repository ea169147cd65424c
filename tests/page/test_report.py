"""What the report says, read from its HTML."""

import html
import json
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import KINDS, as_kind, close, errors, long, quiet, study, warns

from hiereval import EvaluationError, HierarchicalEvaluation, recommend, report, review, wis
from hiereval.diagnostics import Diagnostic
from hiereval.page.context import report_context
from hiereval.page.document import render_report
from hiereval.page.plain_words import in_plain_words
from hiereval.page.verdict import build_verdict_section
from hiereval.page.wording import short_names
from hiereval.summary.number_format import format_number
from hiereval.summary.options import TableOptions


class Page:
    """A written report."""

    def __init__(self, path):
        self.source = path.read_text("utf-8")
        self.sections = dict(
            re.findall(r'<section id="(.+?)".*?>(.*?)</section>', self.source, re.S)
        )

    def __getitem__(self, section):
        markup = re.sub("<svg.*?</svg>", "", self.sections[section], flags=re.S)
        return " ".join(html.unescape(re.sub("<[^>]+>", " ", markup)).split())

    @property
    def data(self):
        return json.loads(re.search('id="data">(.*?)</script>', self.source, re.S)[1])


@pytest.fixture
def page_of(tmp_path):
    def page_of(frame, tags=None, Y_df=None, metrics=("mae",), score=None, **options):
        score = {"benchmark": "base"} | (score or {})
        scores = HierarchicalEvaluation(metrics).score(frame, None, tags, Y_df, **score)
        return Page(report(scores, tmp_path / "report.html", **options))

    return page_of


def backtest(**misses):
    """One-step windows, from `model={id: its error at each origin}`. The actuals are 100."""
    forecasts = {m: {i: 100 + np.array(e) for i, e in own.items()} for m, own in misses.items()}
    return long(**forecasts).assign(y=100.0, cutoff=lambda frame: frame["ds"] - 1)


def steady(**sizes):
    """Twelve origins, at each of which a series has the same error."""
    return {name: [size] * 12 for name, size in sizes.items()}


def test_the_page_gives_facts_and_no_advice_on_arguments(page_of):
    frame = backtest(base=steady(A=2, B=2), P=steady(A=1, B=1))
    frame["y"] = [100.0, *[0.0] * 11] * 2
    with quiet():
        page = page_of(frame, metrics=["rmse"])
    assert "few events" in page["left-out"]
    assert not re.search(r"agg=|Y_\w*df", page["left-out"] + page["verdict"])


def test_equal_errors_give_no_empty_chart_by_horizon(page_of):
    frame = backtest(base=steady(A=2), P=steady(A=2)).assign(cutoff=-1)
    assert 'id="by-horizon"' not in page_of(frame).source


def test_a_coverage_is_neither_certain_nor_above_one(page_of):
    frame = backtest(base=steady(A=1), P={"A": [1] * 11 + [9]})
    for model in ("base", "P"):
        frame[f"{model}-lo-80"], frame[f"{model}-hi-80"] = frame[model] - 2, frame[model] + 2
    tables = page_of(frame, metrics=["coverage"])["tables"]
    # base covers all 12 actuals, and P all but one.
    assert re.search(r"Overall 1 1\.000 0\.917 0\.\d+ to 1\.000", tables)


def test_a_shown_gain_says_which_how_much_what_ties_and_where_it_loses(page_of):
    base, best = steady(T=4, A=4, B=4), steady(T=8, A=1, B=1)
    twin = {name: np.array(own) * ([0.9, 0.9, 1.12, 1.12] * 3) for name, own in best.items()}
    frame = backtest(base=base, P=best, Q=twin, R=steady(T=9, A=9, B=9))
    verdict = page_of(frame, {"top": ["T"], "bottom": ["A", "B"]})["verdict"]
    # The geometric mean of 2, 1/4 and 1/4 is 1/2.
    assert verdict.startswith("Use P: its error is 50.0% lower overall, but higher at level top By")
    assert "How sure The gain is statistically significant." in verdict
    assert "P cannot be told apart from Q. Error" in verdict
    assert "P is significantly worse than base at level 'top' (100.0% higher)." in verdict
    assert "bottom 2 series 0.250 (0.250 to 0.250) ▼ 75.0% lower" in verdict
    assert "R 2.250 (2.250 to 2.250) ▲ 125.0% higher" in verdict


def test_the_verdict_has_the_figures_of_recommend(tmp_path):
    frame, actuals, tags = study(cutoffs=range(10, 40), h=2, samples=0)
    scores = HierarchicalEvaluation(["mae", "rmse"]).score(frame, actuals, tags, None, "base")
    options = {"weights": {f"s{i}": i + 1 for i in range(6)}, "confidence": 90, "overall": "levels"}
    advice = recommend(scores, **options)
    verdict = Page(report(scores, tmp_path / "report.html", **options))["verdict"]
    assert f"Use P: its error is {1 - advice.ratio:.1%} lower" in verdict
    assert f"90% interval: {1 - advice.upper:.1%} to {1 - advice.lower:.1%} lower" in verdict
    assert "root mean squared error: geometric mean over series, weighted; overall" in verdict


def test_a_gain_that_may_be_luck_is_not_shown_and_not_denied(page_of):
    frame = backtest(base=steady(A=4), P={"A": [2, 2, 5, 5, 3, 3, 6, 6, 2, 2, 5, 5]})
    verdict = page_of(frame)["verdict"]
    assert re.match(r"Use P: its error is 4.2% lower, but the gain is not proven By", verdict)
    assert re.search(r"interval: [\d.]+% lower to [\d.]+% higher", verdict)
    assert "not statistically significant. P is still the best estimate." in verdict
    assert "Cannot tell" in verdict
    assert "▼" not in verdict


def test_half_the_error_in_twelve_windows_of_three_steps_is_a_significant_gain(page_of):
    frame, actuals, tags = study(cutoffs=range(10, 22), h=3, samples=0)
    frame = frame.merge(actuals).assign(P=lambda frame: (frame["y"] + frame["Q"]) / 2)
    verdict = page_of(frame.assign(base=frame["Q"])[[*actuals, "cutoff", "base", "P"]], tags)
    assert verdict["verdict"].startswith("Use P: its error is 50.0% lower By")
    assert "How sure The gain is statistically significant. Where" in verdict["verdict"]


def test_no_gain_is_marked_where_the_verdict_withholds_it(page_of):
    rivals = {f"R{i}": steady(A=5 + i) for i in range(19)}
    frame = backtest(base=steady(A=4), P={"A": 3 + 0.7 * np.cos(np.arange(12) / 2)}, **rivals)
    page = page_of(frame)
    assert "The interval favours it, but the gain is not statistically" in page["verdict"]
    assert "▼ <" not in page.source.replace("</i>", " ")
    assert "▲" in page["verdict"]


def two_steps(first, second):
    """Twelve windows of two steps, at which `P` has these errors and `base` an error of 4."""
    frame = errors(A=[first, second] * 12).assign(base=96.0)
    return frame.assign(cutoff=(frame["ds"] - 1) // 2 * 2)


def test_where_it_loses_names_a_horizon(page_of):
    verdict = page_of(two_steps(1, 5))["verdict"]
    assert verdict.startswith("Use P: its error is 25.0% lower overall, but higher at horizon 2 By")
    assert "significantly worse than base at horizon 2 (25.0% higher)" in verdict


def test_every_frequency_has_its_gain_by_horizon_under_a_name_in_words(page_of):
    # P equals the benchmark at single steps, and differs only in the totals of two.
    steps = errors(A=[4, 4, 4, 4]).assign(base=96.0, temporal_id=[f"k1-{i}" for i in range(4)])
    totals = long(y={"A": [200, 200]}, base={"A": [190, 190]}, P={"A": [198, 188]})
    frame = pd.concat([steps, totals.assign(ds=[2, 4], temporal_id=["k2-0", "k2-1"])])
    tags_te = {"k2": ["k2-0", "k2-1"], "k1": list(steps["temporal_id"])}
    page = page_of(frame, score={"tags_te": tags_te})
    assert "single steps P had the same error as base at every horizon." in page["gains"]
    assert "Gain by horizon: 2-step totals P had a lower error than base at 1 of 2" in page["gains"]
    assert "horizon 2 of 2-step totals (20.0% higher)" in page["verdict"]
    assert not re.search(r"\bk[12]\b", " ".join(page[name] for name in page.sections))
    assert page.data["frequencies"] == ["single steps", "2-step totals"]


@pytest.mark.parametrize("agg", ["gmean", "pooled"])
def test_the_bars_by_origin_add_up_to_the_overall_gain(page_of, agg):
    # P is a little worse at half of the origins, and far better at the others: 64 against 96.
    page = page_of(backtest(base={"A": [2, 14] * 6}, P={"A": [8 / 3, 8] * 6}), agg=agg)
    points = re.findall(r"<title>\d+: (\S+) points<", page.source)
    points = [float(text.replace("−", "-")) for text in points]
    assert points == pytest.approx([-100 * (2 / 3) / 96, 100 * 6 / 96] * 6, abs=5e-4)
    assert "so the bars add up to 33.3%" in page["gains"]


def test_an_origin_adds_its_part_of_each_series_gain(page_of):
    # A's ratio of 1/4 is all won at the first origin, and B's of 2 all lost at the last.
    base, own = {"A": [10, 1, 1], "B": [1, 1, 1]}, {"A": [1, 1, 1], "B": [1, 1, 4]}
    points = re.findall(r"<title>\d+: (\S+) points<", page_of(backtest(base=base, P=own)).source)
    # The gain is 1 − √½ = 29.3%. In logarithms, A gives twice that and B takes it once.
    assert points == ["+58.6", "0.0", "−29.3"]


def test_bars_that_do_not_add_up_say_why(page_of):
    page = page_of(backtest(base={"A": [2, 14] * 6}, P={"A": [3, 8] * 6}), agg="median")
    assert "the origins with larger errors count for more" in page["gains"]


def test_the_benchmark_is_kept_where_nothing_beats_it(page_of):
    verdict = page_of(backtest(base=steady(A=4), P=steady(A=6), Q=steady(A=5)))["verdict"]
    assert verdict.startswith("Keep base: no other method did better")
    assert "The closest is Q, whose error is 1.250 times that of base, or 25.0% higher" in verdict


def test_one_origin_says_what_happened_and_that_it_proves_little(page_of):
    page = page_of(errors(A=[1, 1], B=[1, 1], C=[8, 8]).assign(base=96.0))
    assert page["verdict"].startswith("Use P: its error is 50.0% lower, but the gain is not proven")
    assert "No claim can be made" in page["verdict"]
    assert "P beat base in 2 of 3 series" in page["verdict"]
    assert not re.search("shown|significant", page["verdict"] + page["tables"])
    assert list(page.sections) == ["verdict", "gains", "tables", "series", "read", "left-out"]
    assert "Gain by origin" not in page["gains"]
    assert page["left-out"].endswith("Nothing.")


def test_too_few_origins_give_no_claim_and_no_warning(page_of):
    page = page_of(backtest(base={"A": [4, 4]}, P={"A": [1, 2]}))
    assert re.search("No claim can be made, since .*3 forecast origins", page["verdict"])
    assert "3 forecast origins" in page["left-out"]


def equal_where_it_counts(rng):
    """Two models that are equal on the series with weight. P is far better on the others."""
    ids = [f"s{i}" for i in range(8)]
    sizes = {"base": [1] * 8, "P": [1] * 4 + [0.3] * 4}
    misses = {
        model: {name: rng.normal(0, sd, 24) for name, sd in zip(ids, own, strict=True)}
        for model, own in sizes.items()
    }
    scores = HierarchicalEvaluation(["mse"]).score(backtest(**misses), None, None, None, "base")
    return scores, dict(zip(ids, [1] * 4 + [0] * 4, strict=True))


def test_series_without_weight_do_not_decide_the_verdict(tmp_path):
    scores, weights = equal_where_it_counts(np.random.default_rng(0))
    assert Page(report(scores, tmp_path / "all.html")).source.count("answer shown")
    weighted = Page(report(scores, tmp_path / "weighted.html", weights=weights))
    assert "answer shown" not in weighted.source
    assert "▼" not in weighted["verdict"]
    assert not re.search("s[4-7]", weighted["gains"])


@pytest.mark.simulation
def test_models_equal_on_the_weighted_series_are_seldom_told_apart():
    rng, claims = np.random.default_rng(1), 0
    for _ in range(100):
        scores, weights = equal_where_it_counts(rng)
        options = TableOptions(weights=weights, confidence=95)
        verdict = build_verdict_section(report_context(scores, None, options))
        claims += verdict.is_significant or verdict.plots[0].rows[0].cell.significance != ""
    assert claims <= 8


def test_warnings_that_bear_on_the_verdict_stand_beside_it_without_advice_on_arguments(page_of):
    frame = errors(A=[1, 1], B=[1, 1], C=[8, np.nan]).assign(base=96.0, seed=1)
    with quiet():
        page = page_of(frame, score={"missing": "drop"})
    assert "Take care 'P' has no forecast (missing or infinite) in 1 of 6 rows" in page["verdict"]
    assert "seed" not in page["verdict"]
    assert "seed" in page["left-out"]
    frame = errors(**{f"s{i}": [2] for i in range(9)}, Z=[1e-9]).assign(base=99.0)
    with warns("owes its average"):
        page = page_of(frame)
    assert "Take care 'P' owes its average" in page["verdict"]
    assert "agg=" not in page["verdict"] + page["tables"]


@pytest.mark.parametrize(
    ("metric", "words"),
    [("mse", "errors of each level are added up"), ("mae", "no gain counts as statistically sig")],
)
def test_on_rare_sales_the_verdict_and_its_plot_are_pooled(page_of, metric, words):
    sales = {"A": [0] * 11 + [6], "B": [0] * 11 + [12]}
    frame = long(y=sales).assign(base=1.0, P=0.0, cutoff=lambda frame: frame["ds"] - 1)
    with warns("few events"):
        page = page_of(frame, metrics=[metric])
    pooled = {"mse": 180 / (22 + 25 + 121), "mae": 18 / (22 + 5 + 11)}[metric]
    assert words in page["verdict"]
    assert f"Overall 2 series {pooled:.3f}" in page["verdict"]
    assert "answer shown" not in page.source
    assert page["tables"].index("-pooled") < page["tables"].index("rewards forecasting too low")


def test_with_no_benchmark_or_several_the_verdict_is_left_out(page_of):
    frame = errors(A=[1, 3], B=[2, 2]).assign(base=96.0)
    page = page_of(frame, score={"benchmark": None})
    assert list(page.sections) == ["tables", "series", "read", "left-out"]
    assert "There is no benchmark, so no method is recommended." in page.source
    assert "Level Series P base Overall 2 2.00 4.00" in page["tables"]

    families = {"ETS": 96.0, "ETS/BottomUp": 98.0, "AR": 99.0, "AR/BottomUp": 97.0}
    page = page_of(frame.drop(columns=["P", "base"]).assign(**families))
    assert "verdict" not in page.sections
    assert "ETS + BottomUp AR + BottomUp Overall 2 0.500 3.000" in page["tables"]


def test_a_score_that_can_be_negative_is_told_as_a_difference(page_of):
    frame, actuals, tags = study(cutoffs=range(10, 30), h=1)
    frame = frame.merge(actuals)
    scores = HierarchicalEvaluation(["lps"]).score(frame, None, tags, None, "base")
    page = page_of(frame, tags, metrics=["lps"])
    assert f"Its error is {-recommend(scores).ratio:.3f} lower" in page["verdict"]
    assert "Given as the difference from base: below 0 is better." in page["tables"]


def test_tables_name_the_metric_its_lag_and_its_average_in_words(page_of):
    past = long(-3, y={"A": [1, 2, 4, 8]})
    frame = errors(A=[1]).assign(base=96.0).rename(columns={"P": "base/MinTrace_method-ols"})
    page = page_of(frame, None, past, ["mase"], {"seasonality": 2}, agg=["median", "mean"])
    title = "Mean absolute error, scaled by the changes in the history (lag 2)"
    assert f"{title} Median over series." in page["tables"]
    assert f"{title} Mean over series." in page["tables"]
    assert "Level Series MinTrace (ols) Overall 1 0.250" in page["tables"]
    assert "MinTrace (ols) base/MinTrace_method-ols" in page["read"]


def test_short_names_stay_distinct():
    long_names = ["x" * 30 + middle + "y" * 30 for middle in "12"]
    models = ["a/BottomUp", "BottomUp", "a/MinTrace_method-mint_shrink_nonnegative-True", "N/A"]
    names = [name.name for name in short_names([*models, *long_names]).values()]
    assert names[:4] == ["a/BottomUp", "BottomUp", "MinTrace (mint_shrink, nonnegative)", "N/A"]
    assert names[4:] == long_names


@pytest.mark.parametrize(
    ("agg", "shares"),
    [
        # log 8 and log 2; 7/8 and 1/2; and errors lower by 7 and by 21.
        ("gmean", "A 0.125 75.0% B 0.500 25.0%"),
        ("mean", "A 0.125 63.6% B 0.500 36.4%"),
        ("pooled", "B 0.500 75.0% A 0.125 25.0%"),
        ("ratio_of_means", "B 0.500 75.0% A 0.125 25.0%"),
    ],
)
def test_a_series_share_of_the_gain_follows_the_average(page_of, agg, shares):
    frame = errors(A=[1], B=[21], C=[3]).assign(base=[92, 58, 98])
    gains = page_of(frame, agg=agg)["gains"]
    assert f"Share of the gain {shares} 2 series had a gain." in gains
    assert "Share of the loss C 1.500 100.0%" in gains


def test_the_gain_by_origin_and_by_horizon_has_a_bar_for_each(page_of):
    first, second = errors(A=[1, 3]), errors(A=[2, 10]).assign(ds=[3, 4])
    page = page_of(pd.concat([first.assign(cutoff=0), second.assign(cutoff=2)]).assign(base=96.0))
    bars = re.findall(r'<rect class="(\w+)".*?height="(.*?)%"><title>(.*?)<', page.source)
    assert [(kind, title) for kind, _, title in bars] == [
        ("better", "0: 50.0% lower"),
        ("worse", "2: 50.0% higher"),
        ("better", "1: 62.5% lower"),
        ("worse", "2: 62.5% higher"),
    ]
    assert float(bars[0][1]) == pytest.approx(float(bars[1][1]), abs=0.02)
    assert "lower error than base at 1 of 2 origins" in page["gains"]


def test_stability_and_calibration_appear_where_the_data_allow(page_of):
    windows = [
        long(1, y={"A": [5, 5]}, base={"A": [4, 4]}, P={"A": [5, 6]}).assign(cutoff=0),
        long(2, y={"A": [5, 5]}, base={"A": [8, 8]}, P={"A": [7, 5]}).assign(cutoff=1),
    ]
    frame = pd.concat(windows).assign(**{"P-lo-80": [4, 4, 4, 6], "P-hi-80": 9})
    page = page_of(frame, None, long(-1, y={"A": [1, 3, 5]}))
    # For time 2, P moves by 1 and base by 4.
    assert "Method Revisions Error P 0.250 0.375" in page["stability"]
    assert "80% interval P 75.0%" in page["calibration"]
    assert "stability" not in page_of(frame).sections
    # Against a frozen benchmark there is no ratio, so the move of 1 stands over the scale of 2.
    page = page_of(frame.assign(base=4.0), None, long(-1, y={"A": [1, 3, 5]}))
    assert "Method Revisions Error P 0.500 0.750" in page["stability"]


def test_models_and_keys_may_have_the_names_of_the_pages_own_columns(page_of):
    frame = errors(A=[1, 1], B=[2, 2]).assign(base=96.0, horizon=91.0)
    frame = frame.rename(columns={"P": "name", "unique_id": "level"})
    arguments = {"id_col": "level", "models": ["base", "name", "horizon"]}
    page = page_of(frame, {"a": ["A"], "b": ["B"]}, score=arguments)
    assert "b 1 series 0.500" in page["verdict"]
    assert page["left-out"].count("The page leaves out") == 2


def test_a_copy_of_the_benchmark_is_called_the_same(page_of):
    sizes = {"A": np.arange(1, 13)}
    verdict = page_of(backtest(base=sizes, P={"A": sizes["A"] * (1 - 1e-12)}))["verdict"]
    assert verdict.startswith("Keep base")
    assert "whose error is equal to that of base" in verdict


def test_bars_say_what_they_leave_out(page_of):
    page = page_of(errors(A=[1, 1, 1], B=[1, 1, 1]).assign(base=[96, 100, 96] * 2))
    assert "at 2 of 2 horizons" in page["gains"]
    assert "No bar can be given for 1 of the 3." in page["gains"]


@pytest.mark.parametrize("kind", KINDS)
def test_what_was_read_is_what_describe_says(tmp_path, kind):
    frame = as_kind(errors(A=[1, 3], B=[2, 2]).assign(base=96.0), kind)
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, None, None, "base")
    read = Page(report(scores, tmp_path / "report.html"))["read"]
    for line in scores.describe().splitlines()[:-1]:
        line = line.replace("Y_hat_df", "the table of forecasts")
        line = line.replace("Y_test_df", "the table of actuals")
        assert " ".join(line.replace(":", " ", 1).split()) in read


def test_integers_can_name_models_levels_and_series(page_of):
    frame = errors(A=[1, 1], B=[4, 4]).assign(unique_id=[7, 7, 8, 8]).rename(columns={"P": 1})
    frame[0] = 96.0
    page = page_of(frame, {1: [7], 2: [8]}, score={"benchmark": 0}, segments={7: 1, 8: 2})
    assert page["verdict"].startswith("Use 1: its error is")
    assert [series["name"] for series in page.data["series"]] == ["7", "8"]


def test_characters_that_hide_or_reverse_text_are_spelled_out(page_of):
    frame = errors(**{"A\u202e\0": [1]}).assign(base=96.0).rename(columns={"P": "P\x1b"})
    page = page_of(frame, {"top\u2066": ["A\u202e\0"]})
    assert not re.search("[\0\x1b\u202e\u2066]", page.source)
    assert page.data["series"][0]["name"] == r"A\u202e\x00"


def test_a_model_with_only_a_median_is_drawn_by_it(page_of):
    frame = errors(A=[1, 2]).rename(columns={"P": "P-median"}).assign(base=96.0)
    (series,) = page_of(frame.assign(**{"P-lo-80": 90, "P-hi-80": 110})).data["series"]
    assert series["tracks"][0]["forecasts"] == [[99, 98], [96, 96]]


@pytest.mark.parametrize(
    "options", [{"metric": "nope"}, {"confidence": 0.95}, {"confidence": None}, {"agg": "nope"}]
)
def test_a_wrong_option_is_refused_and_nothing_is_written(page_of, tmp_path, options):
    with pytest.raises(EvaluationError):
        page_of(errors(A=[1]).assign(base=96.0), **options)
    assert not list(tmp_path.iterdir())


def test_a_report_from_dask_has_the_verdict_and_omits_what_needs_rows(page_of):
    dask = pytest.importorskip("dask.dataframe")
    frame, actuals, tags = study(cutoffs=range(10, 22), h=2, samples=0)
    local, spread = (
        page_of(own, tags, actuals)
        for own in (frame.merge(actuals), dask.from_pandas(frame.merge(actuals), npartitions=2))
    )
    assert [spread[name] for name in ("verdict", "gains", "tables")] == [
        local[name] for name in ("verdict", "gains", "tables")
    ]
    assert set(local.sections) - set(spread.sections) == {"stability", "calibration"}
    assert [series["tracks"] for series in spread.data["series"]] == [[]] * 6


def test_at_m5_size_it_stays_small_keeps_the_upper_levels_and_says_what_was_cut(page_of):
    sizes, h = [1, 3, 10, 3, 7, 9, 21, 30, 70, 3_049, 9_147, 30_490], 28
    n, rng = sum(sizes), np.random.default_rng(0)
    frame = pd.DataFrame({"unique_id": np.repeat(np.arange(n), h), "ds": np.tile(np.arange(h), n)})
    frame = frame.assign(**{name: rng.normal(size=n * h) for name in ("y", "base", "P", "Q")})
    frame["P"] *= 0.9
    largest, most_gained, most_lost = (frame["unique_id"] == n - i for i in (1, 2, 3))
    frame.loc[largest, ["y", "base", "P", "Q"]] += 1_000
    frame.loc[most_gained, "base"] += 50
    frame.loc[most_lost, "P"] += 50
    tags = {f"L{i}": ids for i, ids in enumerate(np.split(np.arange(n), np.cumsum(sizes)[:-1]))}
    page = page_of(frame, tags)
    kept = {int(series["name"]) for series in page.data["series"]}
    assert len(page.source.encode()) < 5e6
    assert kept >= {*range(154), n - 1, n - 2, n - 3}
    assert f"holds {len(kept):,} of the 42,840 series" in page["series"]
    assert f"{sum(i >= n - 30_490 for i in kept):,} of 30,490 at level L11" in page["series"]
    assert f"holds {len(kept):,} of the 42,840 series" in page["left-out"]


def test_a_long_backtest_loses_its_first_windows_and_no_series(page_of, monkeypatch):
    monkeypatch.setattr("hiereval.page.series_list._BUDGET", 12_000)
    frame, actuals, tags = study(cutoffs=range(10, 50), h=4, samples=0)
    series = page_of(frame.merge(actuals)[["unique_id", "ds", "cutoff", "y", "base", "P"]], tags)
    (track,) = series.data["series"][-1]["tracks"]
    own = frame.query("unique_id == 's5'")["P"]
    assert track["cut"] > 0
    assert "leaves out its earliest origins" in series["left-out"]
    assert track["forecasts"][0] == close(list(own[4 * track["cut"] :]), rel=1e-3)


def test_a_folder_that_is_not_there_is_reported_under_the_name_given(tmp_path):
    frame = pd.DataFrame({"unique_id": "a", "ds": [1, 2], "y": [1, 2], "base": [2, 4]})
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, None)
    with pytest.raises(FileNotFoundError, match=r"report\.html"):
        report(scores, tmp_path / "absent" / "report.html")


def test_a_confidence_with_many_digits_has_the_intervals_of_its_rounded_value(page_of):
    frame, actuals, tags = study(cutoffs=range(10, 70), h=1, samples=0)
    frame, exact = frame.merge(actuals), 100 * (1 - 0.05 / 3)
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, tags, benchmark="base")
    lower, upper = scores.table(confidence=exact).filter(regex="^P-").iloc[-1]
    page = page_of(frame, tags, confidence=exact)
    assert f"{1 - upper:.1%} to {1 - lower:.1%} lower" in page["verdict"]
    assert f"{lower:.3f} to {upper:.3f}" in page["tables"]
    assert "no claim" not in page["verdict"]


def test_tables_that_read_the_same_are_shown_once(page_of):
    frame, past = errors(A=[1, 3]).assign(base=96.0), long(-3, y={"A": [1, 2, 4, 8]})
    tables = page_of(frame, None, past, ["mae", "mase", "mse"])["tables"]
    assert tables.count("Overall") == 2
    assert re.search(r"history \(lag 1\) gives the same figures\. mae\S+, mase", tables)


def test_no_code_word_reaches_the_reader(page_of):
    frame = backtest(base=steady(A=0, B=2, C=2), P=steady(A=1, B=1, C=0))
    frame.loc[0, "y"] = frame.loc[13, "P"] = np.nan
    with quiet():
        page = page_of(frame, metrics=["mae", "mape"], score={"missing": "drop"})
    text = " ".join(page[name] for name in page.sections)
    assert "The actual is missing in 1 of 36 rows" in text
    assert not re.search(r"NaN|nan\b|\w=|_df", page["left-out"] + page["read"])
    assert "'mae" not in page["left-out"]
    assert "NaN" not in text


def test_rewording_leaves_the_users_names_alone():
    text = """The benchmark's error in Y_df is NaN for 'NaN Y_df' and "O'NaN"; try agg="pooled"."""
    assert in_plain_words(text) == (
        """The benchmark's error in the history is missing for 'NaN Y_df' and "O'NaN"; """
        "try the average “pooled”."
    )


@pytest.mark.parametrize(
    ("value", "text"), [(0.0, "0.0"), (-0.0123, "−0.012"), (1e-17, "0.0"), (1234.56, "1,234.6")]
)
def test_only_zero_is_written_as_zero(value, text):
    assert format_number(value, 1) == text


def test_the_record_claims_only_the_stages_that_it_has_seen(page_of):
    frame = errors(A=[1, 3]).assign(base=96.0)
    assert page_of(frame)["left-out"].startswith("What the scoring left out or assumed This page")
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, None, None, "base")
    page = partial(render_report, scores, None, TableOptions(confidence=95))
    assert re.search(r"What was left out or assumed</h3>\s*<p>Nothing", page([]))
    # An earlier stage's warning stands beside the verdict, and in the record.
    assert page([Diagnostic("nan_actual", 7, 9)]).count("actual is missing in 7 of 9 rows") == 2


def test_a_metrics_settings_are_given(page_of):
    frame, actuals, tags = study(samples=0)
    page = page_of(frame.merge(actuals), tags, metrics=[partial(wis, quantiles=[0.1, 0.9])])
    assert "Weighted interval score (quantiles 0.1, 0.5, 0.9)" in page["tables"]
    assert "quantiles 0.1, 0.5, 0.9)" in page["read"]


def test_a_selection_against_another_benchmark_is_reported_as_such(tmp_path):
    frame = pd.concat([two_steps(1, 5), two_steps(9, 9).assign(unique_id="B")]).assign(Q=98.0)
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, None, None, "base")
    page = Page(report(scores.select(series="A", horizons=1).against("Q"), tmp_path / "r.html"))
    assert page["verdict"].startswith("Use P: its error is 50.0% lower By")
    assert "Only a selection is shown" in page.source
    (series,) = page.data["series"]
    assert series["tracks"][0]["forecasts"][:2] == [[99] * 12, [98] * 12]


def test_row_weights_and_a_transform_are_used_and_stated(page_of):
    frame = long(y={"A": [9, 9]}, P={"A": [16, 36]}, base={"A": [49, 49]}, w={"A": [3, 1]})
    page = page_of(frame, score={"weight_col": "w", "transform": "sqrt"})
    # Errors of 1 and 3 at weights 3 and 1, against 4.
    assert page["verdict"].startswith("Use P: its error is 62.5% lower")
    assert "Rows are weighted by &#39;w&#39;. Actuals and forecasts are on the sqrt" in page.source
    assert page.data["series"][0]["tracks"][0]["actuals"] == [3, 3]


@pytest.mark.parametrize("agg", ["wins", ["gmean", "wins"]])
def test_a_share_of_wins_is_refused(page_of, agg):
    with pytest.raises(EvaluationError, match='needs the size of a gain, which agg="wins"'):
        page_of(errors(A=[1]).assign(base=96.0), agg=agg)


@pytest.mark.filterwarnings("error")
def test_reports_from_threads_leave_no_warnings_filter_and_warn_of_no_font(tmp_path):
    # Few machines have a font for cuneiform.
    frame = errors(A=[1, 2], B=[3, 9]).assign(base=96.0).rename(columns={"P": "P\U00012000"})
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, None, None, "base")
    report(scores, tmp_path / "first.html")
    before = list(warnings.filters)
    with ThreadPoolExecutor(3) as pool:
        paths = list(pool.map(partial(report, scores), [tmp_path / name for name in "abc"]))
    assert warnings.filters == before
    assert {path.read_bytes() for path in paths} == {(tmp_path / "first.html").read_bytes()}


def test_a_winner_that_is_probably_no_forecast_is_doubted_on_the_first_screen(page_of):
    with quiet():
        page = page_of(errors(A=[3, 3]).assign(base=96.0, price=99.0))
    assert page["verdict"].startswith("Use price")
    assert re.search("Take care .*price is probably no forecast", page["verdict"])


@pytest.mark.parametrize("benchmark", ["base", None])
def test_a_segment_for_an_id_that_no_series_has_is_in_the_record(page_of, benchmark):
    frame, score = errors(A=[1], B=[1]).assign(base=96.0), {"benchmark": benchmark}
    page = page_of(frame, score=score, segments={"A": "north", "Nowhere": "south"})
    assert re.search("1 of 2 .* segments belong to no series", page["left-out"])


def test_an_axis_of_ratios_from_a_quarter_to_five_has_several_ticks(page_of):
    page = page_of(backtest(base=steady(A=4), P=steady(A=1), Q=steady(A=20)))
    methods = page.sections["verdict"].split("Every method")[-1]
    assert re.findall(r'y="35"[^>]*>(.*?)<', methods) == ["0.25", "1", "4"]


def test_accuracy_over_time_leaves_a_gap_for_a_period_with_no_plan(tmp_path):
    months = pd.period_range("2024-01", periods=6, freq="M")
    sales = pd.DataFrame({"sku": "A", "ds": months, "y": [80, 100, 90, 110, 95, 105]})
    plans = sales.drop(columns="y").assign(snapshot=months, plan=100).iloc[[1, 2, 4, 5]]
    page = Page(report(review(plans, sales, ["sku"]), tmp_path / "review.html"))
    path = re.findall(r'class="stroke main"[^>]* d="(.*?)"', page.sections["stages"])[-1]
    assert re.findall(r"([ML])([\d.]+),", path) == [
        ("M", "10.0"),
        ("L", "30.0"),
        ("M", "70.0"),
        ("L", "90.0"),
    ]
