"""The short cuts that only large or regular inputs take give the plain result."""

import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from helpers import KINDS, as_kind, close, errors, evaluate, long, overall, to_pandas, warns

from hiereval import HierarchicalEvaluation, indexing, mae
from hiereval.indexing import BLOCK_ROWS, map_in_threads


def threads_used():
    return len(map_in_threads(lambda rows: threading.get_ident(), 8 * BLOCK_ROWS))


def test_a_worker_uses_one_thread(monkeypatch):
    monkeypatch.setattr("os.sched_getaffinity", lambda process: {0, 1}, raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    assert threads_used() == 2
    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(threads_used).result() == 1
    monkeypatch.setenv("OMP_NUM_THREADS", "1")
    assert threads_used() == 1


@pytest.mark.parametrize("kind", KINDS[:2])
def test_threads_change_no_digit(kind, monkeypatch):
    rng, ids = np.random.default_rng(0), [f"s{i}" for i in range(5_003)]
    values = rng.normal(size=(len(ids), 130))
    actuals = pd.DataFrame(
        {"unique_id": np.repeat(ids, 130), "ds": np.tile(range(130), len(ids)), "y": values.ravel()}
    )
    frame = actuals[actuals["ds"] >= 100].assign(P=0.0, Q=1.0, R=2.0, S=3.0)
    frame, actuals, tables = as_kind(frame, kind), as_kind(actuals, kind), []
    for cores in (1, 2):
        monkeypatch.setattr(indexing, "_free_cores", lambda cores=cores: cores)
        tables.append(to_pandas(evaluate(["mase"], frame, Y_df=actuals)))
    pd.testing.assert_frame_equal(*tables, check_exact=True)
    scales = np.abs(np.diff(values[:, :100])).mean(axis=1)
    assert overall(tables[1], "S") == close(
        [(np.abs(values[:, 100:] - 3).mean(axis=1) / scales).mean()]
    )


def test_each_of_many_origins_has_its_own_scale_beside_a_huge_series():
    y = np.random.default_rng(0).normal(size=80)
    y[[5, 40]] = np.nan
    actuals = long(y={"huge": 1e15 * y, "small": y})
    frame = actuals[actuals["ds"] > 8].assign(y=0.0, P=1.0, cutoff=lambda rows: rows["ds"] - 1)
    table = evaluate(["mase"], frame, Y_df=actuals, by=["series", "cutoff"])
    expected = [1 / np.nanmean(np.abs(np.diff(y[:cutoff]))) for cutoff in range(8, 80)]
    assert table.loc[table["unique_id"] == "small", "P"].tolist() == close(expected)


@pytest.mark.parametrize("kind", KINDS)
def test_frames_with_the_same_times_but_ids_in_another_order(kind):
    frame = long(y={name: [name] * 3 for name in range(400)}).eval("P = y + 1")
    frame["unique_id"] = "s" + frame["unique_id"].astype(str)
    actuals = frame.drop(columns="P").iloc[
        [*range(1_194), 1_197, 1_198, 1_199, 1_194, 1_195, 1_196]
    ]
    frames = (as_kind(rows, kind) for rows in (frame.drop(columns="y"), actuals))
    assert overall(to_pandas(HierarchicalEvaluation(["mse"]).evaluate(*frames, None))) == [1]


def test_a_small_error_beside_a_huge_actual_is_no_rounding():
    assert mae([1e18, 0.3, 1], [1e18, 0.1 + 0.2, 1 + 2**-30]) == 2**-30 / 3


def test_copied_periods_show_among_thousands_of_series():
    frame = errors(**{f"s{i}": [0, 1] for i in range(2_500)})
    with warns("leading periods"):
        assert overall(evaluate(["mae"], frame)) == [0.5]
