"""The monthly review in plain pandas and loops, from its definitions, and plans to try it on."""

from itertools import pairwise, product

import numpy as np
import pandas as pd
from scipy import stats

STAGES = ["Naive", "stat", "override", "consensus"]
LEVELS = {"Total": [], "category": ["category"], "category/sku": ["category", "sku"]}


def planning_data(seed=0, snapshots=31):
    """Plans, transactions and an item master, with the troubles of a real folder."""
    rng = np.random.default_rng(seed)
    months = pd.period_range("2023-01", periods=snapshots + 9, freq="M")
    skus = [f"{number:03}" for number in range(1, 13)]
    prices = rng.lognormal(1, 1, 12).round(2)
    items = pd.DataFrame({"sku": skus, "category": ["=Tea", "Jam", "Oil"] * 4, "price": prices})
    mean = rng.uniform(50, 200, (12, 1)) * (1 + 0.5 * np.sin(np.arange(len(months))))
    # A launch, an item that ends, and a slow mover.
    mean[0, :20], mean[1, 26:], mean[2] = 0, 0, 0.15
    today = months[snapshots + 1].start_time + pd.Timedelta(days=11)
    sales = [
        (sku, month.start_time + pd.Timedelta(days=day), rng.poisson(mean[i, t] / 3))
        for (i, sku), (t, month) in product(enumerate(skus), enumerate(months))
        for day in (0, 11, month.days_in_month - 1)
    ]
    sales = pd.DataFrame(sales, columns=["sku", "ds", "y"])
    sales = sales[(sales["y"] > 0) & (sales["ds"] <= today)]
    plans = []
    for made, (i, sku) in product(range(2, snapshots + 2), enumerate(skus)):
        # One month has no snapshot, and another has a short one.
        for t in range(0) if made == snapshots - 6 else range(made - 2, made + 6 - 3 * (made == 9)):
            # The launch is planned late, and the end is seen late.
            if (i == 0 and made < 22) or (i == 1 and made > 27):
                continue
            stat = round(mean[i, min(t, 25) if i == 1 else t] * rng.lognormal(0.6 * (i == 3), 0.1))
            override = round(stat * rng.lognormal(0, 0.3)) if rng.random() < 0.3 else np.nan
            raised = round(stat * 1.9) if made > snapshots - 3 and i != 3 else np.nan
            category = "Jam" if i == 5 and made < 15 else items["category"][i]
            plans.append((months[made], category, sku, months[t], stat, override, raised))
    plans = pd.DataFrame(plans, columns=["snapshot", "category", "sku", "ds", *STAGES[1:]])
    plans.loc[rng.random(len(plans)) < 0.02, "stat"] = np.nan
    return plans, sales.reset_index(drop=True), items


def bottom_rows(plans, sales, items):
    """A row for each item, snapshot and finished month, in money, with every gap filled."""
    sales = sales.assign(month=sales["ds"].dt.to_period("M"))
    finished = sorted(sales["month"].unique())[:-1]
    sold = sales.groupby(["month", "sku"])["y"].sum()
    parts = []
    for (snapshot, month), plan in plans.dropna(how="all", subset=STAGES[1:]).groupby(
        ["snapshot", "ds"]
    ):
        if month >= snapshot and month in finished:
            columns = [sold[month], sold[snapshot - 1].rename("Naive"), plan.set_index("sku")]
            rows = pd.concat(columns, axis=1)[["y", *STAGES]]
            rows = rows.fillna({"y": 0, "Naive": 0, "stat": 0}).ffill(axis=1)
            master = items.set_index("sku").loc[rows.index]
            rows = rows.mul(master["price"], axis=0).assign(category=master["category"])
            parts.append(rows.assign(ds=month, lag=(month - snapshot).n).reset_index(names="sku"))
    return pd.concat(parts), finished


def at_level(rows, columns):
    ids = list(map("/".join, rows[columns].to_numpy())) if columns else "Total"
    return rows.assign(id=ids).groupby(["id", "ds"], as_index=False)[["y", *STAGES]].sum()


def overlap(count, h):
    return np.maximum(0, 1 - np.abs(np.subtract.outer(range(count), range(count))) / h)


