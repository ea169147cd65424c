"""Each origin is reconciled with its own past."""

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
import pytest
from helpers import KINDS, as_kind, close, long, to_pandas, warns
from hierarchicalforecast.core import HierarchicalReconciliation
from hierarchicalforecast.methods import BottomUp, MinTrace

from hiereval import EvaluationError, reconcile_backtest
from hiereval.diagnostics import collect_diagnostics

S_DF = pd.DataFrame({"unique_id": ["T", "A", "B"], "A": [1.0, 1, 0], "B": [1.0, 0, 1]})
TAGS = {"total": np.array(["T"]), "parts": np.array(["A", "B"])}
# Residuals at times 1 to 4. Their mean squares are 1, 1, 1 up to time 2, and then 5, 1, 1.
FITTED = long(y=dict.fromkeys("TAB", (0,) * 4), P={"T": [1, 1, 3, -3], "A": [1] * 4, "B": [-1] * 4})
BACKTEST = pd.concat(
    long(cutoff + 1, y={"B": [2], "T": [3], "A": [1]}, P={"B": [0], "T": [21], "A": [0]}).assign(
        cutoff=cutoff
    )
    for cutoff in (4, 2)
)


class Recorder:
    """A reconciler that keeps what it was shown."""

    def __init__(self):
        self.calls = []

    def reconcile(self, Y_hat_df, **arguments):
        self.calls.append(arguments | {"Y_hat_df": Y_hat_df})
        return Y_hat_df

    def last_times(self):
        return [nw.from_native(call["Y_df"])["ds"].max() for call in self.calls]


@pytest.mark.parametrize("kind", ["pandas", "polars"])
@pytest.mark.parametrize("key", [None, "cutoff", "fold"])
def test_each_origin_is_weighted_by_its_own_residuals(kind, key):
    fitted = FITTED
    if key == "cutoff":
        fitted = pd.concat(FITTED.assign(cutoff=cutoff) for cutoff in (2, 4))
    if key == "fold":
        fitted = pd.concat([FITTED.assign(fold=0), FITTED[FITTED["ds"] <= 2].assign(fold=1)])
    frames = [as_kind(frame, kind) for frame in (BACKTEST, S_DF, fitted)]
    reconciler = HierarchicalReconciliation([MinTrace("wls_var")])
    result = reconcile_backtest(reconciler, frames[0], TAGS, *frames[1:])
    assert type(result) is type(frames[0])
    result = to_pandas(result)
    # Each part takes its share of the variances, 1/3 and then 1/7, of the gap of 21.
    assert result.iloc[:, -1].tolist() == close([14, 7, 7, 6, 3, 3], rel=1e-6)
    assert result["cutoff"].tolist() == [2, 2, 2, 4, 4, 4]
    assert result["y"].tolist() == [3, 1, 2] * 2


@pytest.mark.parametrize("kind", KINDS)
def test_the_reconciler_sees_no_actual_of_a_forecast_and_no_later_row(kind):
    recorder, frame = Recorder(), as_kind(BACKTEST.assign(h=1), kind)
    reconcile_backtest(recorder, frame, TAGS, S_DF, as_kind(FITTED, kind), level=[80])
    assert recorder.last_times() == [2, 4]
    assert list(to_pandas(recorder.calls[0]["Y_hat_df"])) == ["unique_id", "ds", "P"]
    assert recorder.calls[0]["level"] == [80]


def test_a_cutoff_inside_a_month_does_not_see_that_month():
    recorder, months = Recorder(), pd.date_range("2024-03-01", periods=4, freq="MS")
    fitted = pd.DataFrame({"unique_id": "T", "ds": months, "y": 1.0, "P": 1.0})
    cutoffs = pd.to_datetime(["2024-05-01", "2024-05-10", "2024-05-31"])
    reconcile_backtest(recorder, fitted.iloc[[3] * 3].assign(cutoff=cutoffs), TAGS, S_DF, fitted)
    assert [time.month for time in recorder.last_times()] == [5, 4, 5]


def test_key_columns_may_have_other_names_and_progress_goes_to_stderr(capsys):
    names = {"unique_id": "item", "ds": "day", "y": "units", "cutoff": "origin"}
    frame, S_df = BACKTEST.rename(columns=names), S_DF.rename(columns=names)
    keys = {"id_col": "item", "time_col": "day", "target_col": "units", "cutoff_col": "origin"}
    reconciler = HierarchicalReconciliation([BottomUp()])
    result = reconcile_backtest(reconciler, frame, TAGS, S_df, **keys)
    assert list(result) == ["item", "day", "origin", "units", "P", "P/BottomUp"]
    assert capsys.readouterr() == ("", "")
    reconcile_backtest(reconciler, frame, TAGS, S_df, progress=True, **keys)
    assert "Reconciling" in capsys.readouterr().err


