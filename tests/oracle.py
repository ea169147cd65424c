"""A slow, plain implementation of the table, written from the definitions alone.

It scores the models `base` and `P`. Quantile scores read their 80% and 95% intervals.
"""

import math
from collections import defaultdict
from itertools import combinations, permutations
from operator import itemgetter, sub, truediv
from statistics import NormalDist, fmean, median, quantiles, stdev

MODELS = ("base", "P")
BOUNDS = {0.025: "-lo-95", 0.1: "-lo-80", 0.9: "-hi-80", 0.975: "-hi-95"}
POOLED = {"msse", "rel_mse", "scaled_crps", "pbias", "adjustment", "adjustment_payoff"}
NEVER_COMPARED = {"bias", "pbias", "tracking_signal", "coverage", "adjustment", "adjustment_payoff"}
# The averages that these follow, though they are never compared.
FOLLOWED = dict.fromkeys(["bias", "coverage"], ("pooled", "median")) | {
    "tracking_signal": ["median"]
}
SUBTRACTED = {"lps", "log_score"}
REVISIONS = {"masc", "rmssc"}


def mean_or_nan(values, average=fmean):
    values = [value for value in values if not math.isnan(value)]
    return average(values) if values else math.nan


def weighted_mean(pairs):
    """The mean of (value, weight) pairs, without those whose value is NaN."""
    pairs = [(value, weight) for value, weight in pairs if not math.isnan(value)]
    return sum(v * w for v, w in pairs) / sum(w for _, w in pairs) if pairs else math.nan


def split(rows, *keys):
    parts = defaultdict(list)
    for row in rows:
        parts[tuple(row[key] for key in keys)].append(row)
    return parts


def summed(values, origin, k):
    """Sums of k steps that end at `origin + j * k`, by j, where all k are there."""
    buckets = defaultdict(list)
    for time, value in values.items():
        buckets[math.ceil((time - origin) / k)].append(value)
    return {j: sum(own) for j, own in buckets.items() if len(own) == k}


def forecasts_of(frame, actuals, k):
    """A record for each forecast bucket, with its window's history; `y` is None if unknown."""
    known = defaultdict(dict)
    for name, time, y in actuals.dropna().itertuples(index=False):
        known[name][time] = y
    columns = [column for column in frame if column.startswith(MODELS)]
    keys = ["unique_id", "cutoff"] if "cutoff" in frame else ["unique_id"]
    for window in split(frame.to_dict("records"), *keys).values():
        name, cutoff = window[0]["unique_id"], window[0].get("cutoff")
        origin = min(row["ds"] for row in window) - 1 if cutoff is None else cutoff
        y = summed(known[name], origin, k)
        past = {j: value for j, value in y.items() if j <= 0}
        sums = {c: summed({row["ds"]: row[c] for row in window}, origin, k) for c in columns}
        for j in sums["P"]:
            yield {
                "series": name,
                "cutoff": cutoff or 0,
                "horizon": j,
                "time": origin + j * k,
                "y": y.get(j),
                "past": past,
                "weight": 1,
                **{column: own[j] for column, own in sums.items()},
            }


def rows_of(frame, actuals, k):
    """The records that have an actual."""
    return [row for row in forecasts_of(frame, actuals, k) if row["y"] is not None]


def revisions_of(frame, actuals, k):
    """The records that have an earlier forecast, with the latest such under `before`."""
    revised = []
    for own in split(forecasts_of(frame, actuals, k), "series", "time").values():
        own.sort(key=lambda row: row["cutoff"])
        revised += [own[i] | {"before": own[i - 1]} for i in range(1, len(own))]
    return revised


def differences(past, lag, transform=float):
    return [transform(v) - transform(past[j - lag]) for j, v in past.items() if j - lag in past]


def samples(row, model):
    return [value for column, value in row.items() if column.startswith(f"{model}-sample-")]


def pinball(error, q):
    return q * error if error > 0 else (q - 1) * error


def mean_pinball(row, model):
    return fmean(pinball(row["y"] - row[model + end], q) for q, end in BOUNDS.items())


def interval_score(row, model, level):
    lower, upper = row[f"{model}-lo-{level}"], row[f"{model}-hi-{level}"]
    miss = max(lower - row["y"], row["y"] - upper, 0)
    return upper - lower + 2 / (1 - level / 100) * miss


