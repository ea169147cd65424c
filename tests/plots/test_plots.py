"""What each plot draws is what the table holds."""

import io
import warnings
from functools import partial

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import close, errors, history, long, quiet, study, warns
from matplotlib import font_manager
from matplotlib.colors import LogNorm
from matplotlib.text import Text

from hiereval import EvaluationError, HierarchicalEvaluation, plots

PLOTS = {name: getattr(plots, name) for name in plots.__all__}
PLOTS["series"] = partial(plots.series, series="s0")
HOSTILE = r"_$\frac{$ <b>"


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def scores():
    frame, actuals, tags = study()
    frame.columns = [name.replace("P", HOSTILE) for name in frame]
    tags["$top^$"] = tags.pop("top")
    with quiet():
        return HierarchicalEvaluation(["mse"]).score(
            frame, actuals, tags, None, "base", agg_order=2
        )


@pytest.fixture
def simple():
    frame = errors(A=[1, 3], B=[4, 4], C=[16, 16]).assign(base=98.0)
    return HierarchicalEvaluation(["mae"]).score(
        frame, None, {"a": ["A"], "bc": ["B", "C"]}, None, "base"
    )


@pytest.mark.parametrize("name", PLOTS)
@pytest.mark.filterwarnings("ignore::hiereval.EvaluationWarning")
def test_names_stay_text_on_new_or_given_axes(name, scores):
    plot = PLOTS[name]
    figure, ax = plt.subplots(figsize=(9, 4))
    assert plot(scores, ax=ax) is figure
    assert figure.get_size_inches().tolist() == [9, 4]
    own = plot(scores)
    own.savefig(io.BytesIO())
    assert any(r"_\$\frac{\$ <b>" in text.get_text() for text in own.findobj(Text))


def test_the_heat_map_is_centred_on_one_on_a_log_scale(simple):
    (image,) = plots.heatmap(simple).axes[0].images
    np.testing.assert_allclose(image.get_array(), [[1, 4, 16 ** (1 / 3)], [1, 1, 1]])
    assert isinstance(image.norm, LogNorm)
    assert (image.norm.vmin, image.norm.vmax) == close((1 / 4, 4))


@pytest.mark.parametrize("log", [True, False])
def test_the_violin_marks_three_averages(simple, log):
    ax = plots.violin(simple, log=log).axes[0]
    marks = {line.get_label(): line.get_xdata()[0] for line in ax.lines[:3]}
    assert marks == close({"mean": 11 / 3, "median": 2, "geometric mean": 16 ** (1 / 3)})
    assert ax.get_xscale() == ("log" if log else "linear")


def test_by_horizon(simple):
    benchmark, model = plots.by_horizon(simple, level="a").axes[0].lines
    assert (list(benchmark.get_ydata()), list(model.get_ydata())) == ([1, 1], close([0.5, 1.5]))


def test_coverage_is_the_share_inside():
    frame = errors(A=[0, 1, 2, 9])
    frame = frame.assign(**{"P-lo-80": frame["P"] - 3, "P-hi-80": frame["P"] + 3})
    line = plots.coverage(HierarchicalEvaluation(["mae"]).score(frame, None, None)).axes[0].lines[0]
    assert line.get_xydata().tolist() == [[80, 75]]


def test_a_plot_that_the_data_cannot_support_says_why(simple):
    for plot, message in (
        (plots.frequency_heatmap, "one frequency"),
        (plots.pit_histogram, "intervals"),
    ):
        with pytest.raises(EvaluationError, match=message):
            plot(simple)


def row_names(ax):
    """The labels down the side, by their place on the axis."""
    return {round(t.get_position()[1]): t.get_text() for t in ax.get_yticklabels()}


def named_lines(ax):
    """Each line under the name that the legend gives its colour."""
    legend = ax.get_legend()
    colours = {line.get_color(): line for line in ax.lines}
    pairs = zip(legend.get_texts(), legend.legend_handles, strict=True)
    return {name.get_text().strip(): colours[handle.get_color()] for name, handle in pairs}


