"""A slow, plain implementation of the table, written from the definitions alone."""

import math
from collections import defaultdict
from statistics import fmean, geometric_mean, median


def mean_or_nan(values, average=fmean):
    values = [value for value in values if not math.isnan(value)]
    return average(values) if values else math.nan


def summed(values, origin, k):
    """Sums of k steps that end at `origin + j * k`, by j, where all k are there."""
    buckets = defaultdict(list)
    for time, value in values.items():
        buckets[math.ceil((time - origin) / k)].append(value)
    return {j: sum(own) for j, own in buckets.items() if len(own) == k}


def rows_of(frame, actuals, k):
    """A record for each forecast bucket, with its window's history."""
    known = defaultdict(dict)
    for name, time, y in actuals.dropna().itertuples(index=False):
        known[name][time] = y
    keys = ["unique_id", "cutoff"] if "cutoff" in frame else ["unique_id"]
    for (name, *cutoff), window in frame.groupby(keys):
        origin = cutoff[0] if cutoff else window["ds"].min() - 1
        y = summed(known[name], origin, k)
        past = {j: value for j, value in y.items() if j <= 0}
        forecasts = {
            m: summed(dict(zip(window["ds"], window[m], strict=True)), origin, k)
            for m in ("base", "P")
        }
        for j in forecasts["P"].keys() & y.keys():
            errors = {model: y[j] - own[j] for model, own in forecasts.items()}
            yield {
                "series": name,
                "cutoff": origin if cutoff else 0,
                "horizon": j,
                "y": y[j],
                "past": past,
                **errors,
            }


def differences(past, lag):
    return [value - past[j - lag] for j, value in past.items() if j - lag in past]


def series_score(metric, rows, model, lag):
    def scaled(power, lag):
        scales = [
            mean_or_nan(abs(d) ** power for d in differences(row["past"], lag)) for row in rows
        ]
        return mean_or_nan(
            abs(row[model]) ** power / scale for row, scale in zip(rows, scales, strict=True)
        )

    squares = sum(row[model] ** 2 for row in rows)
    return {
        "mse": lambda: squares / len(rows),
        "rmse": lambda: math.sqrt(squares / len(rows)),
        "wape": lambda: sum(abs(row[model]) for row in rows) / sum(abs(row["y"]) for row in rows),
        "mase": lambda: scaled(1, lag),
        "rmsse": lambda: math.sqrt(scaled(2, lag)),
        "msse": lambda: scaled(2, 1),
        "rel_mse": lambda: squares / sum((r["y"] - r["past"][max(r["past"])]) ** 2 for r in rows),
    }[metric]()


def split(rows, *keys):
    parts = defaultdict(list)
    for row in rows:
        parts[tuple(row[key] for key in keys)].append(row)
    return parts


def level_score(metric, rows, model, lag):
    if metric == "rel_mse":
        return series_score(metric, rows, model, lag)
    if metric != "msse":
        return mean_or_nan(
            series_score(metric, own, model, lag) for own in split(rows, "series").values()
        )
    total = 0
    for own in split(rows, "cutoff").values():
        pasts = {row["series"]: row["past"] for row in own}.values()
        scale = fmean(d**2 for past in pasts for d in differences(past, 1))
        total += sum(row[model] ** 2 for row in own) / scale
    return total / len(rows)


def value(metric, agg, rows, lag, benchmark):
    """The value of model P on these rows."""
    if agg == "level":
        scores = {model: level_score(metric, rows, model, lag) for model in ("base", "P")}
        return scores["P"] / scores["base"] if benchmark else scores["P"]
    parts = split(rows, "series", *(["horizon"] if agg == "gmean_horizon" else [])).values()
    top = [series_score(metric, own, "P", lag) for own in parts]
    bottom = [series_score(metric, own, "base", lag) if benchmark else 1 for own in parts]
    if agg == "ratio_of_means":
        return mean_or_nan(top) / mean_or_nan(bottom)
    average = {"mean": fmean, "median": median}.get(agg, geometric_mean)
    return mean_or_nan((a / b for a, b in zip(top, bottom, strict=True)), average)