def test_what_an_origin_lacks_is_named():
    reconciler = HierarchicalReconciliation([BottomUp()])
    for fitted in (FITTED.assign(cutoff=4), FITTED.assign(fold=0)):
        with pytest.raises(EvaluationError, match="no fitted values for the cutoff 2"):
            reconcile_backtest(reconciler, BACKTEST, TAGS, S_DF, fitted)
    with pytest.raises(EvaluationError, match="from the cutoff 2 cannot be reconciled"):
        reconcile_backtest(reconciler, BACKTEST[:-1], TAGS, S_DF)
    with warns("no fitted values for 'Q'"):
        reconcile_backtest(reconciler, BACKTEST.assign(Q=1.0), TAGS, S_DF, FITTED)


@pytest.mark.advice("no_fitted_values")
def test_a_model_with_fitted_values_of_its_own_is_weighted_by_them():
    reconciler = HierarchicalReconciliation([MinTrace("wls_var")])
    backtest = BACKTEST.assign(Q=BACKTEST["P"])
    with warns("no fitted values for 'Q'.*Add"):
        reconcile_backtest(reconciler, backtest, TAGS, S_DF, FITTED)
    result = reconcile_backtest(reconciler, backtest, TAGS, S_DF, FITTED.assign(Q=1.0))
    assert result.iloc[:, -1].tolist() == close([14, 7, 7] * 2, rel=1e-6)


@pytest.mark.parametrize("kind", ["pandas", "polars"])
def test_only_point_forecasts_are_reconciled_and_every_column_is_kept(kind):
    others = ["P-q-10", "P-q-90", "P-sample-0", "P-sample-1", "P-scale", "P_lower", "promo", "w"]
    backtest = BACKTEST.assign(**dict.fromkeys(others, np.arange(6.0)))
    result = reconcile_backtest(
        HierarchicalReconciliation([BottomUp()]),
        as_kind(backtest, kind),
        TAGS,
        as_kind(S_DF, kind),
        group_cols=["promo"],
        weight_col="w",
    )
    result = to_pandas(result)
    assert set(result) == {*backtest, "P/BottomUp"}
    assert result["P-q-90"].tolist() == result["w"].tolist() == [4, 5, 3, 1, 2, 0]


@pytest.mark.parametrize(
    ("model", "point", "lower", "upper"),
    [
        ("ets-log", "ets-log", "ets-log-lo-80", "ets-log-hi-80"),
        ("lgbm-high", "lgbm-high", "lgbm-high-q-10", "lgbm-high-q-90"),
        ("NHITS", "NHITS-median", "NHITS-lo-80", "NHITS-hi-80"),
        ("ens-median", "ens-median", "ens-median-lo-80", "ens-median-hi-80"),
    ],
)
def test_a_model_is_reconciled_with_its_residuals_and_intervals_whatever_its_name(
    model, point, lower, upper
):
    def reconciled(point, lower, upper):
        backtest = BACKTEST.assign(**{lower: BACKTEST["P"] - 1, upper: BACKTEST["P"] + 2})
        frames = [frame.rename(columns={"P": point}) for frame in (backtest, FITTED)]
        reconciler = HierarchicalReconciliation([MinTrace("wls_var")])
        return reconcile_backtest(reconciler, frames[0], TAGS, S_DF, frames[1], level=[80])

    result, plain = reconciled(point, lower, upper), reconciled("P", "P-lo-80", "P-hi-80")
    assert list(result)[4:] == [point, lower, upper, *(model + n[1:] for n in list(plain)[7:])]
    assert result.iloc[:, 7].tolist() == close([14, 7, 7, 6, 3, 3], rel=1e-6)
    np.testing.assert_array_equal(result.iloc[:, 4:], plain.iloc[:, 4:])


def test_a_feature_is_reconciled_with_a_warning_unless_the_models_are_named():
    arguments = HierarchicalReconciliation([BottomUp()]), BACKTEST.assign(price=2.0), TAGS, S_DF
    with warns("probably not forecasts.*'price'"):
        assert "price/BottomUp" in reconcile_backtest(*arguments)
    assert list(reconcile_backtest(*arguments, models=["P"]))[-3:] == ["price", "P", "P/BottomUp"]


def test_what_is_withheld_from_the_reconciler_is_counted():
    fitted = pd.concat([FITTED, FITTED[FITTED["ds"] == 1].assign(ds=5)])
    with collect_diagnostics() as record:
        reconcile_backtest(Recorder(), BACKTEST.assign(seed=1), TAGS, S_DF, fitted)
    counts = {"not_reconciled": 1, "unkeyed_fitted_values": 2, "unused_fitted_values": 3}
    assert {diagnostic.reason: diagnostic.count for diagnostic in record} == counts


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (pd.concat([BACKTEST, BACKTEST]), "repeats a key.*exact copies"),
        (pd.concat([BACKTEST.assign(seed=1), BACKTEST.assign(seed=2)]), "differ in 'seed'"),
        (BACKTEST.rename(columns={"P": 1}), "1 of Y_hat_df is not named by text"),
    ],
)
def test_rows_and_columns_that_cannot_be_told_apart_or_named_are_refused(frame, message):
    with pytest.raises(EvaluationError, match=message):
        reconcile_backtest(HierarchicalReconciliation([BottomUp()]), frame, TAGS, S_DF)
