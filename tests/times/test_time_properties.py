"""Random short backtests. The same facts, stated another way, give the table worked out by hand."""

from functools import reduce

import numpy as np
import pandas as pd
import pytest
from helpers import close, quiet

from hiereval import HierarchicalEvaluation
from hiereval.diagnostics import merge_diagnostics
from hiereval.panel.align import align
from hiereval.panel.calendar import InputTimes, TimeCounts, observe_times
from hiereval.panel.frames import Frame
from hiereval.panel.inputs import ReadOptions, read_inputs
from hiereval.panel.roles import Keys

STEPS = {
    "year": "YS",
    "year end": pd.offsets.YearEnd(),
    "quarter": "QS",
    "quarter end": pd.offsets.QuarterEnd(),
    "month": "MS",
    "month end": pd.offsets.MonthEnd(),
    "business month end": pd.offsets.BusinessMonthEnd(),
    "half month": "SMS",
    "fortnight": "2W",
    "week": "W-MON",
    "business day": "B",
    "day": "D",
    "hour": "60min",
    "quarter hour": "15min",
}
ZONES = ["Europe/Berlin", "America/New_York", "Australia/Sydney", "Asia/Kolkata", "Europe/London"]
SEEDS = range(2)


def backtest(rng, step):
    """Two series with 1 to 3 windows of 1 to 6 steps, timed by position, and their times."""
    windows, h, apart, past = rng.integers([1, 1, 1, 3], [4, 7, 8, 15])
    origins = past + apart * np.arange(windows)
    size = origins[-1] + h + 1
    start = pd.Timestamp("1990-01-01") + pd.Timedelta(days=int(rng.integers(2000)))
    times = pd.date_range(start, periods=size, freq=STEPS[step], tz=rng.choice(ZONES))
    actuals = pd.DataFrame({"unique_id": np.repeat(["A", "B"], size), "ds": [*range(size)] * 2})
    actuals["y"] = rng.permutation(2 * size) * 0.1
    frame = pd.concat(
        actuals[actuals["ds"].between(o + 1, o + h)].assign(cutoff=o) for o in origins
    )
    return frame.assign(P=frame["y"] + rng.normal(size=len(frame))), actuals, times


def by_hand(frame, actuals):
    """The mean absolute error at each horizon, plain and scaled."""
    scales = [
        actuals.loc[(actuals["unique_id"] == name) & (actuals["ds"] <= cutoff), "y"]
        .diff()
        .abs()
        .mean()
        for name, cutoff in zip(frame["unique_id"], frame["cutoff"], strict=True)
    ]
    errors = (frame["P"] - frame["y"]).abs()
    table = pd.DataFrame({"mae": errors, "mase": errors / scales})
    return table.groupby((frame["ds"] - frame["cutoff"]).to_numpy()).mean()


def timed(frame, times):
    return frame.assign(**{name: times[frame[name]] for name in ("ds", "cutoff") if name in frame})


