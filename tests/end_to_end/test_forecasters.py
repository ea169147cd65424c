"""The real output of statsforecast, mlforecast and sktime, where they are installed."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, close
from hierarchicalforecast.core import HierarchicalReconciliation
from hierarchicalforecast.methods import MinTrace
from hierarchicalforecast.utils import aggregate

from hiereval import HierarchicalEvaluation, as_forecasts, coherence, reconcile_backtest, sum_up

SPEC = ["region", "store"]
MONTHS = pd.date_range("2020-01-01", periods=36, freq="MS")
BOTTOM = pd.DataFrame({"region": list("NNSS"), "store": list("abcd")}).merge(
    pd.DataFrame({"ds": MONTHS}), how="cross"
)
BOTTOM["y"] = np.random.default_rng(0).gamma(20, size=len(BOTTOM))
ACTUALS, S_DF, TAGS = aggregate(
    BOTTOM.assign(top="T"), [["top"], ["top", "region"], ["top", *SPEC]]
)
WINDOWS = {"h": 2, "n_windows": 3, "step_size": 1, "fitted": True}


def statsforecast_backtest(actuals):
    library = pytest.importorskip("statsforecast")
    models = pytest.importorskip("statsforecast.models")
    forecaster = library.StatsForecast(
        [models.Naive(), models.SimpleExponentialSmoothing(0.3)], freq="MS"
    )
    backtest = forecaster.cross_validation(df=actuals, **WINDOWS)
    return backtest, forecaster.cross_validation_fitted_values()


def mlforecast_backtest(actuals, **options):
    library = pytest.importorskip("mlforecast")
    from sklearn.linear_model import Ridge

    forecaster = library.MLForecast([Ridge()], freq="MS", lags=[1, 2])
    backtest = forecaster.cross_validation(actuals, **WINDOWS, **options)
    return backtest, forecaster.cross_validation_fitted_values()


@pytest.mark.parametrize("freq", ["MS", "W-MON", "B"])
@pytest.mark.parametrize(("h", "step_size"), [(3, 1), (2, 6), (1, 7)])
def test_windows_that_overlap_or_lie_apart_on_ragged_series_give_no_warning(freq, h, step_size):
    library = pytest.importorskip("statsforecast")
    models = pytest.importorskip("statsforecast.models")
    times = pd.date_range("2020-01-01", periods=40, freq=freq)
    actuals = pd.concat(
        pd.DataFrame({"unique_id": name, "ds": times[:end], "y": 0.1 * np.arange(end)})
        for name, end in (("007", 40), ("120", 37))
    )
    forecaster = library.StatsForecast([models.Naive()], freq=freq)
    backtest = forecaster.cross_validation(df=actuals, h=h, step_size=step_size, n_windows=3)
    scored = actuals.merge(backtest[["unique_id", "ds"]].drop_duplicates())
    # On a straight line, the naive forecast is off by one scale for each step.
    for metric, scale, test, past in (
        ("mase", 1, None, actuals),
        ("mae", 0.1, None, None),
        ("mae", 0.1, scored, None),
    ):
        table = HierarchicalEvaluation([metric]).evaluate(backtest, test, None, past, by="horizon")
        assert table["horizon"].tolist() == list(range(1, h + 1))
        assert table["Naive"].tolist() == close(list(scale * table["horizon"]), rel=1e-4)


def mint():
    return HierarchicalReconciliation([MinTrace("mint_shrink")])


def reconciled(backtest, fitted):
    return reconcile_backtest(mint(), backtest, TAGS, S_DF, fitted)


each_library = pytest.mark.parametrize("run", [statsforecast_backtest, mlforecast_backtest])


@each_library
def test_a_backtest_is_reconciled_as_each_origin_is_alone(run):
    backtest, fitted = run(ACTUALS)
    result = reconciled(backtest, fitted)
    key = "fold" if "fold" in fitted else "cutoff"
    for (_, window), (_, own) in zip(backtest.groupby("cutoff"), fitted.groupby(key), strict=True):
        alone = mint().reconcile(window.drop(columns="cutoff"), TAGS, S_DF, own.drop(columns=key))
        together = result[result["cutoff"] == window["cutoff"].iloc[0]].reset_index(drop=True)
        pd.testing.assert_frame_equal(together[alone.columns], alone)
    gaps = coherence(result, S_DF, TAGS).query("metric == 'max_gap'").filter(like="MinTrace")
    assert gaps.to_numpy().max() < 1e-9


@each_library
def test_data_after_an_origin_changes_nothing_at_that_origin(run):
    before = reconciled(*run(ACTUALS))
    is_first = before["cutoff"] == (origin := before["cutoff"].min())
    changed = ACTUALS.assign(y=ACTUALS["y"].mask(ACTUALS["ds"] > origin, ACTUALS["y"] * 3))
    before, after = (frame.filter(like="MinTrace") for frame in (before, reconciled(*run(changed))))
    pd.testing.assert_frame_equal(after[is_first], before[is_first], check_exact=True)
    assert (after[~is_first] != before[~is_first]).all(axis=None)


def test_direct_models_are_reconciled_with_their_one_step_residuals():
    direct = reconciled(*mlforecast_backtest(ACTUALS, max_horizon=2))
    recursive = reconciled(*mlforecast_backtest(ACTUALS))
    # The first step's model is the same either way.
    pd.testing.assert_frame_equal(direct[::2], recursive[::2], rtol=1e-5)


@cache
def sktime_forecaster():
    pytest.importorskip("sktime")
    from sktime.forecasting.naive import NaiveForecaster
    from sktime.transformations.hierarchical.aggregate import Aggregator

    train = BOTTOM[BOTTOM["ds"] < MONTHS[-2]].assign(ds=lambda frame: frame["ds"].dt.to_period("M"))
    summed = Aggregator().fit_transform(train.set_index([*SPEC, "ds"]))
    return NaiveForecaster().fit(summed, fh=[1, 2])


@pytest.mark.parametrize(
    ("method", "argument"),
    [("predict_quantiles", {"alpha": [0.1, 0.9]}), ("predict_interval", {"coverage": 0.8})],
)
def test_sktimes_hierarchy_gives_the_table_of_the_plain_frame(method, argument):
    forecaster = sktime_forecaster()
    point, bounds = forecaster.predict(), getattr(forecaster, method)(**argument)
    ids = ["/".join(n for n in key[:2] if n != "__total") or "Total" for key in point.index]
    plain = pd.DataFrame(
        {"unique_id": ids, "ds": point.index.get_level_values("ds").to_timestamp()}
    )
    plain[["Naive1", "Naive1-lo-80", "Naive1-hi-80"]] = np.hstack([point, bounds])
    made = {name: name.removeprefix("T/") if name != "T" else "Total" for name in S_DF["unique_id"]}
    actuals = ACTUALS.assign(unique_id=ACTUALS["unique_id"].map(made))

    forecasts = as_forecasts({"Naive1": pd.concat([point, bounds], axis=1)})
    Y_hat_df, Y_df, tags = sum_up(forecasts, BOTTOM, SPEC)
    evaluate = HierarchicalEvaluation(["mase", "mqloss"]).evaluate
    assert_same(evaluate(Y_hat_df, Y_df, tags, Y_df), evaluate(plain, actuals, tags, actuals))


def test_sktimes_single_series_has_neither_id_nor_names():
    pytest.importorskip("sktime")
    from sktime.forecasting.naive import NaiveForecaster

    forecaster = NaiveForecaster().fit(pd.Series([1.0, 2, 4, 3]), fh=[1, 2])
    assert as_forecasts(forecaster.predict()).to_numpy().tolist() == [
        ["series", 4, 3],
        ["series", 5, 3],
    ]
    median = as_forecasts(forecaster.predict_quantiles(alpha=[0.1, 0.5, 0.9]))["forecast-median"]
    assert median.tolist() == close([3, 3])
