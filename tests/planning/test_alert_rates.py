import numpy as np
import pandas as pd
import pytest
from scipy import stats

from hiereval import review
from hiereval.planning.alerts import is_biased, is_lately_worse

pytestmark = pytest.mark.simulation
DRAWS = {
    "normal": lambda rng, shape: rng.normal(size=shape),
    "heavy tails": lambda rng, shape: rng.standard_t(4, shape),
}


def errors(rng, shape, h, draw=DRAWS["normal"]):
    """Errors h steps ahead, with the origins last. Neighbours share all but one of their shocks."""
    shocks = draw(rng, (*shape[:-1], shape[-1] + h - 1))
    return np.lib.stride_tricks.sliding_window_view(shocks, h, axis=-1).sum(axis=-1) / h**0.5


def alert_rate(origins, series, h, draw, lately=1.0, runs=2000):
    """How often the second of two equal stages alerts, with its last errors times `lately`."""
    rng, shape = np.random.default_rng(0), (runs, series, origins)
    shared = errors(rng, shape, h, draw)
    first, last = (np.abs(shared + errors(rng, shape, h, draw)).sum(axis=1) for _ in range(2))
    last[:, -3:] *= lately
    totals = first.sum(axis=1, keepdims=True), last.sum(axis=1, keepdims=True)
    without = np.log((totals[1] - last) / (totals[0] - first))
    return is_lately_worse(
        origins * np.log(totals[1] / totals[0]) - (origins - 1) * without, h
    ).mean()


@pytest.mark.parametrize("draw", DRAWS.values(), ids=DRAWS)
@pytest.mark.parametrize("h", [1, 2, 4])
@pytest.mark.parametrize(("origins", "series"), [(12, 1), (12, 10), (24, 1), (24, 10)])
def test_false_alerts_are_rare(origins, series, h, draw):
    assert alert_rate(origins, series, h, draw) < 0.04


def test_a_doubled_squared_error_is_often_found_but_not_always():
    assert 0.3 < alert_rate(24, 20, 1, DRAWS["normal"], lately=2**0.5) < 0.9


@pytest.mark.parametrize("draw", DRAWS.values(), ids=DRAWS)
@pytest.mark.parametrize("h", [1, 2, 4])
def test_few_of_the_series_flagged_as_biased_are_not(h, draw):
    rng, has_bias = np.random.default_rng(0), np.arange(200) < 20
    runs = errors(rng, (100, 200, 24), h, draw) + 3 * has_bias[:, None]
    flags = np.array([is_biased(run, np.full(200, 24), h) for run in runs]) == 1
    false_shares = flags[:, ~has_bias].sum(axis=1) / np.maximum(flags.sum(axis=1), 1)
    assert false_shares.mean() < 0.05
    assert flags[:, has_bias].mean() > 0.3


def test_a_review_of_unbiased_plans_flags_none_where_a_t_test_flags_many():
    rng, items, origins = np.random.default_rng(0), 500, 24
    misses = errors(rng, (items, origins), h=4)
    keys = {"sku": np.arange(items).repeat(origins), "ds": np.tile(np.arange(origins) + 4, items)}
    sales = pd.DataFrame(keys | {"y": 100.0})
    plans = pd.DataFrame(keys | {"cutoff": keys["ds"] - 4, "plan": 100 + misses.ravel()})
    flags = review(plans, sales, ["sku"], stages=["plan"]).series["is_biased"]
    assert (flags.count(), flags.sum()) == (items, 0)
    plain = stats.false_discovery_control(stats.ttest_1samp(misses, 0, axis=1).pvalue)
    assert (plain < 0.05).sum() > 50
