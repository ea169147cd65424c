"""`as_forecasts` against pandas' `pivot`, on frames with a row for each model or stage.

    python benchmarks/layouts.py [scale]

At scale 1 there are 30,000 series. The backtest has 5 models, 12 origins and 3 steps. The plans
have 3 stages, 24 snapshots and 12 months, which `pivot` leaves as snapshots.
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from measure import fastest, peak_megabytes, print_head, print_row, print_versions

from hiereval import as_forecasts

MONTHS = pd.date_range("2023-01-01", periods=40, freq="MS")


def long_frame(series: int, models: int, origins: int, steps: int) -> pd.DataFrame:
    """A row for each model, origin, series and step, in that order."""
    model, origin, item, step = np.indices((models, origins, series, steps), np.int32).reshape(
        4, -1
    )
    return pd.DataFrame(
        {
            "unique_id": pd.Index([f"item {number}" for number in range(series)]).take(item),
            "origin": MONTHS.take(origin),
            "ds": MONTHS.take(origin + step + 1),
            "model": pd.Index([f"model {number}" for number in range(models)]).take(model),
            "value": np.random.default_rng(0).gamma(2, size=len(item)),
        }
    )


def compare(label: str, frame: pd.DataFrame, repeats: int, **options: str) -> None:
    """Check that both give the same numbers, and print their times."""
    ours = partial(as_forecasts, frame, model_col="model", **options)
    peer = partial(
        frame.pivot, index=["unique_id", "origin", "ds"], columns="model", values="value"
    )
    (seconds, result), (peer_seconds, expected) = fastest(ours, repeats), fastest(peer, repeats)
    assert np.array_equal(result[expected.columns], expected)
    del result, expected
    times = (f"{figure:.2f}" for figure in (seconds, peer_seconds, seconds / peer_seconds))
    print_row(label, f"{len(frame):,}", *times, f"{peak_megabytes(ours):,.0f}")


def main() -> None:
    series = round(30_000 * (float(sys.argv[1]) if sys.argv[1:] else 1))
    print_versions("pandas", "pyarrow", "narwhals")
    print_head(["Frame"], ["Rows", "`as_forecasts` (s)", "`pivot` (s)", "Ratio", "Peak (MB)"])
    backtest = long_frame(series, 5, 12, 3)
    compare("Backtest", backtest, 3, cutoff_col="origin")
    compare("Backtest, shuffled", backtest.sample(frac=1, random_state=0), 1, cutoff_col="origin")
    del backtest
    plans = long_frame(series, 3, 24, 12)
    plans["origin"] += pd.Timedelta(days=40)
    compare("Snapshots", plans, 1, snapshot_col="origin")


if __name__ == "__main__":
    main()
