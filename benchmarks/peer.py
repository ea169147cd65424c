"""hiereval beside `hierarchicalforecast.evaluate`, with the results checked equal.

The peer gets forecasts and actuals already merged. hiereval gets them apart, with every check on.
Arguments pick some of the work: point, scaled, scaled_crps.
"""

import sys
from functools import partial
from typing import Any

import numpy as np
import utilsforecast.losses as ufl
from hierarchicalforecast.evaluation import evaluate
from measure import fastest, print_versions
from workload import HORIZON, MODELS, Study, study, to_polars

import hiereval

LEVELS = (50, 67, 95, 99)
WORK: dict[str, tuple[dict[str, Any], list[str], list[Any]]] = {
    "point": ({"days": 0}, ["mse", "mae", "rmse"], [ufl.mse, ufl.mae, ufl.rmse]),
    "scaled": (
        {"days": 365},
        ["rmsse", "mase"],
        [partial(ufl.rmsse, seasonality=1), partial(ufl.mase, seasonality=1)],
    ),
    "scaled_crps": ({"days": 0, "levels": LEVELS}, ["scaled_crps"], [ufl.scaled_crps]),
}


def comparable_levels(data: Study, work: str) -> list[str]:
    """The peer divides an all-zero series' CRPS by an epsilon, so its levels are not compared."""
    totals = data.actuals.groupby("unique_id")["y"].sum()
    unsold = set(totals.index[totals == 0]) if work == "scaled_crps" else set()
    levels = [level for level, ids in data.tags.items() if unsold.isdisjoint(ids)]
    return levels if unsold else [*levels, "Overall"]


def by_key(table: Any, levels: list[str]) -> Any:
    keys = [(v, m.split("-")[0]) for v, m in zip(table["level"], table["metric"], strict=True)]
    rows = sorted((key, row) for row, key in enumerate(keys) if key[0] in levels)
    return table[MODELS].to_numpy()[[row for _, row in rows]]


def race(work: str, form: str, data: Study, levels: list[str]) -> None:
    _, names, losses = WORK[work]
    merged = data.forecasts.merge(data.actuals, on=["unique_id", "ds"])
    frames = [data.forecasts, data.actuals, data.train, merged]
    if form == "polars":
        frames = [to_polars(frame) for frame in frames]
    forecasts, actuals, train, merged = frames

    def ours(agg: str | None) -> Any:
        evaluator = hiereval.HierarchicalEvaluation(names)
        return evaluator.evaluate(forecasts, actuals, data.tags, train, "base", agg=agg)

    level = list(LEVELS) if work == "scaled_crps" else None
    repeats = 2 if form in ("pandas", "polars") else 1
    peer_time, expected = fastest(
        lambda: evaluate(merged, losses, data.tags, MODELS, train, level, benchmark="base"), repeats
    )
    our_time, table = fastest(lambda: ours("ratio_of_means"), 3 * repeats)
    default_time, _ = fastest(lambda: ours(None), 3 * repeats)
    np.testing.assert_allclose(by_key(table, levels), by_key(expected, levels), rtol=1e-9)
    print(
        f"{work:<12}{form:<9}{peer_time:>7.2f}{our_time:>10.3f}{peer_time / our_time:>7.0f}"
        f"{default_time:>11.3f}{peer_time / default_time:>7.0f}",
        flush=True,
    )


def shuffled(data: Study) -> Study:
    frames = [
        None if frame is None else frame.sample(frac=1, random_state=seed, ignore_index=True)
        for seed, frame in enumerate(data[:3])
    ]
    return Study(*frames, data.tags)


def ragged(data: Study) -> Study:
    """Each series loses up to half its horizon from the end, and of its history from the start."""
    rng, series = np.random.default_rng(0), len(data.actuals) // HORIZON
    short = (np.arange(HORIZON) < rng.integers(HORIZON // 2, HORIZON + 1, (series, 1))).ravel()
    train = data.train
    if train is not None:
        days = len(train) // series
        train = train[(np.arange(days) >= rng.integers(0, days // 2, (series, 1))).ravel()]
    return Study(data.forecasts[short], data.actuals[short], train, data.tags)


def main() -> None:
    print_versions("pandas", "pyarrow", "polars", "numpy", "hierarchicalforecast", "utilsforecast")
    print("work        frames    peer s    ours s  times  default s  times")
    for work in sys.argv[1:] or WORK:
        data = study(**WORK[work][0])
        for form in ("pandas", "polars", "shuffled", "ragged"):
            changed = {"shuffled": shuffled, "ragged": ragged}.get(form, lambda same: same)(data)
            race(work, form, changed, comparable_levels(changed, work))


if __name__ == "__main__":
    main()
