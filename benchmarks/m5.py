"""A full-size M5 from CSV files: the memory to prepare it, and the time to score a forecast."""

import multiprocessing
import resource
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from measure import fastest, print_versions
from scipy import sparse
from workload import HORIZON, item_stores

from hiereval.m5 import M5
from hiereval.m5.structure import build_structure

DAYS = 1_941


def write_files(folder: Path) -> None:
    rng, keys = np.random.default_rng(0), item_stores()
    days = np.arange(1, DAYS + HORIZON + 1)
    units = rng.poisson(0.05 + rng.gamma(1.2, 1.2, (len(keys), 1)), (len(keys), len(days)))
    units *= days > rng.integers(0, 1_000, (len(keys), 1))
    sales = pd.DataFrame(units, columns=[f"d_{day}" for day in days])
    for name, part in (("train", sales.iloc[:, :DAYS]), ("test", sales.iloc[:, DAYS:])):
        pd.concat([keys, part], axis=1).to_csv(folder / f"sales_{name}_evaluation.csv", index=False)
    dates = pd.date_range("2011-01-29", periods=len(days))
    calendar = pd.DataFrame({"date": dates, "wm_yr_wk": (days - 1) // 7})
    calendar.to_csv(folder / "calendar.csv", index=False)
    prices = keys[["store_id", "item_id"]].merge(calendar[["wm_yr_wk"]][::7], how="cross")
    prices["sell_price"] = rng.integers(100, 900, len(prices)) / 100
    prices.to_csv(folder / "sell_prices.csv", index=False)


def main() -> None:
    print_versions("pandas", "numpy", "scipy")
    with TemporaryDirectory() as folder:
        # In a process of its own, so that its memory is not counted.
        writer = multiprocessing.Process(target=write_files, args=(Path(folder),))
        writer.start()
        writer.join()
        start = time.perf_counter()
        competition = M5.from_folder(folder)
        seconds = time.perf_counter() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"preparing: {seconds:.1f} s, with a peak of {peak:,.0f} MB for the whole process")

    upper = build_structure(item_stores()).upper
    summing = sparse.vstack([upper, sparse.identity(upper.shape[1])], format="csr")
    forecast = np.random.default_rng(1).gamma(1.2, 1.2, (upper.shape[1], HORIZON))
    scales, weights = competition.scales["rmsse"].to_numpy(), competition.weights.to_numpy()
    bare_time, squares = fastest(
        lambda: ((competition.actuals - summing @ forecast) ** 2).sum(axis=1), 30
    )
    our_time, score = fastest(lambda: competition.wrmsse(forecast), 30)
    np.testing.assert_allclose(score.overall, weights @ (np.sqrt(squares / HORIZON) / scales) / 12)
    print(f"scoring: {our_time:.4f} s, {our_time / bare_time:.2f} times the bare product and sum")


if __name__ == "__main__":
    main()
