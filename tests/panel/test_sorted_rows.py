"""The order of the rows changes no result, and the common orders need no general sort."""

import sys

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import KINDS, as_kind, to_pandas

from hiereval import EvaluationError, HierarchicalEvaluation, indexing
from hiereval.panel import id_runs, sorted_rows
from hiereval.panel.frames import Frame
from hiereval.panel.hierarchy import Hierarchy
from hiereval.panel.roles import Keys
from hiereval.panel.sorted_rows import count_into_place

ORDERS = {
    "by date": lambda f, _: f.sort_values("ds", kind="stable"),
    "by date alone": lambda f, r: f.sample(frac=1, random_state=r).sort_values("ds", kind="stable"),
    "latest first": lambda f, _: f.sort_values("ds", ascending=False, kind="stable"),
    "appended": lambda f, _: pd.concat([f[f["ds"] < 30], f[f["ds"] >= 30]]),
    "prepended": lambda f, _: pd.concat([f[f["ds"] >= 30], f[f["ds"] < 30]]),
    "interleaved": lambda f, _: pd.concat([f[f["ds"] % 2 == 0], f[f["ds"] % 2 == 1]]),
    "shuffled": lambda f, r: f.sample(frac=1, random_state=r),
}


def sales(shape, series=90):
    """More rows than are probed for runs. Staggered series fill little of a dense matrix."""
    rng = np.random.default_rng(0)
    start = {
        "full": np.zeros(series, int),
        "ragged": rng.integers(0, 20, series),
        "staggered": np.arange(series) * 5,
    }[shape]
    stop = start + 36 if shape == "staggered" else np.full(series, 36)
    keys = [(f"s{i}", t) for i in range(series) for t in range(start[i], stop[i])]
    frame = pd.DataFrame(keys, columns=["unique_id", "ds"])
    return frame.assign(y=rng.normal(9, 3, len(frame)), M=rng.normal(9, 3, len(frame)))


def mase_by_series(forecasts, actuals, tags=None):
    table = HierarchicalEvaluation(["mase"]).evaluate(
        forecasts, actuals, tags, actuals, by="series"
    )
    return to_pandas(table).groupby("unique_id")["M"].first().to_dict()


def by_hand(frame):
    return {
        name: (own["y"] - own["M"])[-6:].abs().mean() / own["y"][:-6].diff().abs().mean()
        for name, own in frame.groupby("unique_id")
    }


def split(frame):
    return frame.groupby("unique_id").tail(6).drop(columns="y"), frame.drop(columns="M")


@pytest.mark.parametrize("shape", ["full", "ragged", "staggered"])
@pytest.mark.parametrize("kind", KINDS)
def test_any_order_of_rows_gives_each_series_its_own_score(shape, kind):
    frame, rng = sales(shape), np.random.default_rng(1)
    expected = by_hand(frame)
    for name, order in ORDERS.items():
        frames = [as_kind(order(part, rng), kind) for part in split(frame)]
        assert mase_by_series(*frames) == pytest.approx(expected), name


