"""Demand classes by hand."""

import numpy as np
import pandas as pd
import pytest
from helpers import KINDS, as_kind, close, long, to_pandas, warns

from hiereval import EvaluationError, demand_classes

SALES = [6, 5, 0, 9, 2, 0, 14, 0, 0, 21, 0, 17]


@pytest.mark.parametrize("kind", KINDS)
def test_the_four_classes_and_too_few(kind):
    series = {"a": SALES, "b": [0, 0, 4, 6], "c": [1, 9], "d": [1, 9, 0], "e": [0, 5, 0], "f": [0]}
    frame = as_kind(long(y=series)[::-1], kind)
    classes = demand_classes(frame)
    assert type(classes) is type(frame)
    classes = to_pandas(classes)
    assert list(classes) == ["unique_id", "segment", "adi", "cv2"]
    expected = ["intermittent", "smooth", "erratic", "lumpy", "too few", "too few"]
    assert classes["segment"].tolist() == expected
    np.testing.assert_allclose(classes["adi"], [12 / 7, 1, 1, 1.5, 2, np.nan])
    cv2 = [0.432067, 2 / 25, 32 / 25, 32 / 25, np.nan, np.nan]
    np.testing.assert_allclose(classes["cv2"], cv2, rtol=1e-6)


def test_the_bounds_belong_to_smooth():
    frame = long(y={"cv2": [0.3, 1.0, 1.7], "adi": [1] * 25 + [0] * 8})
    assert demand_classes(frame)["segment"].tolist() == ["smooth", "smooth"]


def test_absent_rows_warn_or_are_zeros_up_to_the_last_time_of_any_series():
    frame = long(y={"a": [*SALES, 0, 0], "b": [1] * 14}).query("y > 0")
    with warns("they lack 5 rows"):
        assert demand_classes(frame)["adi"].tolist() == [1, 1]
    assert demand_classes(frame, absent="zero")["adi"].tolist() == [2, 1]


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo", "America/Lima"])
def test_rows_after_until_and_nan_are_not_counted(zone):
    days = pd.date_range("2024-01-01", periods=5, tz=zone)
    frame = pd.DataFrame({"unique_id": 7, "ds": days, "y": np.float32([4, np.nan, 0, 6, 900])})
    late = frame[-1:].assign(unique_id=8)
    classes = demand_classes(pd.concat([frame, late]), until="2024-01-04")
    assert classes.iloc[0].tolist() == [7, "intermittent", 1.5, close(2 / 25)]
    assert classes["segment"][1] == "too few"


def test_transactions_and_an_until_that_leaves_nothing_are_refused():
    frame = long(y={"a": SALES})
    with pytest.raises(EvaluationError, match=r"sum_up\(\) adds them up"):
        demand_classes(pd.concat([frame, frame]))
    with pytest.raises(EvaluationError, match="Pass a later until"):
        demand_classes(frame, until=0)


def test_a_dask_frame_is_refused_by_its_librarys_name():
    dask = pytest.importorskip("dask.dataframe")
    with pytest.raises(EvaluationError, match=r"Y_df is a Dask DataFrame\. Pass a pandas"):
        demand_classes(dask.from_pandas(long(y={"a": SALES}), npartitions=1))