def written_cells(ax):
    """A heat map's numbers, by the labels of their row and column."""
    columns = [label.get_text() for label in ax.get_xticklabels()]
    cells = [(*text.get_position(), float(text.get_text())) for text in ax.texts]
    return {(row_names(ax)[y], columns[x]): value for x, y, value in cells}


def test_each_mean_rank_stands_beside_its_model():
    frame = errors(A=[2], B=[2], C=[2], D=[9]).assign(Q=95.0, R=99.0)
    ax = plots.mcb(HierarchicalEvaluation(["mae"]).score(frame, None, None)).axes[0]
    marks = np.concatenate([bars.lines[0].get_xydata() for bars in ax.containers])
    assert {row_names(ax)[y]: x for x, y in marks} == {"R": 1, "P": 2.25, "Q": 2.75}


def test_forecasts_that_are_too_low_fill_the_right_of_the_pit_histogram():
    frame = errors(A=[5, 5, 5, -5]).assign(Q=105.0)
    for model in "PQ":
        frame[f"{model}-lo-80"], frame[f"{model}-hi-80"] = frame[model] - 1, frame[model] + 1
    ax = plots.pit_histogram(HierarchicalEvaluation(["mae"]).score(frame, None, None), bins=2).axes[
        0
    ]
    shares = {}
    for bars in ax.containers:
        heights = np.array([bar.get_height() for bar in sorted(bars, key=lambda bar: bar.get_x())])
        shares[row_names(ax)[bars[0].get_y() - 0.5]] = (heights / heights.sum()).tolist()
    assert shares == {"P": close([0.25, 0.75]), "Q": close([1, 0])}
    assert ax.get_xlim() == (0, 1)


def test_the_heat_map_writes_each_cell_under_its_labels(simple):
    cells = written_cells(plots.heatmap(simple).axes[0])
    assert (cells["P", "a"], cells["P", "bc"], cells["base", "bc"]) == (1, 4, 1)


def test_the_frequency_heat_map_writes_and_colours_each_cell_under_its_labels():
    frame = errors(A=[3, -1], B=[12, -4]).assign(base=98.0)
    scores = HierarchicalEvaluation(["mae"]).score(
        frame, None, {"a": ["A"], "b": ["B"]}, None, "base", agg_order={"pair": 2, "step": 1}
    )
    ax = plots.frequency_heatmap(scores).axes[0]
    cells = written_cells(ax)
    expected = {("pair", "a"): 0.5, ("pair", "b"): 2, ("step", "a"): 1, ("step", "b"): 4}
    assert {key: cells[key] for key in expected} == expected
    for text in ax.texts:
        x, y = text.get_position()
        assert ax.images[0].get_array()[y, x] == pytest.approx(float(text.get_text()), abs=0.005)


def two_origins():
    first, second = (
        long(1, y={"A": [10, 20]}, P={"A": [11, 23]}),
        long(2, y={"A": [20, 30]}, P={"A": [26, 40]}),
    )
    frame = pd.concat([first.assign(cutoff=0), second.assign(cutoff=1)])
    return frame.assign(base=frame["y"] + 4), pd.concat(
        [history(A=[7, 8, 9]), long(y={"A": [10, 20, 30]})]
    )


@pytest.mark.parametrize(
    "written", [int, lambda t: f"2024-01-{t + 10}", lambda t: pd.Period("2024-01") + t]
)
def test_by_cutoff_draws_each_origin_in_time_order(written):
    frame = two_origins()[0].iloc[::-1]
    frame = frame.assign(ds=frame["ds"].map(written), cutoff=frame["cutoff"].map(written))
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, None, None, "base")
    line = named_lines(plots.by_cutoff(scores).axes[0])["P"]
    assert list(line.get_ydata()) == close([0.5, 2])
    assert line.get_xdata()[0] < line.get_xdata()[1]


