"""Synthetic sales with the M5's shape: 30,490 item-store series, 42,840 on 12 levels."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import polars as pl

from hiereval.m5.structure import LEVELS, build_structure

HORIZON = 28
MODELS = ["base", "m1", "m2", "m3"]
_ITEMS = {
    "FOODS": (216, 398, 823),
    "HOBBIES": (416, 149),
    "HOUSEHOLD": (532, 515),
}
_STORES = {"CA": 4, "TX": 3, "WI": 3}


class Study(NamedTuple):
    """Separate frames of forecasts, actuals and history."""

    forecasts: Any
    actuals: Any
    train: Any
    tags: dict[str, Any]


def item_stores(scale: float = 1) -> pd.DataFrame:
    """The key columns of the bottom series, with `scale` times the M5's items."""
    items = [
        (f"{category}_{dept}_{item:03}", f"{category}_{dept}", category)
        for category, sizes in _ITEMS.items()
        for dept, size in enumerate(sizes, start=1)
        for item in range(round(size * scale))
    ]
    stores = [(f"{state}_{i + 1}", state) for state, n in _STORES.items() for i in range(n)]
    return pd.DataFrame(stores, columns=["store_id", "state_id"]).merge(
        pd.DataFrame(items, columns=["item_id", "dept_id", "cat_id"]), how="cross"
    )


def study(days: int = 365, scale: float = 1, levels: tuple[int, ...] = (), seed: int = 0) -> Study:
    """Poisson sales, and four models that get better from first to last."""
    rng = np.random.default_rng(seed)
    keys = item_stores(scale)
    structure = build_structure(keys)
    ids = structure.ids.to_numpy()
    rate = 0.05 + rng.gamma(1.2, 1.2, (len(keys), 1))
    dates = pd.date_range("2011-01-29", periods=days + HORIZON).to_numpy()

    def sales(times: Any) -> pd.DataFrame:
        units = structure.aggregate(rng.poisson(rate, (len(keys), len(times))).astype(float))
        columns = {"unique_id": pd.Series(ids.tolist()).repeat(len(times)).array}
        return pd.DataFrame(columns | {"ds": np.tile(times, len(ids)), "y": units.ravel()})

    actuals, mean = sales(dates[days:]), np.repeat(structure.aggregate(rate), HORIZON)
    columns = {}
    for rank, model in enumerate(MODELS, start=1):
        columns[model] = rng.normal(mean, 0.6 / rank * np.sqrt(mean))
        for level in levels:
            for side, sign in (("lo", -1), ("hi", 1)):
                columns[f"{model}-{side}-{level}"] = columns[model] + sign * level / 50 * mean**0.5
    forecasts = pd.concat([actuals[["unique_id", "ds"]].copy(), pd.DataFrame(columns)], axis=1)
    tags = {name: ids[structure.level == i] for i, name in enumerate(LEVELS)}
    return Study(forecasts, actuals, sales(dates[:days]) if days else None, tags)


def to_polars(frame: pd.DataFrame | None) -> pl.DataFrame | None:
    """The same columns in polars, with or without pyarrow."""
    if frame is None:
        return None
    codes, ids = pd.factorize(frame["unique_id"])
    columns = {name: frame[name].to_numpy() for name in frame if name != "unique_id"}
    return pl.DataFrame({"unique_id": pl.Series(list(ids)).gather(codes), **columns})
