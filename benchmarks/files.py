"""The time to read a million rows, by how their numbers are written, beside pandas' `read_csv`."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
from measure import fastest, print_head, print_row, print_versions

from hiereval.files.load import Loader, Settings

SERIES, STEPS = 10_000, 100


def forecasts() -> pd.DataFrame:
    """Actuals and two models, in which few numbers repeat."""
    rng = np.random.default_rng(0)
    keys = {
        "unique_id": np.repeat([f"store/{i}" for i in range(SERIES)], STEPS),
        "ds": np.tile(pd.date_range("2024-01-01", periods=STEPS).astype(str), SERIES),
    }
    values = {name: rng.gamma(2, 2_000, SERIES * STEPS).round(2) for name in ("y", "stat", "plan")}
    return pd.DataFrame(keys | values)


def main() -> None:
    print_versions("pandas", "polars")
    frame, swap = forecasts(), str.maketrans(",.", ".,")
    grouped = frame.select_dtypes(float).map(lambda value: f"{value:,.2f}".translate(swap))
    # For each way of writing, the frame and what pandas must be told to read it.
    forms = {
        "1234.5": (frame, {}),
        "1234,5": (frame, {"sep": ";", "decimal": ","}),
        "1.234,50": (frame.assign(**grouped), {"sep": ";", "decimal": ",", "thousands": "."}),
    }
    print_head(["Numbers"], ["Time (s)", "Over plain numbers", "Over `read_csv`"])
    plain = None
    with TemporaryDirectory() as folder:
        path = Path(folder, "forecasts.csv")
        for name, (written, told) in forms.items():
            marks = {key: value for key, value in told.items() if key != "thousands"}
            written.to_csv(path, index=False, **marks)
            time, read = fastest(partial(Loader(Settings()).read, {"forecasts": [path]}), 3)
            peer, _ = fastest(partial(pd.read_csv, path, parse_dates=["ds"], **told), 3)
            np.testing.assert_array_equal(read["forecasts"][0]["plan"], frame["plan"])
            plain = plain or time
            print_row(f"`{name}`", f"{time:.2f}", f"{time / plain:.1f}", f"{time / peer:.1f}")


if __name__ == "__main__":
    main()
