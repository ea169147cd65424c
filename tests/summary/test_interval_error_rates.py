"""Seeded simulations of the verdict's error rate and power, with each run as a level of one table.

`pytest -rP` prints the shares, which the guide on choosing reports.
"""

import numpy as np
import pandas as pd
import pytest
from helpers import quiet
from scipy.signal import lfilter
from simulated import SUMS

from hiereval import HierarchicalEvaluation

pytestmark = pytest.mark.simulation
RUNS = 500
EQUALS = ["E1", "E2", "E3", "E4", "E5"]
# All models share the outcome's error, of variance 1, and add their own. So P has half the MSE.
OWN_VARIANCES = {"base": 3, "P": 1} | dict.fromkeys(EQUALS, 3)


def shocks(rng, shape, kind="normal"):
    """Noise of (run, series, time) with variance 1, from parts that share half of theirs."""
    size = (shape[0], 7, shape[1])
    if kind == "sparse":
        # Each part sells 0.2 a step.
        noise = (rng.poisson(0.1, size) - 0.1) / 0.1**0.5
    elif kind == "skewed":
        noise = (rng.lognormal(size=size) - np.e**0.5) / (np.e**2 - np.e) ** 0.5
    else:
        noise = rng.standard_normal(size)
    loadings = np.column_stack([SUMS, SUMS.sum(axis=1)])
    return (loadings / np.linalg.norm(loadings, axis=1, keepdims=True)) @ noise


def over_windows(noise, origins, steps):
    """Add up noise from each origin to each step, so that overlapping windows share it."""
    in_window = noise[..., np.arange(origins)[:, None] + np.arange(steps)]
    return in_window.cumsum(axis=-1) / np.arange(1, steps + 1) ** 0.5


