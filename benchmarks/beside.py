"""The checkout beside an earlier commit: the same calls, timed in turn in two processes.

    python benchmarks/beside.py COMMIT [scale] [words]

Words pick some of the work, such as `point` or `polars`. A ratio below 1 means that the checkout is
faster. Work that the earlier commit cannot do gets no ratio.
"""

import io
import multiprocessing
import subprocess
import sys
import tarfile
import time
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory
from typing import Any

ROOT = Path(__file__).resolve().parents[1]
ROUNDS = 5
# Each worker holds one call here, so that its frames are sent only once.
_calls: list[Callable[[], Any]] = []


def evaluate(metrics: list[str], *frames: Any, **options: Any) -> Any:
    import hiereval

    return hiereval.HierarchicalEvaluation(metrics).evaluate(*frames, "base", **options)


def sum_up(*arguments: Any) -> Any:
    import hiereval

    return hiereval.sum_up(*arguments)


def work(scale: float) -> Iterator[tuple[str, Callable[[], Any]]]:
    """Name each call. These imports load the checkout, so the workers must not make them."""
    from totals import SPEC, bottom_rows
    from workload import backtest, by_date, shuffled, study, to_polars

    for name, metrics, options in [
        ("point", ["mse", "mae", "rmse"], {"days": 0}),
        ("scaled", ["rmsse", "mase"], {"days": 365}),
        ("scaled_crps", ["scaled_crps"], {"days": 0, "levels": (50, 67, 95, 99)}),
    ]:
        ordered = study(scale=scale, **options)
        for rows, arrange in {"by_series": None, "by_date": by_date, "shuffled": shuffled}.items():
            *frames, tags = arrange(ordered) if arrange else ordered
            for library, convert in {"pandas": None, "polars": to_polars}.items():
                forecasts, actuals, train = map(convert, frames) if convert else frames
                call = partial(evaluate, metrics, forecasts, actuals, tags, train)
                yield f"{name} {rows} {library}", call
    forecasts, _, train, tags = backtest(8, 28, scale)
    call = partial(evaluate, ["rmsse"], forecasts, None, tags, train)
    yield "backtest pandas", call
    yield "backtest intervals pandas", partial(call, confidence=95)
    yield "sum_up pandas", partial(sum_up, *bottom_rows(scale / 4), SPEC)


def use_package(folder: Path) -> None:
    sys.path.insert(0, str(folder))
    warnings.simplefilter("ignore")
    import hiereval

    assert Path(hiereval.__file__).is_relative_to(folder)


def hold(call: Callable[[], Any]) -> None:
    _calls[:] = [call]


def seconds() -> float:
    start = time.perf_counter()
    _calls[0]()
    return time.perf_counter() - start


def race(call: Callable[[], Any], workers: list[ProcessPoolExecutor]) -> list[float]:
    """Give each worker's shortest time. They take turns, so that a busy spell slows both."""
    for worker in workers:
        worker.submit(hold, call).result()
    rounds = [[worker.submit(seconds).result() for worker in workers] for _ in range(ROUNDS)]
    return [min(times) for times in zip(*rounds, strict=True)]


def main(commit: str, *words: str) -> None:
    from measure import print_head, print_row

    scale = next((float(word) for word in words if word[0].isdigit()), 1)
    chosen, ratios = {word for word in words if not word[0].isdigit()}, []
    archive = subprocess.check_output(["git", "archive", commit, "hiereval"], cwd=ROOT)
    with TemporaryDirectory() as folder, tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
        spawn = multiprocessing.get_context("spawn")
        workers = [ProcessPoolExecutor(1, spawn, use_package, (p,)) for p in (ROOT, Path(folder))]
        print_head(["Work"], ["Checkout (s)", f"{commit} (s)", "Ratio"])
        for name, call in work(scale):
            if chosen <= set(name.split()):
                try:
                    ours, theirs = race(call, workers)
                except (AttributeError, TypeError):
                    print_row(name, f"{race(call, workers[:1])[0]:.3f}", "", "")
                else:
                    ratios.append(ours / theirs)
                    print_row(name, f"{ours:.3f}", f"{theirs:.3f}", f"{ratios[-1]:.2f}")
    if ratios:
        print(f"The geometric mean of the ratios is {geometric_mean(ratios):.2f}.")


if __name__ == "__main__":
    main(*sys.argv[1:] or sys.exit(__doc__))
