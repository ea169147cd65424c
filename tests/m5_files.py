"""A small competition in the M5's own layouts."""

import numpy as np
import pandas as pd

DAYS, HORIZON = 1941, 28


def competition():
    """The sales up to d_1969, the calendar and the prices."""
    rng = np.random.default_rng(0)
    items = ["FOODS_1_001", "FOODS_1_002", "FOODS_2_001", "HOBBIES_1_001"]
    keys = pd.DataFrame(
        [(i, i[:-4], i[:-6], s, s[:2]) for s in ("CA_1", "CA_2", "TX_1") for i in items],
        columns=["item_id", "dept_id", "cat_id", "store_id", "state_id"],
    )
    days = np.arange(1, DAYS + HORIZON + 1)
    units = rng.poisson(1.5, (len(keys), len(days))) * (
        days > rng.integers(0, 1800, (len(keys), 1))
    )
    sales = pd.concat([keys, pd.DataFrame(units, columns=[f"d_{day}" for day in days])], axis=1)
    calendar = pd.DataFrame({"date": pd.date_range("2011-01-29", periods=len(days)).astype(str)})
    calendar["wm_yr_wk"] = 11101 + (days - 1) // 7
    prices = keys[["store_id", "item_id"]].merge(calendar[["wm_yr_wk"]].drop_duplicates(), "cross")
    return sales, calendar, prices.assign(sell_price=rng.integers(100, 900, len(prices)) / 100)


def submission(ids, values, phase="evaluation"):
    frame = pd.DataFrame(values, columns=[f"F{day + 1}" for day in range(HORIZON)])
    return pd.concat([pd.Series([f"{i}_{phase}" for i in ids], name="id"), frame], axis=1)


def write_folder(folder):
    """The organisers' files for the evaluation phase, some of them zipped."""
    sales, calendar, prices = competition()
    sales.iloc[:, :-HORIZON].to_csv(folder / "sales_train_evaluation.csv.zip", index=False)
    test = pd.concat([sales.iloc[:, :5], sales.iloc[:, -HORIZON:]], axis=1)
    test[::-1].to_csv(folder / "sales_test_evaluation.csv", index=False)
    calendar.to_csv(folder / "calendar.csv", index=False)
    prices.to_csv(folder / "sell_prices.csv.gz", index=False)
