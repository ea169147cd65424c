"""The table of the monthly review as a planner would script it, without `significant`.

Usage: python pandas_review.py FOLDER, on a folder that `monthly_review.py` wrote.
"""

import sys
from itertools import pairwise, product
from pathlib import Path

import pandas as pd

STAGES = ["Naive", "stat", "override", "consensus"]
LEVELS = {"Total": [], "category": ["category"], "category/sku": ["category", "sku"]}
LAGS, LASTS = [0, 1, 3], [1, 3, 12]


def month(dates: pd.Series) -> pd.Series:
    return 12 * dates.dt.year + dates.dt.month


def bottom_rows(folder: Path) -> pd.DataFrame:
    """A row for each item, lag and month, with the gaps filled, in money."""
    plans = pd.concat(
        pd.read_parquet(path).assign(snapshot=pd.Timestamp(path.stem[-7:]))
        for path in sorted((folder / "snapshots").iterdir())
    )
    sales, items = (pd.read_parquet(folder / f"{name}.parquet") for name in ("sales", "items"))
    sales = sales.assign(month=month(sales["ds"])).drop(columns="ds")
    plans = plans.assign(
        month=month(plans["ds"]), lag=month(plans["ds"]) - month(plans["snapshot"])
    )
    plans = plans[plans["lag"].isin(LAGS) & (plans["month"] <= sales["month"].max())]
    windows = plans[["month", "lag"]].drop_duplicates()
    naive = windows.assign(known=windows["month"] - windows["lag"] - 1).merge(
        sales.rename(columns={"month": "known", "y": "Naive"})
    )
    keys = ["sku", "month", "lag"]
    rows = plans[[*keys, *STAGES[1:]]].merge(windows.merge(sales), "outer", keys)
    rows = rows.merge(naive[[*keys, "Naive"]], "outer", keys).merge(items)
    rows = rows.fillna({"y": 0, "Naive": 0, "stat": 0})
    for before, stage in pairwise(STAGES[1:]):
        rows[stage] = rows[stage].fillna(rows[before])
    rows[["y", *STAGES]] = rows[["y", *STAGES]].mul(rows["price"], axis=0)
    return rows


def table(bottom: pd.DataFrame) -> pd.DataFrame:
    records, latest = [], bottom["month"].max()
    for level, columns in LEVELS.items():
        summed = bottom.groupby([*columns, "lag", "month"], as_index=False)[["y", *STAGES]].sum()
        for lag, last in product(LAGS, LASTS):
            rows = summed[(summed["lag"] == lag) & (summed["month"] > latest - last)]
            errors, volume = rows[STAGES].sub(rows["y"], axis=0), rows["y"].abs().sum()
            wape = errors.abs().sum() / volume
            for before, stage in pairwise([None, *STAGES]):
                record = {"level": level, "lag": lag, "last": last, "stage": stage}
                record |= {"periods": rows["month"].nunique(), "wape": wape[stage]}
                record |= {"accuracy": max(0, 1 - wape[stage])}
                record |= {"bias": errors[stage].sum() / volume}
                if before:
                    changed = (rows[stage] - rows[before]).abs() > 1e-6
                    fell = errors[stage].abs() < errors[before].abs() - 1e-6
                    record["value_added"] = 100 * (wape[before] - wape[stage])
                    record |= {"changed": changed.mean(), "helped": fell[changed].mean()}
                records.append(record)
    return pd.DataFrame(records)


if __name__ == "__main__":
    table(bottom_rows(Path(sys.argv[1]))).to_csv(sys.stdout, index=False)
