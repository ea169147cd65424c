"""Make the ETS base forecasts that `hiereval.datasets` ships.

Run it where statsforecast is installed, which is no dependency of the package:

    pip install . statsforecast && python scripts/make_forecasts.py
"""

from pathlib import Path

import pandas as pd
from hierarchicalforecast.utils import aggregate_temporal
from statsforecast import StatsForecast
from statsforecast.models import AutoETS

from hiereval.datasets import TEMPORAL_SPEC, tourism_hierarchy

DATA = Path(__file__).resolve().parents[1] / "hiereval" / "data"
KEYS = ["unique_id", "ds"]


def ets(k: int) -> StatsForecast:
    """ETS for buckets of k months."""
    model = AutoETS(season_length=12 // k, model="ZZA" if k < 12 else "ZZN", alias="base")
    return StatsForecast([model], freq=f"{k}MS", n_jobs=-1)


def save(frame: pd.DataFrame, name: str) -> None:
    """Write with no timestamp, so that equal numbers give equal bytes."""
    compression = {"method": "gzip", "mtime": 0}
    frame.round(1).to_csv(DATA / f"tourism_{name}.csv.gz", index=False, compression=compression)


def main() -> None:
    actuals, _, _ = tourism_hierarchy()
    in_2017 = actuals["ds"].dt.year == 2017
    train, _, _ = aggregate_temporal(actuals[~in_2017], TEMPORAL_SPEC)
    test, _, _ = aggregate_temporal(actuals[in_2017], TEMPORAL_SPEC)
    forecasts, fits = [], []
    for name, k in TEMPORAL_SPEC.items():
        past, future = (part[part["temporal_id"].str.startswith(name)] for part in (train, test))
        model = ets(k)
        forecast = model.forecast(df=past[[*KEYS, "y"]], h=12 // k, level=[80, 95], fitted=True)
        forecasts.append(future.drop(columns="y").merge(forecast[[*KEYS, "base"]]))
        fits.append(past.drop(columns="y").merge(model.forecast_fitted_values()[[*KEYS, "base"]]))
        if k == 1:
            save(forecast, "forecasts")
    save(pd.concat(forecasts), "temporal")
    save(pd.concat(fits).sort_values("unique_id", kind="stable"), "fitted")
    backtest = ets(1).cross_validation(df=actuals, h=3, n_windows=60, step_size=1, refit=12)
    save(backtest.drop(columns="y"), "backtest")


if __name__ == "__main__":
    main()
