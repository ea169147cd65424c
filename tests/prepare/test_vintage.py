from datetime import date

import numpy as np
import pandas as pd
import pytest
from helpers import KINDS, as_kind, to_pandas, warns

from hiereval import EvaluationError
from hiereval.diagnostics import collect_diagnostics
from hiereval.prepare.vintage import select_vintage


def sales(*rows):
    frame = pd.DataFrame(rows, columns=["unique_id", "ds", "as_of", "y"])
    return frame.assign(ds=pd.to_datetime(frame["ds"]), as_of=pd.to_datetime(frame["as_of"]))


RESTATED = sales(
    ("A", "2026-04-01", "2026-07-02 00:00", 101),
    ("A", "2026-04-01", "2026-05-04 00:00", 98),
    ("A", "2026-05-01", "2026-06-03 09:30", 50),
    ("A", "2026-04-01", "2026-06-03 09:30", 100),
)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("keep", "expected"),
    [
        ("last", [101, 50]),
        ("first", [98, 50]),
        ("2026-06-02", [98]),
        (date(2026, 6, 3), [50, 100]),
        ("2026-06-03 09:00", [98]),
        ("2026-06", [50, 100]),
        ("2026", [101, 50]),
        (pd.Period("2026Q2"), [50, 100]),
    ],
)
def test_one_vintage_is_kept_for_each_series_and_time(kind, keep, expected):
    given = as_kind(RESTATED, kind)
    result = select_vintage(given, "as_of", keep=keep)
    assert type(result) is type(given)
    assert list(to_pandas(result)) == ["unique_id", "ds", "y"]
    assert to_pandas(result)["y"].tolist() == expected


def test_transactions_of_one_publication_stay_together_and_the_rest_is_counted():
    rows = {"store": [1, 1, 1, 2], "sku": "007", "week": 1, "run": [1, 2, 2, 2], "y": [9, 4, 6, 3]}
    with collect_diagnostics() as record:
        kept = select_vintage(pd.DataFrame(rows), "run", id_col=["store", "sku"], time_col="week")
    assert kept["y"].tolist() == [4, 6, 3]
    assert [(d.reason, d.count, d.total) for d in record] == [("other_vintages", 1, 4)]


def test_a_date_with_no_zone_is_local_time():
    zoned = RESTATED.assign(as_of=RESTATED["as_of"].dt.tz_localize("Asia/Tokyo"))
    assert select_vintage(zoned, "as_of", keep="2026-07-01")["y"].tolist() == [50, 100]


@pytest.mark.advice("omitted_from_vintage")
def test_a_series_that_a_later_publication_omits_keeps_its_older_row():
    rows = [("A", "2026-04", "2026-05", 98), ("B", "2026-04", "2026-05", 5)]
    rows += [("A", "2026-04", "2026-06", 100)]
    with warns(r"omits the series in 1 row.*'B', 2026-04-01.*rows of 0"):
        assert select_vintage(sales(*rows), "as_of")["y"].tolist() == [5, 100]
    withdrawn = sales(*rows, ("B", "2026-04", "2026-06", 0))
    assert select_vintage(withdrawn, "as_of")["y"].tolist() == [100, 0]


@pytest.mark.parametrize(
    ("frame", "arguments", "message"),
    [
        (RESTATED, {"keep": "latest"}, 'Pass "last", "first" or one date'),
        (RESTATED, {"keep": None}, 'Pass "last", "first" or one date'),
        (RESTATED, {"keep": 3}, "cannot match"),
        (RESTATED, {"keep": "2026-01"}, "Nothing was published by '2026-01'"),
        (RESTATED, {"id_col": ["sku"]}, "Name it in id_col"),
        (RESTATED, {"time_col": "as_of"}, "different columns"),
        (RESTATED.assign(as_of=np.nan), {}, "'as_of' of actuals has missing values"),
    ],
)
def test_bad_input_is_refused(frame, arguments, message):
    with pytest.raises(EvaluationError, match=message):
        select_vintage(frame, "as_of", **arguments)