def test_intervals_draws_the_table_and_fills_what_is_clear_of_the_benchmark():
    rng = np.random.default_rng(0)
    frame = errors(A=rng.uniform(1, 2, 12), B=[2, 2, 8, 8] * 3).assign(base=96.0)
    frame["cutoff"] = frame["ds"] - 1
    scores = HierarchicalEvaluation(["mae"]).score(
        frame, None, {"a": ["A"], "b": ["B"]}, None, "base"
    )
    table = scores.table(confidence=80).set_index("level")
    ax = plots.intervals(scores, confidence=80).axes[0]
    spans = {row_names(ax)[y]: [lo, hi] for (lo, y), (hi, _) in ax.collections[0].get_segments()}
    assert spans == {n: close(list(row)) for n, row in table[["P-lo-80", "P-hi-80"]].iterrows()}
    hollow, filled = ({row_names(ax)[y]: x for x, y in line.get_xydata()} for line in ax.lines[:2])
    assert hollow == close(dict(table["P"]))
    assert set(filled) == {"a", "Overall"}
    in_lines = plots.by_cutoff(scores).axes[0].lines[-1]
    assert ax.lines[0].get_color() == in_lines.get_color()


def test_each_family_is_drawn_against_its_own_base_forecast():
    columns = {"ETS": 96.0, "ETS/BottomUp": 98.0, "AR": 99.0, "AR/BottomUp": 97.0}
    frame = errors(A=[1], B=[1]).drop(columns="P").assign(**columns)
    ax = plots.violin(HierarchicalEvaluation(["mae"]).score(frame, None, None, None, "base")).axes[
        0
    ]
    means = {row_names(ax)[y]: x for x, y in ax.lines[0].get_xydata()}
    assert means == {"ETS/BottomUp": 0.5, "AR/BottomUp": 3}


def test_a_series_is_drawn_with_its_history_and_each_window_apart():
    frame, actuals = two_origins()
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, None, actuals)
    lines = named_lines(plots.series(scores, "A", history=2).axes[0])
    assert lines["actual"].get_xydata().tolist() == [[-1, 8], [0, 9], [1, 10], [2, 20], [3, 30]]
    np.testing.assert_equal(
        lines["P"].get_xydata(), [[1, 11], [2, 23], [2, np.nan], [2, 26], [3, 40]]
    )
    lines = named_lines(plots.series(scores, "A", models="P", horizon=2).axes[0])
    assert lines["P"].get_xydata().tolist() == [[2, 23], [3, 40]]
    assert set(lines) == {"actual", "P"}


def test_a_series_is_summed_to_the_frequency_asked_for():
    scores = HierarchicalEvaluation(["mae"]).score(
        errors(A=[1, 2]), None, None, history(A=[9, 1, 2, 3, 4]), agg_order={"pair": 2, "step": 1}
    )
    lines = named_lines(plots.series(scores, "A", frequency="pair").axes[0])
    assert lines["actual"].get_xydata().tolist() == [[-2, 3], [0, 7], [2, 200]]
    assert lines["P"].get_xydata().tolist() == [[2, 197]]


@pytest.mark.parametrize(
    "arguments",
    [
        {"series": "Z"},
        {"series": ["A"]},
        {"models": "Z"},
        {"models": []},
        {"horizon": 9},
        {"history": -1},
        {"ax": 1},
    ],
)
def test_odd_arguments_are_refused(simple, arguments):
    with pytest.raises(EvaluationError):
        plots.series(simple, **{"series": "A"} | arguments)


def test_a_series_history_follows_calendar_periods():
    days = pd.DataFrame({"unique_id": "A", "ds": pd.date_range("2024-01-01", "2024-04-30"), "y": 1})
    scores = HierarchicalEvaluation(["mae"]).score(
        days.tail(30).assign(P=2), None, None, days, agg_order={"month": "MS", "day": 1}
    )
    actuals = named_lines(plots.series(scores, "A", frequency="month").axes[0])["actual"]
    assert list(actuals.get_ydata()) == [31, 29, 31, 30]
    assert list(pd.DatetimeIndex(actuals.get_xdata()).month) == [1, 2, 3, 4]


@pytest.mark.parametrize("options", [{"by": "series"}, {"segments": {"A": "x"}}])
@pytest.mark.parametrize("plot", [plots.heatmap, plots.by_horizon, plots.intervals])
def test_options_that_split_a_level_are_refused(simple, plot, options):
    with pytest.raises(EvaluationError, match="does not support"):
        plot(simple, **options)


