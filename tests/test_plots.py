"""What each plot draws is what the table holds."""

import io

import matplotlib.pyplot as plt
import numpy as np
import pytest
from helpers import close, errors, quiet, study
from matplotlib.colors import LogNorm
from matplotlib.text import Text

from hiereval import EvaluationError, HierarchicalEvaluation, plots

PLOTS = [getattr(plots, name) for name in plots.__all__]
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


@pytest.mark.parametrize("plot", PLOTS)
def test_names_stay_text_on_new_or_given_axes(plot, scores):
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
