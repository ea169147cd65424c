"""`hiereval review` beside a pandas script: 30,000 items × 24 snapshots × 12 months × 3 stages.

Both are whole processes that start from Parquet files. The script computes only the table, and no
significance. The two tables are checked to be equal.
"""

import io
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measure import clock, print_head, print_row, print_versions

SNAPSHOTS, HORIZON, HISTORY = 24, 12, 12
FLAGS = "--actuals sales.parquet --items items.parquet --hierarchy category,sku --price price"


def write_folder(folder: Path, items: int) -> None:
    """Write the plans, the monthly sales and the items. A fifth of the overrides are filled in."""
    rng = np.random.default_rng(0)
    months = pd.date_range("2023-01-01", periods=HISTORY + SNAPSHOTS + HORIZON, freq="MS")
    skus = np.array([f"SKU-{number:06}" for number in range(items)], dtype=object)
    categories = [f"C{number % 50:02}" for number in range(items)]
    level = rng.lognormal(3, 1, (items, 1))

    def frame(dates: pd.DatetimeIndex, **columns: np.ndarray) -> pd.DataFrame:
        keys = {"sku": skus.repeat(len(dates)), "ds": np.tile(dates, items)}
        return pd.DataFrame(keys | {name: values.ravel() for name, values in columns.items()})

    master = {"sku": skus, "category": categories, "price": rng.lognormal(1, 1, items).round(2)}
    pd.DataFrame(master).to_parquet(folder / "items.parquet")
    past = months[: HISTORY + SNAPSHOTS]
    sales = frame(past, y=rng.poisson(level, (items, len(past))))
    sales[sales["y"] > 0].to_parquet(folder / "sales.parquet", index=False)
    (folder / "snapshots").mkdir()
    for start in range(HISTORY, HISTORY + SNAPSHOTS):
        stat, moved, agreed = (level * rng.lognormal(0, 0.2, (3, items, HORIZON))).round()
        override = np.where(rng.random(stat.shape) < 0.2, moved, np.nan)
        plan = frame(
            months[start : start + HORIZON], stat=stat, override=override, consensus=agreed
        )
        plan.to_parquet(folder / "snapshots" / f"plan_{months[start]:%Y-%m}.parquet")


def run(arguments: list[str], folder: Path) -> tuple[float, float, pd.DataFrame]:
    """Run Python once, and return its seconds, its peak memory in GB and the table it printed."""
    start = time.perf_counter()
    command = [sys.executable, *arguments]
    with subprocess.Popen(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
    ) as child:
        assert child.stdout is not None
        printed, usage = child.stdout.read(), os.wait4(child.pid, 0)[2]
    is_cpu = clock is time.process_time
    seconds = usage.ru_utime + usage.ru_stime if is_cpu else time.perf_counter() - start
    gigabytes = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    return seconds, gigabytes, pd.read_csv(io.BytesIO(printed))


def main(scale: float = 1, repeats: float = 3) -> None:
    print_versions("pandas", "pyarrow", "polars")
    script = [str(Path(__file__).resolve().with_name("pandas_review.py")), "."]
    command = ["-m", "hiereval", "review", "snapshots", *FLAGS.split(), "--format", "csv"]
    print_head(["Items"], ["hiereval (s)", "pandas (s)", "Ratio", "hiereval (GB)", "pandas (GB)"])
    times = []
    for items in (round(3_000 * scale), round(30_000 * scale)):
        with tempfile.TemporaryDirectory() as folder:
            write_folder(Path(folder), items)
            (ours, our_memory, table), (theirs, their_memory, expected) = (
                min((run(each, Path(folder)) for _ in range(int(repeats))), key=lambda r: r[0])
                for each in (command, script)
            )
        pd.testing.assert_frame_equal(table[list(expected)], expected)
        figures = ours, theirs, ours / theirs, our_memory, their_memory
        print_row(f"{items:,}", *(f"{figure:.2f}" for figure in figures))
        times.append(ours)
    print(f"\nTen times the items take {times[1] / times[0]:.1f} times as long.")


if __name__ == "__main__":
    main(*map(float, sys.argv[1:]))