def assert_gives(expected, metric, frame, test=None, past=None):
    table = HierarchicalEvaluation([metric]).evaluate(frame, test, None, past, by="horizon")
    assert table["horizon"].tolist() == expected.index.tolist()
    assert table["P"].tolist() == close(expected[metric].tolist())


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("step", STEPS)
def test_any_zone_and_text_with_and_without_a_history(step, seed):
    frame, actuals, local = backtest(np.random.default_rng([seed, *step.encode()]), step)
    expected = by_hand(frame, actuals)
    text = np.array([time.isoformat() for time in local])
    for times in (local, local.tz_convert("UTC"), local.tz_localize(None), text):
        if step.endswith("hour") and getattr(times, "tz", "text") is None:
            times = local.tz_convert(None)
        assert_gives(expected, "mae", timed(frame, times))
        assert_gives(expected, "mase", timed(frame, times), past=timed(actuals, times))


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("step", ["quarter", "month end", "week", "business day", "day", "hour"])
def test_unused_rows_change_nothing(step, seed):
    rng = np.random.default_rng([seed, *step.encode()])
    frame, actuals, times = backtest(rng, step)
    times = times.as_unit("s")
    between = times[rng.integers(len(times) - 1)] + (times[1] - times[0]) * rng.uniform(0.1, 0.3)
    unused = pd.DataFrame(
        {
            "unique_id": ["A", "B", "other", "other"],
            "ds": [
                between,
                pd.Timestamp("2200-12-31", tz=times.tz),
                times[1],
                times[1] + pd.Timedelta("1s"),
            ],
            "y": 1e6,
        }
    )
    dirty = pd.concat([timed(actuals, times), unused]).sample(frac=1, random_state=seed)
    forecasts = timed(frame, times).drop(columns="y")
    assert_gives(by_hand(frame, actuals), "mase", forecasts, dirty, dirty)


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("step", ["month", "week", "day", "hour"])
def test_absent_rows_as_zeros_give_the_table_of_the_full_frames(step, seed):
    rng = np.random.default_rng([seed, *step.encode()])
    frame, actuals, times = backtest(rng, step)
    kept = (rng.random(len(actuals)) < 0.6) | actuals["ds"].isin([0, 1, len(times) - 1])
    full = timed(actuals.assign(y=(actuals["y"] + 1) * kept), times)
    frame, evaluator = (
        timed(frame, times).drop(columns="y"),
        HierarchicalEvaluation(["mase", "rmae"]),
    )
    with quiet():
        tables = [
            evaluator.evaluate(frame, rows, None, rows, by="horizon", agg_order=2, absent=absent)
            for rows, absent in ((full, None), (full[kept], "zero"))
        ]
    pd.testing.assert_frame_equal(*tables)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("step", ["month", "business day", "day"])
def test_the_grid_and_the_notes_do_not_depend_on_partitions(step, seed):
    rng = np.random.default_rng([seed, *step.encode()])
    frame, actuals, times = backtest(rng, step)
    frame, actuals = timed(frame, times).drop(columns="y"), timed(actuals, times)
    frame, actuals = (
        f.groupby("unique_id").sample(frac=0.7, random_state=seed) for f in (frame, actuals)
    )
    actuals = pd.concat([actuals, actuals[:1].assign(ds=times[1] + pd.Timedelta(hours=5))])
    request = ReadOptions(
        Keys(),
        {"P": ["P"]},
        agg_order=[None, 2, "QS"][seed % 3],
        freq=[None, "observed"][seed % 4 == 3],
        absent=[None, "zero"][seed % 2],
    )

    def read(*names):
        forecasts, past = (
            Frame(f[f["unique_id"].isin(names)], n) for f, n in ((frame, "F"), (actuals, "H"))
        )
        return read_inputs(forecasts, past, past, None, request)

    whole, parts = read("A", "B"), [read("A"), read("B")]
    calendar = observe_times(whole).calendar(request)
    merged = reduce(InputTimes.merge, [observe_times(part) for part in parts]).calendar(request)
    assert merged.describe() == calendar.describe()
    notes, horizons = [], []
    for part in parts:
        own = observe_times(part).calendar(request)
        panels, found = align(part, own if own.agrees_with(merged) else merged, request)
        notes, horizons = notes + found, horizons + panels[0].horizon.tolist()
    panels, expected = align(whole, calendar, request)
    assert set(merge_diagnostics(notes)) == set(merge_diagnostics(expected))
    assert sorted(horizons) == sorted(panels[0].horizon)


@pytest.mark.parametrize("seed", range(4))
def test_the_census_of_partitions_counts_the_rows_at_each_time(seed):
    rng = np.random.default_rng(seed)
    spans = {name: np.arange(start, start + 8) for start, name in enumerate("ABCD")}
    spans["A"], spans["D"] = (np.sort(rng.choice(14, 6, replace=False)) for _ in "AD")
    rows = pd.concat(pd.DataFrame({"unique_id": n, "ds": t, "y": 1.0}) for n, t in spans.items())

    def census(names):
        frame = Frame(rows[rows["unique_id"].isin(list(names))], "Y_df")
        return TimeCounts.from_table(
            read_inputs(frame, frame, None, None, ReadOptions(Keys(), {})).forecasts
        )

    for found in (census("ABCD"), census("AB").merge(census("CD"))):
        assert dict(zip(*found, strict=True)) == rows["ds"].value_counts().to_dict()
