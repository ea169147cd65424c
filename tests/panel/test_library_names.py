"""Other libraries' bounds, samples, parameters and indexes are no models, at any entry point."""

import numpy as np
import pandas as pd
import pytest
from helpers import KINDS, as_kind, close, evaluate, overall, quiet, to_pandas, warns

from hiereval import EvaluationError, HierarchicalEvaluation, as_forecasts, sum_up

every_kind = pytest.mark.parametrize("kind", KINDS)


def tens(columns):
    """Two series of two steps whose actuals are 10, with these columns."""
    return pd.DataFrame({"unique_id": list("AABB"), "ds": [1, 2] * 2, "y": 10.0} | columns)


def scores(frame, metric="mae", **arguments):
    table = to_pandas(evaluate([metric], frame, **arguments))
    return table.drop(columns=["level", "metric"]).iloc[-1].to_dict()


BOUNDS_WITHOUT_LEVEL = [
    ("yhat", "yhat_lower", "yhat_upper"),
    ("pred", "lower_bound", "upper_bound"),
    ("FORECAST", "LOWER_BOUND", "UPPER_BOUND"),
    ("mean", "mean_ci_lower", "mean_ci_upper"),
    ("mean", "pi_lower", "pi_upper"),
    ("predicted_mean", "lower y", "upper y"),
    ("forecast_value", "prediction_interval_lower_bound", "prediction_interval_upper_bound"),
    ("predicted_sales.value", "predicted_sales.lower_bound", "predicted_sales.upper_bound"),
    (".value", ".conf_lo", ".conf_hi"),
    ("fit", "lwr", "upr"),
    ("Plan", "PlanLow", "PlanHigh"),
    ("M", "M_lower_5", "M_upper_95"),
    ("M", "M_lower_5%", "M_upper_5%"),
]


@pytest.mark.advice("bounds_without_level")
@pytest.mark.parametrize(("point", "lower", "upper"), BOUNDS_WITHOUT_LEVEL)
def test_bounds_with_no_level_are_scored_once_their_names_give_it(point, lower, upper):
    frame = tens({point: 13, lower: 9, upper: 17})
    with warns("bounds with no level") as caught:
        assert scores(frame) == {point: 3}
    advised = f"{point}-lo-80", f"{point}-hi-80"
    assert "{!r} and {!r}".format(*advised) in str(caught[0].message)
    named = frame.rename(columns=dict(zip((lower, upper), advised, strict=True)))
    assert scores(named, "interval_width") == {point: 8}
    with warns("'X-lo-80' and 'X-hi-80'"):
        assert scores(as_forecasts({"X": frame})) == {"X": 3}
    assert scores(frame, models=[lower]) == {lower: 1}


@pytest.mark.parametrize(
    ("point", "lower", "upper"),
    [
        ("Point Forecast", "Lo 80", "Hi 80"),
        ("Point.Forecast", "Lo.80", "Hi.80"),
        (".mean", "80%_lower", "80%_upper"),
        ("ETS", "ETS_lower_80", "ETS_upper_80"),
        ("FORECAST", "L80", "U80"),
        ("mean", "p10", "p90"),
        ("pred", "q_0.1", "q_0.9"),
        ("lgbm", "lgbm_P10", "lgbm_P90"),
        ("yhat1", "yhat1 10.0%", "yhat1 90.0%"),
        ("timesfm", "timesfm-q-0.1", "timesfm-q-0.9"),
    ],
)
def test_bounds_and_quantiles_that_name_their_level_are_read(point, lower, upper):
    frame = tens({point: 13, lower: 6, upper: 14})
    # The mean of 0.1 · (10 − 6) and 0.1 · (14 − 10).
    assert scores(frame, "mqloss") == close({point: 0.4})
    assert scores(as_forecasts({"X": frame}), "mqloss") == close({"X": 0.4})


def test_quantiles_alone_are_one_model_whose_point_is_the_median():
    assert scores(tens({"p10": 6, "p50": 11, "p90": 14})) == {"forecast": 1}
    assert scores(tens({"mean": 12, "p0": 6, "p50": 11, "p100": 14})) == {"mean": 2}


@pytest.mark.parametrize(
    "names",
    [
        ["ets-log", "lgbm-high", "lgbm-low"],
        ["p1", "p2", "q4"],
        ["lgbm_s1", "lgbm_s2"],
        ["VAR", "H", "trend"],
        ["ses_0.1", "ses_0.9"],
        ["upper_level", "model_alpha", "model_beta"],
        ["ets", "ets-marginal"],
    ],
)
def test_models_with_similar_names_stay_models(names):
    frame = tens(dict.fromkeys(names, 12.0))
    assert scores(frame) == scores(as_forecasts(frame)) == dict.fromkeys(names, 2)