def wis(row, model):
    intervals = 0.1 * interval_score(row, model, 80) + 0.025 * interval_score(row, model, 95)
    return (abs(row["y"] - row[model]) / 2 + intervals) / 2.5


def crps(y, draws):
    return fmean(abs(s - y) for s in draws) - fmean(abs(s - t) for s in draws for t in draws) / 2


def lps(y, draws):
    lower, _, upper = quantiles(draws, method="inclusive")
    bandwidth = 1.06 * min(stdev(draws), (upper - lower) / 1.34) * len(draws) ** -0.2
    return -math.log(fmean(NormalDist(s, bandwidth).pdf(y) for s in draws))


def score(metric, rows, model, lag, benchmark=None):
    """The metric of these rows, taken as one series. Intervals are at 80%; costs are 9 and 1."""

    def mean(term):
        return weighted_mean((term(row), row["weight"]) for row in rows)

    def error(row):
        return row["y"] - row[model]

    def other(row):
        return (
            row[benchmark] if benchmark and metric != "rel_mse" else row["past"][max(row["past"])]
        )

    def scaled(term, power, lag=lag, transform=float):
        def scale(row):
            return mean_or_nan(abs(d) ** power for d in differences(row["past"], lag, transform))

        return mean(lambda row: abs(term(row)) ** power / scale(row))

    def size(row):
        return fmean(map(abs, row["past"].values()))

    def rmsle(forecast):
        return math.exp(math.sqrt(mean(lambda r: math.log(r["y"] / forecast(r)) ** 2)))

    def change(row):
        return row[model] - row["before"][model]

    def move(row):
        return row[model] - other(row)

    def mae():
        return mean(lambda r: abs(error(r)))

    def mse():
        return mean(lambda r: error(r) ** 2)

    def other_mse():
        return mean(lambda r: (r["y"] - other(r)) ** 2)

    def demand():
        return mean(lambda r: abs(r["y"]))

    point, lower, upper = (itemgetter(model + end) for end in ("", "-lo-80", "-hi-80"))
    return {
        "mse": mse,
        "mae": mae,
        "rmse": lambda: math.sqrt(mse()),
        "bias": lambda: -mean(error),
        "pbias": lambda: -mean(error) / demand(),
        "tracking_signal": lambda: -mean(error) * len(rows) / mae(),
        "mape": lambda: mean(lambda r: abs(error(r) / r["y"])),
        "smape": lambda: mean(lambda r: abs(error(r)) / (abs(r["y"]) + abs(point(r)))),
        "wape": lambda: mae() / demand(),
        "rmsle": lambda: rmsle(point),
        "mase": lambda: scaled(error, 1),
        "rmsse": lambda: math.sqrt(scaled(error, 2)),
        "msse": lambda: scaled(error, 2, 1),
        "rmssle": lambda: math.sqrt(
            scaled(lambda r: math.log(r["y"] / point(r)), 2, lag, math.log)
        ),
        "smae": lambda: mean(lambda r: abs(error(r)) / size(r)),
        "srmse": lambda: math.sqrt(mean(lambda r: (error(r) / size(r)) ** 2)),
        "srmsle": lambda: rmsle(point) / mean(size),
        "rel_mse": lambda: mse() / other_mse(),
        "rmae": lambda: mae() / mean(lambda r: abs(r["y"] - other(r))),
        "rrmse": lambda: math.sqrt(mse() / other_mse()),
        "rrmsle": lambda: rmsle(point) / rmsle(other),
        "gmrae": lambda: math.exp(mean(lambda r: math.log(abs(error(r) / (r["y"] - other(r)))))),
        "masc": lambda: scaled(change, 1),
        "rmssc": lambda: math.sqrt(scaled(change, 2)),
        "adjustment": lambda: math.sqrt(mean(lambda r: move(r) ** 2) / other_mse()),
        "adjustment_payoff": lambda: (
            mean(lambda r: (r["y"] - other(r)) * move(r)) / mean(lambda r: move(r) ** 2)
        ),
        "mqloss": lambda: mean(lambda r: mean_pinball(r, model)),
        "scaled_crps": lambda: 2 * mean(lambda r: mean_pinball(r, model)) / demand(),
        "coverage": lambda: mean(lambda r: lower(r) <= r["y"] <= upper(r)),
        "interval_width": lambda: mean(lambda r: upper(r) - lower(r)),
        "winkler_score": lambda: mean(lambda r: interval_score(r, model, 80)),
        "msis": lambda: scaled(lambda r: interval_score(r, model, 80), 1),
        "wis": lambda: mean(lambda r: wis(r, model)),
        "newsvendor_cost": lambda: mean(
            lambda r: 9 * max(r["y"] - upper(r), 0) + max(upper(r) - r["y"], 0)
        ),
        "crps": lambda: mean(lambda r: crps(r["y"], samples(r, model))),
        "lps": lambda: mean(lambda r: lps(r["y"], samples(r, model))),
    }[metric]()


