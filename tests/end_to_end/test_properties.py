"""Seeded properties, most against the plain implementation in `oracle`."""

from functools import partial

import numpy as np
import oracle
import pandas as pd
import pytest
from helpers import KINDS, as_kind, assert_same, close, quiet, study, to_pandas

import hiereval
from hiereval import HierarchicalEvaluation

METRICS = ["mse", "rmse", "wape", "mase", "rmsse", "msse", "rel_mse"]
AGGS = ["level", "gmean", "mean", "median", "ratio_of_means", "gmean_horizon"]
EVALUATOR = HierarchicalEvaluation(
    [partial(getattr(hiereval, m), seasonality=4) if m in ("mase", "rmsse") else m for m in METRICS]
)


def ragged(seed):
    """Windows and histories of unequal length, with holes and NaN actuals."""
    rng = np.random.default_rng(seed)
    frame, actuals, tags = study(seed, cutoffs=(40, 41, 44) if seed % 3 else (40,), h=6, samples=0)
    frame = frame[["unique_id", "ds", *(["cutoff"] if seed % 6 else []), "base", "P"]]
    frame = frame[rng.random(len(frame)) > 0.15]
    starts = actuals["unique_id"].map({f"s{i}": rng.integers(0, 12) for i in range(6)})
    actuals = actuals[
        (actuals["ds"] > starts) & ((actuals["ds"] > 40) | (rng.random(len(actuals)) > 0.08))
    ]
    return frame, actuals.assign(y=actuals["y"].mask(rng.random(len(actuals)) < 0.04)), tags