@every_kind
@pytest.mark.parametrize("stem", ["y_s", "pred_boot_", "M-sample-"])
def test_samples_alone_are_one_model_whose_point_is_their_mean(kind, stem):
    frame = as_kind(tens({f"{stem}{n}": value for n, value in enumerate([6, 13, 17])}), kind)
    for forecasts in (frame, as_forecasts(frame)):
        assert list(scores(forecasts).values()) == [2]
        # The mean error of 14 / 3, less half the mean distance between two of the samples.
        assert list(scores(forecasts, "crps").values()) == close([14 / 3 - 44 / 9 / 2])


@pytest.mark.parametrize(
    ("point", "other"),
    [
        ("y_mu", "y_sigma"),
        ("y_mu", "y_b"),
        ("loc", "scale"),
        ("mean", "mean_se"),
        ("forecast_value", "standard_error"),
        ("forecast_value", "confidence_level"),
        ("M", "__null_dask_index__"),
        ("M", "forecast_horizon"),
        ("M", "horizon_origin"),
        ("M", ".id"),
    ],
)
def test_parameters_and_indexes_are_models_only_by_name(point, other):
    frame = tens({point: 13, other: 7.5})
    with warns(f"bookkeeping or parameters: '{other}'"):
        assert scores(frame) == {point: 3}
    assert scores(frame, models=[other]) == {other: 2.5}
    with quiet():
        assert scores(as_forecasts({"X": frame})) == {"X": 3}
        summed = sum_up(frame, None, ["unique_id"])[0]
    assert other not in summed


@pytest.mark.parametrize("names", [["y_r", "y_p"], ["__null_dask_index__"]])
def test_parameters_and_indexes_are_no_last_resort(names):
    with pytest.raises(EvaluationError, match="no model to score"):
        evaluate(["mae"], tens(dict.fromkeys(names, 1.0)))


def test_prophets_terms_are_known_by_name_or_by_their_place_before_yhat():
    terms = dict.fromkeys(["trend", "additive_terms", "fair", "price", "weekly"], 10.0)
    frame = tens({"ETS": 12} | terms | {"yhat": 13, "xgb": 11})
    assert scores(frame) == scores(as_forecasts(frame)) == {"ETS": 2, "yhat": 3, "xgb": 1}
    assert "xgb" in scores(frame.drop(columns=["fair", "price"]).sort_index(axis=1))


@pytest.mark.advice("probably_features")
@every_kind
def test_a_feature_is_scored_with_a_warning_unless_the_models_are_named(kind):
    actuals = tens({"price": 9, "rain": 4})
    frames = [as_kind(frame, kind) for frame in (actuals.assign(m=13).drop(columns="y"), actuals)]
    evaluation = HierarchicalEvaluation(["mae"])
    with warns("probably not forecasts.*'price', 'rain'"):
        assert overall(to_pandas(evaluation.evaluate(*frames, None)), "rain") == [6]
    assert overall(to_pandas(evaluation.evaluate(*frames, None, models=["m"])), "m") == [3]


def test_models_that_the_actuals_frame_holds_too_are_no_features():
    base, evaluation = tens({"m": 13}), HierarchicalEvaluation(["mae"])
    for forecasts in (base, base.assign(**{"m/BottomUp": 12})):
        assert overall(evaluation.evaluate(forecasts, base, None), "m") == [3]


@pytest.mark.advice("unread_windows")
@pytest.mark.parametrize(
    ("column", "values", "argument"),
    [
        ("window", [0, 1], "window_col"),
        ("horizon", [1, 1], "lag_col"),
        ("snapshot", [3, 4], "snapshot_col"),
    ],
)
def test_windows_that_do_not_overlap_are_not_taken_for_one_in_silence(column, values, argument):
    actuals = pd.DataFrame({"unique_id": "A", "ds": np.arange(1, 5), "y": [40.0, 50, 95, 100]})
    frame = actuals[2:].assign(P=[85, 110], **{column: values})
    with warns(f"'{column}' shows.*several windows.*{argument}"):
        evaluate(["mae"], frame, models=["P"])
    with warns(f"several windows.*{argument}"):
        as_forecasts(frame)
    read = as_forecasts(frame, **{argument: column})
    assert overall(evaluate(["mae"], read, None, actuals, benchmark="Naive")) == close([0.4])


