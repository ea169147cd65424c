"""The whole command: each format on the M5's shape beside CSV, and `--help` beside pandas."""

import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import polars as pl
from measure import fastest, print_head, print_row, print_versions
from workload import study, to_polars


def compare(title: str, commands: dict[str, list[str]]) -> None:
    """Time each command of Python, beside the first."""
    print_head([title], ["Time (s)", "Over the first"])
    times = []
    for name, command in commands.items():
        run = partial(subprocess.run, [sys.executable, *command], capture_output=True, check=True)
        # The work is another process's, which only the wall clock sees.
        times.append(fastest(run, 3, time.perf_counter)[0])
        print_row(name, f"{times[-1]:.2f}", f"{times[-1] / times[0]:.1f}")


def main(scale: float = 1) -> None:
    print_versions("pandas", "polars", "rich")
    with tempfile.TemporaryDirectory() as folder:
        forecasts = Path(folder) / "forecasts.parquet"
        workload = study(days=0, scale=scale)
        frame = to_polars(workload.forecasts.assign(y=workload.actuals["y"]))
        assert isinstance(frame, pl.DataFrame)
        frame.write_parquet(forecasts)
        evaluate = ["-m", "hiereval", "evaluate", str(forecasts)]
        forms = "csv", "table", "markdown"
        compare("--by series", {f: [*evaluate, "--by", "series", "--format", f] for f in forms})
        names = "scores.csv", "scores.xlsx"
        compare("--output", {n: [*evaluate, "--output", str(Path(folder, n))] for n in names})
    helps = {
        line: ["-m", *line.split()] for line in ("hiereval --help", "hiereval evaluate --help")
    }
    compare("Start", {"import pandas": ["-c", "import pandas"], **helps})


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