def cosine_mean(z, h):
    """The mean of the squared cosine projections, and its degrees of freedom."""
    count = len(z)
    df = max(2, min(4 + count // 8, count // h, 12, count - 1))
    steps = np.arange(1, count + 1) - 0.5
    cosines = [np.sqrt(2 / count) * np.cos(np.pi * j * steps / count) for j in range(1, df + 1)]
    return np.mean([(c @ z) ** 2 / (c @ overlap(count, h) @ c) for c in cosines]), df


def pseudo_values(rows, stage, before):
    errors = rows[[stage, before]].sub(rows["y"], axis=0).abs().groupby(rows["ds"]).sum()
    theta = np.log(errors[stage].sum() / errors[before].sum())
    without = np.log(
        (errors[stage].sum() - errors[stage]) / (errors[before].sum() - errors[before])
    )
    return theta, (len(errors) * theta - (len(errors) - 1) * without).to_numpy()


def is_significant(rows, stage, before, h):
    by_series = rows["y"].ne(0).groupby(rows["id"]).agg(["sum", "size"])
    has_few = (by_series["sum"] < 5) & (2 * by_series["sum"] < by_series["size"])
    if by_series["size"].median() < 3 or has_few.mean() > 0.1:
        return None
    theta, z = pseudo_values(rows, stage, before)
    count, (mean, df) = len(z), cosine_mean(z, h)
    v = overlap(count, h).sum() / count
    width = np.sqrt(v / count * mean) * stats.t.ppf(0.975, df)
    bias = (theta - z.mean()) * v * (count - 1) / (count - v)
    if abs(bias) > width / 2:
        return None
    return bool(theta - 2 * max(bias, 0) - width > 0 or theta - 2 * min(bias, 0) + width < 0)


def plain_table(bottom, finished, lags=(0, 1, 3), lasts=(1, 3, 12)):
    records = []
    for level, lag, last in product(LEVELS, lags, lasts):
        chosen = bottom[(bottom["lag"] == lag) & bottom["ds"].isin(finished[-last:])]
        rows = at_level(chosen, LEVELS[level])
        errors, volume = rows[STAGES].sub(rows["y"], axis=0), rows["y"].abs().sum()
        wape = errors.abs().sum() / volume
        for before, stage in pairwise([None, *STAGES]):
            record = {"level": level, "lag": lag, "last": last, "stage": stage}
            record |= {"periods": rows["ds"].nunique(), "wape": wape[stage]}
            record |= {"accuracy": max(0, 1 - wape[stage]), "bias": errors[stage].sum() / volume}
            if before:
                changed = (rows[stage] - rows[before]).abs() > 1e-7
                fell = errors[stage].abs() < errors[before].abs() - 1e-7
                record["value_added"] = 100 * (wape[before] - wape[stage])
                record["significant"] = is_significant(rows, stage, before, lag + 1)
                record |= {"changed": changed.mean(), "helped": fell[changed].mean()}
            records.append(record)
    return pd.DataFrame(records)


def bias_pvalue(rows, h):
    x = (rows["consensus"] - rows["y"]).to_numpy()
    if len(x) < 24 or rows["y"].ne(0).sum() < 5:
        return np.nan
    count, (mean, df) = len(x), cosine_mean(x, h)
    v = overlap(count, h).sum() / count
    error = np.sqrt(max(v / count * mean, x.var() * v / (count - v)))
    return 2 * stats.t.sf(abs(x.mean()) / error, df)


def plain_series(bottom, finished, lags=(0, 1, 3), last=12):
    parts = []
    for lag in lags:
        rows = at_level(bottom[bottom["lag"] == lag], LEVELS["category/sku"])
        p = pd.Series(
            {name: bias_pvalue(own, lag + 1) for name, own in rows.groupby("id")}
        ).dropna()
        is_biased = pd.Series(stats.false_discovery_control(p) <= 0.05, p.index)
        rows = rows[rows["ds"].isin(finished[-last:])].set_index("id")
        error = rows["consensus"] - rows["y"]
        total, signed = error.abs().groupby("id").sum(), error.groupby("id").sum()
        columns = {"lag": lag, "error": total, "share": total / total.sum()}
        columns["bias"] = signed / rows["y"].abs().groupby("id").sum().replace(0, np.nan)
        columns["tracking_signal"] = (signed / error.abs().groupby("id").mean()).fillna(0)
        parts.append(pd.DataFrame(columns).assign(is_biased=is_biased))
    return pd.concat(parts).reset_index(names="unique_id")


def plain_alerts(bottom, lags=(0, 1, 3)):
    records = []
    for level, lag in product(LEVELS, lags):
        rows = at_level(bottom[bottom["lag"] == lag], LEVELS[level])
        _, z = pseudo_values(rows, "consensus", "Naive")
        a = np.r_[np.full(len(z) - 3, -1 / (len(z) - 3)), np.full(3, 1 / 3)]
        variance, df = max(
            (a @ overlap(len(z), h) @ a * mean, df)
            for h in (1, lag + 1)
            for mean, df in [cosine_mean(z[:-3], h)]
        )
        if a @ z / np.sqrt(variance) > stats.t.ppf(0.99, df):
            is_late = rows["ds"].isin(sorted(rows["ds"].unique())[-3:])
            errors = rows[STAGES].sub(rows["y"], axis=0).abs().groupby(is_late).sum()
            records.append((level, lag, *(errors["consensus"] / errors["Naive"])))
    return pd.DataFrame(records, columns=["level", "lag", "earlier", "lately"])
