"""What a verdict and a score of stability cost at the M5's size, and how origins add to that."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from measure import clock, fastest, print_head, print_row, print_versions
from workload import HORIZON, Study, backtest

from hiereval import HierarchicalEvaluation, recommend

ORIGINS = 8


def overlapping(data: Study) -> Study:
    """The same windows a week apart, so that each shares three weeks with the next."""
    frame = data.forecasts.drop(columns="y")
    origin = np.arange(len(frame)) // HORIZON % ORIGINS
    shift = (origin * (HORIZON - 7)).astype("timedelta64[D]")
    frame = frame.assign(ds=frame["ds"] - shift, cutoff=frame["cutoff"] - shift)
    return Study(frame, data.train, data.train, data.tags)


def rolling(origins: int, series: int = 400, steps: int = 3) -> pd.DataFrame:
    """Windows one step apart, with three models that are about equally good."""
    ids, cutoff, step = np.indices((series, origins, steps)).reshape(3, -1)
    frame = pd.DataFrame({"unique_id": ids, "cutoff": cutoff, "ds": cutoff + step + 1, "y": 0.0})
    noise = np.random.default_rng(0).normal(0, [[1], [0.99], [1]], (3, len(ids)))
    return frame.assign(**dict(zip(("base", "m1", "m2"), noise, strict=True)))


def after_scoring(score: Callable[[], Any], call: Callable[[Any], Any], repeats: int = 3) -> float:
    """The shortest time of a call on fresh scores, which have worked nothing out yet."""
    times = []
    for _ in range(repeats):
        scores, start = score(), clock()
        call(scores)
        times.append(clock() - start)
    return min(times)


def main() -> None:
    print_versions("numpy", "pandas")
    data = backtest(ORIGINS)
    print_head(["Call", "Beside"], ["Its time (s)", "The other's (s)", "Ratio"])

    def show(name: str, seconds: float, peer: str, base: float) -> None:
        print_row(name, peer, f"{seconds:.2f}", f"{base:.2f}", f"{seconds / base:.1f}")

    for metric in ("mse", "rmsse"):
        score = partial(
            HierarchicalEvaluation([metric]).score, *data[:2], data.tags, data.train, "base"
        )
        plain = after_scoring(score, lambda scores: scores.table())
        bounded = after_scoring(score, lambda scores: scores.table(confidence=95))
        show(f"`table(confidence=95)`, {metric}", bounded, "`table()`", plain)
    show("`recommend`, rmsse", after_scoring(score, recommend), "`table()`", plain)

    calls = {"recommend": recommend, "table(confidence=95)": lambda s: s.table(confidence=95)}
    for name, call in calls.items():
        short, long = (
            after_scoring(
                partial(
                    HierarchicalEvaluation(["mse"]).score, rolling(n), None, None, None, "base"
                ),
                call,
            )
            for n in (100, 1000)
        )
        show(f"`{name}`, 400 series from 1,000 origins", long, "From 100", short)

    data = overlapping(data)
    masc, mase = (
        fastest(
            partial(
                HierarchicalEvaluation([name]).evaluate, *data[:2], data.tags, data.train, "base"
            ),
            3,
        )[0]
        for name in ("masc", "mase")
    )
    show("`evaluate`, masc", masc, "`evaluate`, mase", mase)


if __name__ == "__main__":
    main()
