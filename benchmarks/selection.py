"""The time of `select(...).table()` over that of the first `table()`, on an M5-sized backtest.

Pass a scale, such as 0.1, for fewer series.
"""

import sys
from functools import partial

from measure import clock, print_head, print_row, print_versions
from workload import HORIZON, backtest

from hiereval import HierarchicalEvaluation

ORIGINS = 12


def first_table(score, arguments) -> float:
    """The shortest time to the first table of new scores, since `Scores` keeps its sums."""
    times = []
    for _ in range(3):
        scores, start = score(), clock()
        (scores.select(**arguments) if arguments else scores).table()
        times.append(clock() - start)
    return min(times)


def main(scale: float) -> None:
    print_versions("numpy", "pandas")
    data = backtest(ORIGINS, scale=scale)
    cutoffs, times = (sorted(data.forecasts[name].unique()) for name in ("cutoff", "ds"))
    selections = {
        "one model": {"models": "m1"},
        "the bottom level": {"levels": list(data.tags)[-1]},
        "100 series": {"series": list(data.tags.values())[-1][:100]},
        "one horizon": {"horizons": 1},
        "half the horizons": {"horizons": [(1, HORIZON // 2)]},
        "all horizons but one": {"horizons": [(2, HORIZON)]},
        "all cutoffs but one": {"cutoffs": slice(cutoffs[1], None)},
        "the last 3 times": {"last": 3},
        "all times but the first": {"times": slice(times[1], None)},
    }
    print_head(["Metrics", "Selection"], ["Its time (s)", "table() (s)", "Ratio"])
    for metrics in (["mse"], ["rmsse", "mase", "wape"]):
        evaluation = HierarchicalEvaluation(metrics)
        score = partial(evaluation.score, data.forecasts, None, data.tags, data.train, "base")
        whole = first_table(score, {})
        for name, arguments in selections.items():
            seconds = first_table(score, arguments)
            figures = f"{seconds:.3f}", f"{whole:.3f}", f"{seconds / whole:.2f}"
            print_row(", ".join(metrics), name, *figures)


if __name__ == "__main__":
    main(float(sys.argv[1]) if sys.argv[1:] else 1)