@every_kind
def test_labels_and_weights_pass_through_as_forecasts(kind):
    rows = [tens({"model": name, "value": [11, 13] * 2, "promo": [0, 1] * 2}) for name in "ab"]
    frame, options = pd.concat(rows).assign(w=lambda f: 3.0 - 2 * f["promo"]), {"weight_col": "w"}
    options["group_cols"] = ["promo"]
    result = as_forecasts(as_kind(frame, kind), model_col="model", **options)
    assert scores(result, **options) == {"a": 1.5, "b": 1.5}
    with pytest.raises(EvaluationError, match="differ in 'w'"):
        as_forecasts(frame.assign(w=np.arange(8.0)), model_col="model", **options)


@pytest.mark.parametrize(
    ("column", "values"),
    [
        ("window", [0, 0, 0, 1]),
        ("forecast_date", ["2024-01-01"] * 3 + ["2024-02-01"]),
        ("lag", [2, 2, 2, 2]),
    ],
)
def test_unread_windows_are_found_in_any_series(column, values):
    keys = {"unique_id": list("ABBB"), "ds": [1, 1, 2, 3], "y": 10.0, "M": 12.0}
    frame = pd.DataFrame(keys | {column: values})
    with warns(f"'{column}' shows that a series has several windows"):
        as_forecasts(frame)
    with warns(f"'{column}' shows that a series has several windows"):
        evaluate(["mae"], frame, models=["M"])


@pytest.mark.parametrize("columns", [{"horizon": 2}, {"h": [1, 2] * 2}, {"window": [0, 0, 1, 1]}])
def test_one_window_for_each_series_gives_no_warning(columns):
    assert scores(as_forecasts(tens({"M": 12} | columns))) == {"M": 2}


@pytest.mark.advice("ambiguous_names")
@pytest.mark.parametrize(
    ("model", "others"),
    [
        ("ets", ["ets_sd"]),
        ("arima", ["arima_var"]),
        ("lgbm", ["lgbm_q75"]),
        ("lgbm", ["lgbm_s0", "lgbm_s1"]),
        ("croston", ["croston_p0.1", "croston_p0.5"]),
        ("yhat", ["trend"]),
    ],
)
def test_a_name_that_may_be_a_models_is_not_taken_for_a_part_in_silence(model, others):
    frame = tens({model: 13.0} | dict.fromkeys(others, 12.0))
    for read in (scores, as_forecasts, lambda f: sum_up(f, None, ["unique_id"])):
        with quiet(), warns(f"may be models: '{others[0]}'"):
            read(frame)
    renamed = frame.rename(columns={name: f"{name}_model" for name in others})
    assert scores(as_forecasts(renamed)) == {model: 3} | {f"{n}_model": 2 for n in others}
    assert scores(frame, models=others) == dict.fromkeys(others, 2)


@pytest.mark.parametrize("name", ["lead", "step", "window"])
def test_floats_under_a_counters_name_are_kept(name):
    forecasts = as_forecasts(tens({"M": 13, name: 12.0}))
    assert scores(forecasts, models=[name]) == {name: 2}


@pytest.mark.parametrize(
    "names",
    [
        ("mean", "2.5%", "97.5%"),
        ("M", "M_q025", "M_q975"),
        ("prediction", "prediction_2.5", "prediction_97.5"),
    ],
)
def test_the_quantiles_of_a_95_percent_interval_are_read(names):
    frame = tens(dict(zip(names, (13, 6, 14), strict=True)))
    assert scores(frame, "mqloss") == close({names[0]: 0.025 * 4})


def test_an_unread_fold_gives_the_same_one_warning_on_a_cluster(spread):
    frame = tens({"M": 12.0, "fold": [0, 1] * 2})
    for forecasts in (frame, spread(frame)):
        with warns("'fold' shows") as caught:
            assert scores(forecasts, models=["M"]) == {"M": 2}
        assert "".join(str(warning.message) for warning in caught).count("'fold' shows") == 1
    assert scores(spread(frame.assign(fold=0)), models=["M"]) == {"M": 2}


@pytest.mark.parametrize("name", ["yhat_lower", "y_upper", "y_sigma", "pred_sd"])
def test_a_bound_or_a_spread_is_no_model_after_its_point_forecast_was_renamed(name):
    with warns(f"'{name}'. They are not scored"):
        assert scores(tens({"Prophet": 13, name: 9})) == {"Prophet": 3}
