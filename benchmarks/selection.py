"""The time of `select(...).table()` over that of the first `table()`, on an M5-sized backtest.

Pass a scale, such as 0.1, for fewer series.
"""

import sys
from functools import partial
from statistics import median

import numpy as np
from measure import clock, print_head, print_row, print_versions
from workload import HORIZON, backtest

from hiereval import HierarchicalEvaluation

ORIGINS, REPEATS = 12, 7


def first_tables(score, selections) -> dict[str, float]:
    """The median time to the first table of new scores, since `Scores` keeps its sums."""
    times = {name: [] for name in selections}
    # In turns, so that a slow spell of the machine falls on all of them.
    for _ in range(REPEATS):
        for name, arguments in selections.items():
            scores, start = score(), clock()
            (scores.select(**arguments) if arguments else scores).table()
            times[name].append(clock() - start)
    return {name: median(own) for name, own in times.items()}


def main(scale: float) -> None:
    print_versions("numpy", "pandas")
    data = backtest(ORIGINS, scale=scale)
    forecasts = data.forecasts
    forecasts["promo"] = np.random.default_rng(0).random(len(forecasts)) < 0.2
    cutoffs, times = (sorted(forecasts[name].unique()) for name in ("cutoff", "ds"))
    selections = {
        "none": {},
        "one model": {"models": "m1"},
        "the bottom level": {"levels": list(data.tags)[-1]},
        "100 series": {"series": list(data.tags.values())[-1][:100]},
        "one horizon": {"horizons": 1},
        "half the horizons": {"horizons": [(1, HORIZON // 2)]},
        "all horizons but one": {"horizons": [(2, HORIZON)]},
        "all cutoffs but one": {"cutoffs": slice(cutoffs[1], None)},
        "the last 3 times": {"last": 3},
        "the last 100 times": {"last": 100},
        "all times but the first": {"times": slice(times[1], None)},
        "a label on 80% of rows": {"where": {"promo": False}},
    }
    print_head(["Metrics", "Selection"], ["Its time (s)", "Over table()"])
    for metrics in (["mse", "mae", "rmse"], ["rmsse", "mase"], ["mse"]):
        arguments = forecasts, None, data.tags, data.train, "base"
        score = partial(HierarchicalEvaluation(metrics).score, *arguments, group_cols="promo")
        seconds = first_tables(score, selections)
        for name, own in seconds.items():
            print_row(", ".join(metrics), name, f"{own:.3f}", f"{own / seconds['none']:.2f}")


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 1)
