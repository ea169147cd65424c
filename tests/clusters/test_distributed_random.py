"""On random, untidy panels, a cluster gives the table, labels and warnings that memory does."""

from contextlib import suppress
from decimal import Decimal
from functools import partial

import numpy as np
import pandas as pd
import pytest
import utilsforecast.losses as ufl
from engines import SPARKS, outcome

from hiereval import EvaluationError, HierarchicalEvaluation, compare, newsvendor_cost, recommend

dask = pytest.importorskip("dask", reason="the dask extra is not installed")
dd = pytest.importorskip("dask.dataframe", reason="the dask extra is not installed")

STEPS = 90


def dates(freq, start="2024-02-26", **options):
    return pd.date_range(start, periods=STEPS, freq=freq, **options)


TIMES = {
    "integers": pd.Index(np.arange(STEPS) * 3 + 5),
    "weeks as numbers": pd.Index([202300 + 100 * (t // 52) + t % 52 + 1 for t in range(STEPS)]),
    "days": dates("D"),
    "business days": dates("B"),
    "weeks": dates("W"),
    "months": dates("MS"),
    "dates": pd.Index(dates("D").date),
    "opening hours": dates("bh"),
    "zoned days": dates("D", tz="Europe/Berlin"),
    "zoned hours": dates("h", "2024-10-25", tz="Europe/Berlin"),
    "periods": pd.period_range("2015Q1", periods=STEPS, freq="Q"),
    "text": dates("D").strftime("%Y-%m-%d"),
    "text with offsets": dates("D", tz="Europe/Berlin").map(pd.Timestamp.isoformat),
    "quarters as text": pd.Index([f"{2000 + t // 4} Q{t % 4 + 1}" for t in range(STEPS)]),
    "4-4-5": dates("D")[0] + pd.to_timedelta(np.cumsum([28, 28, 35] * (STEPS // 3)), "D"),
}
# How an id is written in the frames, and in the tags.
IDS = {
    "text": (lambda i: f"s{i}", lambda i: f"s{i}"),
    "digits": (lambda i: f"{i:03}", lambda i: f"{i:03}"),
    "categories": (lambda i: f"s{i}", lambda i: f"s{i}"),
    "integers": (lambda i: 10 * i, lambda i: 10 * i),
    "floats": (lambda i: i / 2, lambda i: i // 2 if i % 2 == 0 else i / 2),
    "decimals": (lambda i: Decimal(f"{i}.00"), int),
}
SPARK_TIMES = ["integers", "days", "business days", "months", "dates", "opening hours", "text"]
EVALUATORS = [
    *("mae", "rmse", "bias", "wape", "mase", "rmsse", "msse", "rel_mse"),
    *("mqloss", "coverage", "scaled_crps", "energy_score", "crps"),
    *("pbias", "wis", "adjustment", "adjustment_payoff", "masc", "rmssc"),
    partial(newsvendor_cost, under=9, over=1),
    ufl.mape,
    partial(ufl.mase, seasonality=2),
]


class Case:
    """One random call: its frames, tags and arguments."""

    def __init__(self, seed, times=tuple(TIMES), ids=tuple(IDS)):
        self.rng = np.random.default_rng(seed)
        self.time_kind, self.id_kind = self.pick(times), self.pick(ids)
        self.count = int(self.rng.integers(3, 9))
        self.origins = self.pick([[70], [70], [60, 63, 66], range(58, 80), range(58, 80, 2)])
        self.unforecast = self.chance(0.4)
        actuals = self.draw_actuals()
        forecasts = self.draw_forecasts(actuals)
        actuals = self.spoil(actuals)
        self.forecasts, self.actuals = self.written(forecasts), self.written(actuals)
        if self.unforecast and isinstance(TIMES[self.time_kind], pd.DatetimeIndex):
            # The series with no forecast keeps another calendar.
            last = self.actuals["unique_id"] == IDS[self.id_kind][0](self.count - 1)
            self.actuals.loc[last, "ds"] += pd.Timedelta(days=2)
        names = [IDS[self.id_kind][1](i) for i in range(self.count)]
        tagged = names[self.pick([1, 1, 1, 2]) :]
        self.tags = {"top": names[:1], "rest": tagged} if self.chance(0.75) else None
        self.reading, self.table = self.draw_reading(), self.draw_table(names)
        self.evaluators = self.draw_evaluators()

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def chance(self, probability):
        return self.rng.random() < probability

    def draw_actuals(self):
        parts = []
        for i in range(self.count):
            steps = np.arange(self.pick([0, 0, 20, 55]), STEPS)
            y = self.rng.poisson(self.pick([0.1, 3, 50, 50]), len(steps)) * 1.0
            parts.append(pd.DataFrame({"unique_id": i, "ds": steps, "y": y}))
        return pd.concat(parts, ignore_index=True)

    def draw_forecasts(self, actuals):
        scored = actuals[actuals["unique_id"] < self.count - self.unforecast]
        self.horizon = horizon = self.pick([1, 2, 3, 8])
        windows = [
            scored[scored["ds"].between(c + 1, c + horizon)].assign(cutoff=c) for c in self.origins
        ]
        frame = pd.concat(windows, ignore_index=True)
        frame = frame.sample(frac=self.pick([1, 1, 0.8]), random_state=self.rng)
        self.models = self.pick([["base", "P"], ["base", "P", "Q"], [0, 1], ["A", "A/x", "A/y"]])
        for model in self.models:
            frame[model] = point = frame["y"] + self.rng.normal(0, 2, len(frame))
            frame[f"{model}-lo-80"], frame[f"{model}-hi-80"] = point - 2, point + 3
        if self.chance(0.3):
            frame.loc[self.rng.random(len(frame)) < 0.1, self.models[-1]] = np.nan
        if len(self.origins) == 1 and self.chance(0.6):
            frame = frame.drop(columns="cutoff")
        if self.chance(0.2):
            frame = frame.rename(columns={self.models[-1]: f"{self.models[-1]}-median"})
        if self.chance(0.2):
            frame = frame.assign(seed=1, region="N", copy=frame["y"])
        if self.chance(0.2):
            return frame.assign(y=frame["y"] + (self.rng.random(len(frame)) < 0.1))
        return frame.drop(columns="y")

    def spoil(self, actuals):
        """Leave out rows here and there, every other row of one series, or some values."""
        past = actuals["ds"] < 58
        if self.chance(0.3):
            actuals = actuals[~past | (self.rng.random(len(actuals)) < 0.85)]
        elif self.chance(0.3):
            actuals = actuals[~past | (actuals["unique_id"] != 1) | (actuals["ds"] % 2 == 0)]
        elif self.chance(0.3):
            actuals = actuals[actuals["y"] > 0]
        if self.chance(0.4):
            # Only the last series runs to the end.
            actuals = actuals[(actuals["ds"] < 72) | (actuals["unique_id"] == self.count - 1)]
        if self.chance(0.2):
            actuals = actuals.assign(y=actuals["y"].mask(self.rng.random(len(actuals)) < 0.05))
        return actuals.astype({"y": self.pick(["float64", "float32"])})

    def written(self, frame):
        frame = frame.sample(frac=1, random_state=self.rng).reset_index(drop=True)
        frame["unique_id"] = frame["unique_id"].map(IDS[self.id_kind][0])
        if self.id_kind == "categories":
            frame["unique_id"] = frame["unique_id"].astype("category")
        for name in {"ds", "cutoff"} & set(frame.columns):
            frame[name] = TIMES[self.time_kind][frame[name]]
        return frame

    def draw_reading(self):
        named = "base" if "A" in self.models else self.models[0]
        by_week = [{"week": "W", "day": 1}] * 3 * ("days" in self.time_kind)
        return {
            "benchmark": self.pick([None, named, named, "Naive", "SeasonalNaive"]),
            "missing": self.pick(["drop"] * 9 + ["raise"]),
            "agg_order": self.pick([None, None, None, [2, 1], *by_week]),
            "freq": self.pick([None, None, None, "observed"]),
            "absent": self.pick([None, None, "zero"]),
            "seasonality": self.pick([1, 4]),
        }

    def draw_table(self, names):
        by = [None, None, "horizon", "series", *["cutoff"] * ("cutoff" in self.forecasts)]
        table = {"by": self.pick(by), "overall": self.pick(["series", "levels"])}
        if self.chance(0.5):
            table["agg"] = self.pick(["mean", "median", "gmean_horizon", "pooled", "pooled"])
            table["weights"] = self.pick([None, {name: 1 + i for i, name in enumerate(names)}])
        if self.chance(0.3):
            table["segments"] = {name: "ab"[i % 2] for i, name in enumerate(names[:-1])}
        if table["by"] != "cutoff" and self.chance(0.2 + 0.5 * (len(self.origins) > 3)):
            table["confidence"] = 90
        return table

    def draw_evaluators(self):
        """Three of those that the rest of the call allows."""
        refused = (
            [] if self.reading["benchmark"] is not None else ["adjustment", "adjustment_payoff"]
        )
        if len(self.origins) < 4 or self.horizon < 3:
            refused += ["masc", "rmssc"]
        if self.table.get("agg") == "pooled":
            refused += EVALUATORS[-2:]
        allowed = [evaluator for evaluator in EVALUATORS if evaluator not in refused]
        return [allowed[i] for i in self.rng.choice(len(allowed), 3, replace=False)]

    def results(self, spread=lambda frame: frame):
        """Everything that a user can read of the call, as frames and text."""
        forecasts, actuals = spread(self.forecasts), spread(self.actuals)
        evaluation = HierarchicalEvaluation(self.evaluators)
        scores = evaluation.score(forecasts, actuals, self.tags, actuals, **self.reading)
        results = [scores.table(**self.table), scores.excluded, scores.describe()]
        if len(self.origins) > 3:
            with suppress(EvaluationError):
                advice = recommend(scores)
                results += [str(advice), pd.DataFrame([vars(advice)]), compare(scores)]
        return results


def check(found, expected):
    (results, told), (expected_results, expected_told) = found, expected
    assert type(results) is type(expected_results), (results, expected_results)
    if isinstance(results, str):
        assert results == expected_results
        return
    assert told == expected_told
    for result, expected_result in zip(results, expected_results, strict=True):
        if isinstance(result, pd.DataFrame):
            pd.testing.assert_frame_equal(result, expected_result, rtol=1e-9, atol=1e-12)
        else:
            assert result == expected_result


def check_on_dask(seed, partitions):
    case = Case(seed)
    expected = outcome(case.results)
    # Dask would turn dates and decimals into text.
    has_objects = case.id_kind == "decimals" or case.time_kind == "dates"
    with dask.config.set({"dataframe.convert-string": not has_objects, "scheduler": "sync"}):
        for count in partitions:
            spread = partial(dd.from_pandas, npartitions=count)
            check(outcome(partial(case.results, spread)), expected)


@pytest.mark.seeds(0, 8)
def test_dask_equals_memory(seed):
    check_on_dask(seed, [1 + seed % 4])


@pytest.mark.simulation
@pytest.mark.seeds(100, 6)
def test_dask_equals_memory_at_any_partition_count(seed):
    check_on_dask(seed, [1, 4])


@pytest.mark.parametrize("engine", SPARKS)
@pytest.mark.seeds(0, 1)
def test_spark_equals_memory(request, engine, seed):
    import pyarrow as pa

    session = request.getfixturevalue(engine)
    session.conf.set("spark.sql.shuffle.partitions", 2 + seed % 3)
    case = Case([seed, len(engine)], SPARK_TIMES, ["text", "digits", "integers", "decimals"])
    case.forecasts.columns = case.forecasts.columns.map(str)
    if case.reading["benchmark"] == 0:
        case.reading["benchmark"] = "0"

    def spread(frame):
        return session.createDataFrame(pa.Table.from_pandas(frame)).repartition(2)

    check(outcome(partial(case.results, spread)), outcome(case.results))