@pytest.fixture
def installed_font(tmp_path, monkeypatch):
    """A font with two Chinese characters that matplotlib's own fonts lack."""
    from fontTools.fontBuilder import FontBuilder
    from fontTools.pens.ttGlyphPen import TTGlyphPen

    builder, glyphs = FontBuilder(1000), [".notdef", "one", "two"]
    builder.setupGlyphOrder(glyphs)
    builder.setupCharacterMap({ord("東"): "one", ord("京"): "two"})
    builder.setupGlyf({name: TTGlyphPen(None).glyph() for name in glyphs})
    builder.setupHorizontalMetrics(dict.fromkeys(glyphs, (1000, 0)))
    builder.setupHorizontalHeader(ascent=800, descent=-200)
    builder.setupNameTable({"familyName": "Rare Script", "styleName": "Regular"})
    builder.setupOS2()
    builder.setupPost()
    builder.save(tmp_path / "rare.ttf")
    monkeypatch.setattr(font_manager.fontManager, "ttflist", [*font_manager.fontManager.ttflist])
    font_manager.fontManager.addfont(tmp_path / "rare.ttf")


def test_names_in_another_script_fall_back_to_an_installed_font(installed_font):
    model, level = "東", "京"
    frame = errors(A=[1, 3]).rename(columns={"P": model}).assign(base=98.0)
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, {level: ["A"]}, None, "base")
    for plot in (plots.heatmap, partial(plots.by_horizon, level=level), plots.violin):
        with warnings.catch_warnings():
            warnings.filterwarnings("error", "Glyph")
            figure = plot(scores)
            figure.savefig(io.BytesIO())
        assert any(model in text.get_text() for text in figure.findobj(Text))
    assert plt.rcParams["font.family"] == ["sans-serif"]


def test_lines_with_different_benchmarks_each_name_their_own():
    columns = {"ETS": 96.0, "ETS/BottomUp": 98.0, "AR": 99.0, "AR/BottomUp": 97.0}
    frame = errors(A=[1, 1]).drop(columns="P").assign(**columns)
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, None, None, "base")
    (ax,) = plots.by_horizon(scores).axes
    lines = named_lines(ax)
    assert list(lines["ETS/BottomUp against ETS"].get_ydata()) == close([0.5, 0.5])
    assert list(lines["AR/BottomUp against AR"].get_ydata()) == close([3, 3])
    assert "own base forecast" in " ".join(ax.get_ylabel().split())


def test_groups_of_horizons_are_drawn_under_their_labels(simple):
    figure = plots.by_horizon(simple, level="a", horizons=[2, (1, 2)])
    figure.draw_without_rendering()
    assert [label.get_text() for label in figure.axes[0].get_xticklabels()] == ["2", "1-2"]
    assert list(named_lines(figure.axes[0])["P"].get_ydata()) == close([1.5, 1])


def test_a_share_of_wins_is_drawn_as_it_is(simple):
    (ax,) = plots.by_horizon(simple, agg="wins").axes
    assert ax.get_yscale() == "linear"
    assert list(named_lines(ax)["P"].get_ydata()) == close([1 / 3, 0])
    # Losing on both series of the level bc takes the colour of a larger error.
    (image,) = plots.heatmap(simple, agg="wins").axes[0].images
    assert image.get_array()[0, 1] == 0.5


def test_a_plot_takes_a_selection_and_another_benchmark(simple):
    (ax,) = plots.by_horizon(simple.select(series="B").against("P")).axes
    assert list(named_lines(ax)["base"].get_ydata()) == close([0.5, 0.5])


def test_a_transformed_series_says_its_scale():
    frame = long(y={"A": [4, 9]}, P={"A": [1, 16]})
    scores = HierarchicalEvaluation(["mae"]).score(frame, None, None, transform="sqrt")
    (ax,) = plots.series(scores, "A").axes
    assert (ax.get_ylabel(), list(named_lines(ax)["P"].get_ydata())) == ("sqrt scale", [1, 4])


def test_an_option_that_a_plot_does_not_read_gives_a_warning(simple):
    for plot in (plots.by_horizon, plots.heatmap):
        with quiet(), warns("confidence has no effect"):
            plot(simple, confidence=95)
    with warns("history has no effect"):
        plots.series(simple, "A", history=5)