def backtests(kind, origins, steps):
    """A frame of a total, two groups and six parts for each run, and its tags."""
    rng = np.random.default_rng([origins, steps])

    def window_errors(kind):
        noise = shocks(rng, (RUNS, origins + steps), kind)
        if kind == "sparse":
            return noise[..., np.arange(origins)[:, None] + np.arange(steps)]
        return over_windows(noise, origins, steps)

    ids, origin, step = np.indices((RUNS * len(SUMS), origins, steps)).reshape(3, -1)
    columns = {"y": window_errors(kind)}
    for model, variance in OWN_VARIANCES.items():
        columns[model] = variance**0.5 * window_errors("normal" if kind == "sparse" else kind)
    if kind == "drifting":
        # Each model has spells of good and poor skill, which outlast a short backtest.
        for model in OWN_VARIANCES:
            spells = lfilter([0.19**0.5], [1, -0.9], rng.standard_normal((RUNS, origins + 50)))
            columns[model] *= np.exp(0.25 * spells[:, None, 50:, None] - 0.25**2)
    sizes = SUMS.sum(axis=1)[:, None, None]
    frame = pd.DataFrame({"unique_id": ids, "cutoff": origin, "ds": origin + step + 1})
    frame = frame.assign(**{name: (sizes * values).ravel() for name, values in columns.items()})
    if kind == "ragged":
        # All but the total lose up to a third of their origins, at the start or at the end.
        lost = rng.integers(-(origins // 3), origins // 3 + 1, (RUNS, len(SUMS)))
        lost[:, 0] = 0
        frame = frame[(origin >= lost.ravel()[ids]) & (origin < origins + lost.ravel()[ids])]
    return frame, dict(enumerate(np.arange(RUNS * len(SUMS)).reshape(RUNS, -1)))


def claims(table, models, confidence=95):
    """Whether, in each run, the interval of the best of these models favours it."""
    best = table[models].to_numpy().argmin(axis=1)
    upper = table[[f"{model}-hi-{confidence}" for model in models]].to_numpy()
    return upper[np.arange(len(best)), best] < 1


def rates(kind, origins, steps):
    """The shares of runs with each outcome, for each average."""
    frame, tags = backtests(kind, origins, steps)
    with quiet():
        scores = HierarchicalEvaluation(["mse"]).score(frame, None, tags, benchmark="base")
        # The allowance for five models is the interval at 98%.
        plain, strict = (scores.table(agg=["gmean", "pooled"], confidence=c) for c in (95, 98))
    table = plain.join(strict.filter(like="-98")).query("level != 'Overall'")
    outcomes = {
        "false gain, 1 model": claims(table, EQUALS[:1]),
        "false gain, 2 models": claims(table, EQUALS[:2]),
        "false gain, 5 models": claims(table, EQUALS, 98),
        "missed 1": (table["E1-lo-95"] > 1) | (table["E1-hi-95"] < 1),
        "missed 0.5": (table["P-lo-95"] > 0.5) | (table["P-hi-95"] < 0.5),
        "no interval": table["P-lo-95"].isna(),
        "found, 1 model": claims(table, ["P"]),
        "found, 5 models": claims(table, ["P", *EQUALS[1:]], 98),
    }
    shares = pd.DataFrame(outcomes).groupby(table["metric"]).mean().round(6)
    print(shares.T)
    return shares


@pytest.mark.parametrize("steps", [1, 3])
@pytest.mark.parametrize("origins", [4, 6, 12, 24, 60])
@pytest.mark.parametrize("kind", ["normal", "skewed", "sparse", "ragged"])
def test_error_rates_and_power(kind, origins, steps):
    shares = rates(kind, origins, steps)
    assert shares.filter(like="false gain").max(axis=None) <= 0.07
    assert shares.filter(like="missed").max(axis=None) <= 0.10
    assert shares["no interval"].max() <= 0.05
    assert (shares["found, 1 model"] > shares["false gain, 1 model"]).all()
    if origins == 60 and kind != "skewed":
        assert shares.loc["mse-scaled-gmean", "found, 1 model"] >= 0.8


@pytest.mark.parametrize("origins", [12, 60])
def test_skill_that_drifts_is_the_weak_spot(origins):
    assert 0.07 < rates("drifting", origins, 3).filter(like="false gain").max(axis=None) <= 0.24


@pytest.mark.parametrize(
    ("correlation", "lingers", "least"),
    [(0.3, False, 0.7), (0.5, False, 0.6), (0.3, True, 0.55), (0.5, True, 0.35)],
)
def test_a_halved_error_is_found_in_a_year_of_three_step_forecasts(correlation, lingers, least):
    """Twenty series. A model's own error is new at each origin, or lingers like the outcome's."""
    rng, series, origins, steps = np.random.default_rng(0), 20, 12, 3
    ids, origin, step = np.indices((RUNS * series, origins, steps)).reshape(3, -1)

    def errors(lingers):
        size = (origins + steps,) if lingers else (origins, steps)
        noise = correlation**0.5 * rng.standard_normal((RUNS, 1, *size))
        noise = noise + (1 - correlation) ** 0.5 * rng.standard_normal((RUNS, series, *size))
        return (over_windows(noise, origins, steps) if lingers else noise).ravel()

    frame = pd.DataFrame({"unique_id": ids, "cutoff": origin, "ds": origin + step + 1})
    frame["y"] = errors(lingers=True)
    for model in ("base", "P", "E1"):
        frame[model] = OWN_VARIANCES[model] ** 0.5 * errors(lingers)
    tags = dict(enumerate(np.arange(RUNS * series).reshape(RUNS, -1)))
    with quiet():
        table = HierarchicalEvaluation(["mse"]).evaluate(
            frame, None, tags, benchmark="base", confidence=95
        )[:-1]
    found, false = claims(table, ["P"]).mean(), claims(table, ["E1"]).mean()
    print(f"found {found:.1%}, false gain {false:.1%}")
    assert found >= least
    assert false <= 0.07