@pytest.mark.parametrize("order", ["by date", "appended", "shuffled"])
@pytest.mark.parametrize("dtype", ["object", "category", "string", "int64", pl.Categorical])
def test_series_in_no_tag_are_passed_over_whatever_the_type_of_the_ids(order, dtype):
    frame = sales("full")
    frame["unique_id"] = frame["unique_id"].str[1:].astype(int if dtype == "int64" else str)
    # Its only row comes last, after those that are probed.
    stray = frame.tail(1).assign(unique_id=-1 if dtype == "int64" else "stray")
    expected = dict(list(by_hand(frame).items())[::2])
    forecasts, actuals = (ORDERS[order](part, 1) for part in split(frame))
    for tags, given in [
        (list(expected), actuals),
        (frame["unique_id"], pd.concat([actuals, stray])),
    ]:
        if dtype is pl.Categorical:
            given = as_kind(given, "polars").cast({"unique_id": dtype})
        else:
            given = given.astype({"unique_id": dtype})
        found = mase_by_series(forecasts, given, {"some": tags})
        assert set(found) == set(tags)
        assert {name: found[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("order", ["by date", "appended"])
def test_a_full_panel_by_date_and_appended_rows_are_not_placed_one_by_one(order, monkeypatch):
    monkeypatch.delattr(sorted_rows, "count_into_place")
    frame = sales("full")
    frames = [ORDERS[order](part, None) for part in split(frame)]
    assert mase_by_series(*frames) == pytest.approx(by_hand(frame))


@pytest.mark.parametrize("kind", KINDS)
def test_two_ids_that_swap_places_on_one_date_keep_their_own_rows(kind):
    frame = sales("full")
    forecasts, actuals = (ORDERS["by date"](part, None) for part in split(frame))
    swapped = np.r_[: len(actuals) - 2, -1, -2]
    found = mase_by_series(forecasts, as_kind(actuals.iloc[swapped], kind))
    assert found == pytest.approx(by_hand(frame))


@pytest.mark.parametrize("shape", ["full", "staggered"])
@pytest.mark.parametrize("order", ORDERS)
@pytest.mark.parametrize(
    "copied", ["unique_id == 's3'", "ds == 30", "ds == 29 & unique_id == 's3'"]
)
def test_repeated_rows_are_refused_in_any_order(shape, order, copied):
    forecasts, actuals = split(sales(shape))
    actuals = ORDERS[order](pd.concat([actuals, actuals.query(copied)]), 1)
    with pytest.raises(EvaluationError, match=r"repeated keys.*exact copies"):
        mase_by_series(forecasts, actuals)


def test_work_that_is_split_among_threads_gives_the_same_scores(monkeypatch):
    monkeypatch.setattr(indexing, "BLOCK_ROWS", 64)
    monkeypatch.setattr(indexing.os, "cpu_count", lambda: 3)
    frame = sales("full")
    for name, order in ORDERS.items():
        frames = [as_kind(order(part, 1), KINDS[-1]) for part in split(frame)]
        assert mase_by_series(*frames) == pytest.approx(by_hand(frame)), name


@pytest.mark.parametrize("by", [["cutoff", "unique_id"], ["ds"], ["cutoff", "ds"], ["M"]])
def test_overlapping_windows_keep_their_rows_in_any_order(by):
    frame = sales("ragged")
    windows = [frame[frame["ds"].between(t + 1, t + 6)].assign(cutoff=t) for t in (24, 26, 29)]
    backtest = pd.concat(windows).eval("M = M + cutoff")
    expected = backtest.eval("abs(y - M)").groupby(backtest["cutoff"]).mean()
    table = HierarchicalEvaluation(["mae"]).evaluate(
        backtest.sort_values(by, kind="stable"), None, None, by="cutoff"
    )
    assert table["M"].tolist() == pytest.approx(expected.tolist())


@pytest.mark.parametrize("seed", range(4))
def test_random_gappy_rows_come_out_as_a_general_sort_puts_them(seed):
    rng = np.random.default_rng(seed)
    names = ["unique_id", "cutoff", "ds"]
    for _ in range(25):
        sizes = rng.integers(1, [40, 4, 40])
        keys = pd.MultiIndex.from_product(map(range, sizes), names=names).to_frame(index=False)
        frame = keys[rng.random(len(keys)) < rng.choice([1, 1, 0.9, 0.1])]
        frame = frame.assign(unique_id=frame["unique_id"].astype(str), y=rng.random(len(frame)))
        tagged = [str(i) for i in range(sizes[0]) if i == 0 or rng.random() < 0.8]
        expected = frame[frame["unique_id"].isin(tagged)].groupby(names[:2])["y"].agg(list)
        frame = frame.sort_values(rng.permutation([*names, "y"]).tolist())
        given = frame.drop(columns="cutoff") if sizes[1] == 1 else frame
        given = as_kind(given, rng.choice(KINDS) if len(given) else "pandas")
        hierarchy = Hierarchy.flat(tagged)
        table = sorted_rows.sort_rows(Frame(given, "Y_df"), Keys(), hierarchy, with_cutoffs=True)
        runs = zip(hierarchy.ids[table.series], table.cutoff, table.start, table.stop, strict=True)
        found = {(i, c): table.column("y", slice(a, b)).tolist() for i, c, a, b in runs}
        assert found == expected.to_dict()
        assert set(table.untagged) == set(frame["unique_id"]) - set(tagged)


@pytest.mark.parametrize("shared", [True, False])
@pytest.mark.parametrize(
    ("last", "problem"),
    [(None, "missing values"), (pd.NA, "missing values"), (["s1"], "holds lists")],
)
def test_shuffled_python_strings_are_read_and_one_odd_id_is_refused(shared, last, problem):
    frame = sales("full")
    forecasts, actuals = (ORDERS["shuffled"](part, 1) for part in split(frame))
    ids = [sys.intern(name) if shared else name[0] + name[1:] for name in actuals["unique_id"]]
    actuals["unique_id"] = pd.Series(ids, actuals.index, dtype=object)
    assert mase_by_series(forecasts, actuals) == pytest.approx(by_hand(frame))
    actuals["unique_id"] = pd.Series([*ids[:-1], last], actuals.index, dtype=object)
    with pytest.raises(EvaluationError, match=problem):
        mase_by_series(forecasts, actuals)


def looked_up(kind, names, known):
    if kind == "polars":
        return id_runs.polars_positions(pl.Series(names), pl.Series(known))
    pa = pytest.importorskip("pyarrow")
    # Chunks of uneven length, of which the first does not start its buffer.
    chunks = [pa.array(["skipped", *names[:7]], kind)[1:], pa.array(names[7:], kind)]
    return id_runs.arrow_positions(pa.chunked_array(chunks), pd.Index(known))


@pytest.mark.parametrize("kind", ["polars", "string", "large_string"])
@pytest.mark.parametrize("longest", [7, 8, 9, 63, 64])
def test_ids_that_differ_in_any_byte_or_in_length_are_told_apart(kind, longest, monkeypatch):
    monkeypatch.setattr(id_runs, "_LOOKUP_ROWS", 50)
    known = ["", "\0", "é", "ÿ", "a\0", *map(str, range(900))]
    known += ["a" * n + end for n in range(longest) for end in "ab"]
    expected = np.random.default_rng(0).permutation(2 * len(known)) // 2
    names = [known[i] for i in expected]
    assert looked_up(kind, names, known).tolist() == expected.tolist()
    for stranger in ("c", "\0\0", "a" * (longest - 1) + "c", "a" * (longest + 1), "a" * 99):
        assert looked_up(kind, [*names, stranger], known) is None


def test_ids_whose_hashes_are_equal_keep_their_own_rows(monkeypatch):
    pytest.importorskip("pyarrow")
    monkeypatch.setattr(id_runs, "_hashes", lambda words: np.zeros(len(words), np.uint64))
    frame = sales("full")
    frames = [as_kind(ORDERS["shuffled"](part, 1), "pyarrow") for part in split(frame)]
    assert mase_by_series(*frames, {"all": frame["unique_id"]}) == pytest.approx(by_hand(frame))


@pytest.mark.parametrize("late", [20, 15, -10, 4_000])
def test_a_time_that_the_first_shuffled_rows_do_not_show_keeps_its_place(late):
    series, times = np.divmod(np.random.default_rng(0).permutation(60_000), 200)
    series, times = np.append(series, 300), np.append(times * 10, late)
    ordering = count_into_place(times, series, 301)
    expected = np.lexsort((times, series))
    assert np.array_equal(ordering.rows, expected)
    assert np.array_equal(ordering.ticks, times[expected])
