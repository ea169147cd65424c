"""The real output of forecasting libraries, where they are installed."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, close, warns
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


DAYS = pd.date_range("2024-01-01", periods=40)
SALES = pd.Series(np.random.default_rng(0).normal(10, 1, 40), DAYS, name="y")
OBSERVED = SALES.rename_axis("ds").reset_index().assign(unique_id="series")


def table_of(forecasts, metrics=("mae",), **options):
    """The overall scores of one series' forecasts, as a dict of model to list."""
    evaluation = HierarchicalEvaluation(metrics)
    table = evaluation.evaluate(as_forecasts(forecasts), OBSERVED, None, OBSERVED, **options)
    return table[table["level"] == "Overall"].drop(columns=["level", "metric"]).to_dict("list")


def mean_error(forecast):
    return np.abs(np.asarray(forecast) - SALES[-len(forecast) :]).mean()


def test_prophets_components_and_bounds_are_no_models():
    prophet = pytest.importorskip("prophet")
    frame = OBSERVED.assign(price=np.arange(40.0) % 3)
    fair = pd.DataFrame({"holiday": "fair", "ds": DAYS[[4]]})
    model = prophet.Prophet(holidays=fair, uncertainty_samples=20).add_regressor("price")
    forecast = model.fit(frame[:-4]).predict(frame[-4:])
    with warns("bounds with no level: 'yhat_lower', 'yhat_upper'"):
        assert table_of(forecast) == {"yhat": close([mean_error(forecast["yhat"])])}
    named = forecast.rename(columns={"yhat_lower": "yhat-lo-80", "yhat_upper": "yhat-hi-80"})
    width = (forecast["yhat_upper"] - forecast["yhat_lower"]).mean()
    assert table_of({"Prophet": named}, ["interval_width"]) == {"Prophet": close([width])}


def test_statsmodels_summary_frame_is_one_model():
    arima = pytest.importorskip("statsmodels.tsa.arima.model")
    summary = arima.ARIMA(SALES[:-4]).fit().get_forecast(4).summary_frame()
    with warns("'ARIMA-lo-80' and 'ARIMA-hi-80'"):
        assert table_of({"ARIMA": summary}) == {"ARIMA": close([mean_error(summary["mean"])])}


@pytest.mark.filterwarnings("ignore:::skforecast")
def test_skforecasts_folds_quantiles_and_bootstraps_are_read():
    recursive = pytest.importorskip("skforecast.recursive")
    from skforecast.model_selection import TimeSeriesFold, backtesting_forecaster
    from sklearn.linear_model import Ridge

    forecaster, folds = recursive.ForecasterRecursive(Ridge(), lags=2), TimeSeriesFold(2, 36)
    backtest = backtesting_forecaster(
        forecaster, SALES, folds, "mean_absolute_error", n_jobs=1, show_progress=False
    )[1]
    naive = mean_error(np.repeat(SALES.iloc[[35, 37]], 2))
    assert table_of(backtest, benchmark="Naive")["pred"] == close(
        [mean_error(backtest["pred"]) / naive]
    )

    forecaster.fit(SALES[:-4], store_in_sample_residuals=True)
    quantiles, paths = (
        forecaster.predict_quantiles(4),
        forecaster.predict_bootstrapping(4, n_boot=5),
    )
    assert table_of({"Q": quantiles, "B": paths}) == {
        "Q": close([mean_error(quantiles["q_0.5"])]),
        "B": close([mean_error(paths.mean(axis=1))]),
    }


def test_darts_samples_and_parameters_are_one_model_each():
    darts = pytest.importorskip("darts")
    from darts.utils.likelihood_models.base import likelihood_component_names

    def frame(values, names):
        return darts.TimeSeries.from_times_and_values(
            DAYS[-4:], values, columns=names
        ).to_dataframe()

    draws = np.random.default_rng(1).normal(10, 1, (4, 3))
    frames = {
        "samples": frame(draws[:, None], ["y"]),
        "normal": frame(draws[:, :2], likelihood_component_names(["y"], ["mu", "sigma"])),
    }
    assert table_of(frames) == {
        "samples": close([mean_error(draws.mean(axis=1))]),
        "normal": close([mean_error(draws[:, 0])]),
    }