@pytest.mark.parametrize("seed", range(24))
def test_tables_equal_the_plain_implementation(seed):
    frame, actuals, tags = ragged(seed)
    rng = np.random.default_rng(seed)
    by = [
        key
        for key in ("horizon", "cutoff", "series")
        if rng.random() < 0.4 and (key != "cutoff" or key in frame)
    ]
    cumulative, benchmark = "horizon" in by and rng.random() < 0.5, "base" if seed % 4 else None
    aggs = [agg for agg in AGGS if benchmark or agg != "ratio_of_means"]
    months = pd.date_range("2000-01-31", periods=60, freq=pd.offsets.MonthEnd())
    given = [
        f.sample(frac=1, random_state=seed) if rng.random() < 0.5 else f
        for f in (frame, actuals, actuals)
    ]
    if seed % 2:
        given = [f.assign(**{n: months[f[n]] for n in ("ds", "cutoff") if n in f}) for f in given]
    given = [as_kind(f, rng.choice(KINDS)) for f in given]
    with quiet():
        scores = EVALUATOR.score(given[0], given[1], tags, given[2], benchmark, agg_order=[2, 1])
        table = to_pandas(scores.table(agg=aggs, by=by, cumulative=cumulative))
    table = table.rename(columns={"unique_id": "series"})
    if seed % 2 and "cutoff" in by:
        table["cutoff"] = months.get_indexer(table["cutoff"])

    rows = {k: list(oracle.rows_of(frame, actuals, k)) for k in (1, 2)}
    checked = table[table["frequency"] != "Overall"].to_dict("records")
    assert len(checked) > 100
    for row in checked:
        k, (metric, *marks) = int(row["frequency"][1:]), row["metric"].split("-")
        own = [
            r
            for r in rows[k]
            if r["series"] in tags.get(row["level"], [r["series"]])
            and all(
                r[key] <= row[key] if key == "horizon" and cumulative else r[key] == row[key]
                for key in by
            )
        ]
        agg = marks[-1] if marks and marks[-1] != "scaled" else "level"
        assert row["P"] == close(
            oracle.value(metric, agg, own, 4 // k, benchmark) if own else np.nan
        ), row


@pytest.mark.parametrize("seed", range(4))
def test_rescaling_a_series_changes_no_ratio(seed):
    frame, actuals, tags = ragged(seed)

    def rescaled(f, columns):
        return f.assign(**{c: f[c] * np.where(f["unique_id"] == "s2", 1e9, 1) for c in columns})

    larger = rescaled(actuals, ["y"])
    aggs = ["gmean", "mean", "median", "gmean_horizon"]
    with quiet():
        assert_same(
            EVALUATOR.evaluate(
                rescaled(frame, ["base", "P"]), larger, tags, larger, "base", agg=aggs
            ),
            EVALUATOR.evaluate(frame, actuals, tags, actuals, "base", agg=aggs),
        )


@pytest.mark.parametrize("seed", [1, 2, 4])
def test_no_score_is_moved_by_history_after_its_cutoff(seed):
    frame, actuals, tags = ragged(seed)
    spoilt = actuals.assign(y=actuals["y"].mask(actuals["ds"] > 41, 1e15))
    with quiet():
        clean, moved = (
            EVALUATOR.evaluate(frame, actuals, tags, past, by="cutoff", agg_order=2)
            for past in (actuals, spoilt)
        )
    pd.testing.assert_frame_equal(
        clean.query("cutoff <= 41"), moved.query("cutoff <= 41"), check_exact=True
    )
    assert not clean.query("cutoff > 41").equals(moved.query("cutoff > 41"))


@pytest.mark.parametrize("metric", ["mse", "mae", "rmse"])
def test_the_frame_and_array_routes_to_foreco_agree(metric):
    frame, actuals, _ = study(series=5, cutoffs=(8, 12, 16), h=8, samples=0)
    tags = {"uts": ["s0", "s1"], "bts": ["s2", "s3", "s4"]}

    def arrays(column):
        cube = frame.merge(actuals, how="left")[column].to_numpy().reshape(3, 5, 8)
        return list(
            np.concatenate([cube.reshape(3, 5, -1, k).sum(axis=3) for k in (4, 2, 1)], axis=2)
        )

    expected = hiereval.score_index(
        arrays("P"), arrays("base"), arrays("y"), 4, 3, type=metric, compact=False
    )
    scores = HierarchicalEvaluation([metric]).score(
        frame, actuals, tags, benchmark="base", agg_order=4
    )
    for name, table in vars(scores.score_index("P")).items():
        assert list(table.columns) == list(getattr(expected, name).columns)
        np.testing.assert_allclose(table, getattr(expected, name))
    pivot = scores.pivot(agg="gmean_horizon").loc["P"]
    np.testing.assert_allclose(pivot[["Overall", "uts", "bts"]], expected.Avg_mat)
    running = scores.table(agg="gmean_horizon", by="horizon", cumulative=True)
    running = running.query("level == 'bts' and frequency != 'Overall'")
    np.testing.assert_allclose(running["P"], expected.Avg_k_cum.loc["bts"])


def test_blocks_do_not_show():
    """More rows than a block holds, ragged, against pandas."""
    rng = np.random.default_rng(0)
    lengths = rng.integers(10, 200, 2_000)
    actuals = pd.DataFrame({"unique_id": np.repeat(np.arange(2_000), lengths).astype(str)})
    actuals = actuals.assign(
        ds=-actuals.groupby("unique_id").cumcount(ascending=False) + 5,
        y=rng.normal(size=len(actuals)),
    )
    frame = actuals[actuals["ds"] > 0].assign(P=0.0)
    scale = (
        actuals[actuals["ds"] <= 0].groupby("unique_id")["y"].agg(lambda y: y.diff().abs().mean())
    )
    expected = (frame["y"].abs().groupby(frame["unique_id"]).mean() / scale).mean()
    for kind in KINDS:
        for past in (actuals, actuals.sample(frac=1, random_state=0)):
            table = HierarchicalEvaluation(["mase"]).evaluate(
                frame, as_kind(past, kind), None, as_kind(past, kind)
            )
            assert table["P"].item() == close(expected)