def energy_score(rows, model):
    y, draws = (
        [row["y"] for row in rows],
        list(zip(*(samples(r, model) for r in rows), strict=True)),
    )
    spread = fmean(math.dist(s, t) for s, t in combinations(draws, 2))
    return fmean(math.dist(s, y) for s in draws) - spread / 2


def variogram_score(rows, model):
    total = 0
    for a, b in permutations(rows, 2):
        pairs = zip(samples(a, model), samples(b, model), strict=True)
        total += (abs(a["y"] - b["y"]) ** 0.5 - fmean(abs(s - t) ** 0.5 for s, t in pairs)) ** 2
    return total


def log_score(rows, model):
    z = NormalDist().inv_cdf(0.975)
    sds = [(row[f"{model}-hi-95"] - row[f"{model}-lo-95"]) / (2 * z) for row in rows]
    densities = (NormalDist(r[model], sd).pdf(r["y"]) for r, sd in zip(rows, sds, strict=True))
    return -sum(map(math.log, densities))


JOINT = {joint.__name__: joint for joint in (energy_score, variogram_score, log_score)}


def pooled_msse(rows, model):
    """Each origin's errors, over the mean squared difference of all its histories."""
    total = 0
    for own in split(rows, "cutoff").values():
        windows = {row["series"]: row for row in own}.values()
        scale = weighted_mean(
            (d**2, row["weight"]) for row in windows for d in differences(row["past"], 1)
        )
        total += sum(row["weight"] * (row["y"] - row[model]) ** 2 for row in own) / scale
    return total / sum(row["weight"] for row in rows)


def by_series(metric, rows, model, lag, benchmark, *keys):
    """The score and the weight of each series."""
    parts = split(rows, "series", *keys).values()
    return [(score(metric, own, model, lag, benchmark), own[0]["weight"]) for own in parts]


def level_score(metric, agg, rows, model, lag, benchmark):
    if metric in JOINT:
        return fmean(JOINT[metric](own, model) for own in split(rows, "cutoff", "time").values())
    if metric == "msse" and agg != "ratio_of_means":
        return pooled_msse(rows, model)
    if agg == "pooled" or (agg == "level" and metric in POOLED):
        return score(metric, rows, model, lag, benchmark)
    return weighted_mean(by_series(metric, rows, model, lag, benchmark))


def value(metric, agg, rows, lag, benchmark, weights=None):
    """The value of model P on these rows."""
    rows = rows if weights is None else [row | {"weight": weights[row["series"]]} for row in rows]
    if metric in {*NEVER_COMPARED, *JOINT} or (metric in SUBTRACTED and agg != "median"):
        agg = agg if agg in FOLLOWED.get(metric, ()) else "level"
    benchmark = None if metric in FOLLOWED else benchmark
    if agg in ("level", "pooled", "ratio_of_means"):
        own = level_score(metric, agg, rows, "P", lag, benchmark)
        if not benchmark or metric in NEVER_COMPARED:
            return own
        other = level_score(metric, agg, rows, benchmark, lag, benchmark)
        return own - other if metric in SUBTRACTED else own / other
    keys = ["horizon"] * (agg == "gmean_horizon")
    scores = by_series(metric, rows, "P", lag, benchmark, *keys)
    if benchmark:
        others = by_series(metric, rows, benchmark, lag, benchmark, *keys)
        compare = sub if metric in SUBTRACTED else truediv
        scores = [(compare(a, b), w) for (a, w), (b, _) in zip(scores, others, strict=True)]
    if agg == "median":
        # Whole weights count a series that many times.
        return mean_or_nan((own for own, weight in scores for _ in range(weight)), median)
    if agg == "mean":
        return weighted_mean(scores)
    return math.exp(weighted_mean((math.log(own), weight) for own, weight in scores))
