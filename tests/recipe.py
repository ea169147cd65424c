"""The standard error and the interval, written out slowly with whole matrices."""

import numpy as np
from scipy.stats import t as student


def overlaps(origins, h):
    return np.array([[max(0, 1 - abs(s - t) / h) for s in range(origins)] for t in range(origins)])


def plain_error(z, h):
    """The standard error of the mean of z, its degrees of freedom, and v."""
    T, R = len(z), overlaps(len(z), h)
    df, v = max(2, min(4 + T // 8, T // h, 12, T - 1)), R.sum() / T
    times = np.arange(1, T + 1)
    cosines = [np.sqrt(2 / T) * np.cos(np.pi * j * (times - 0.5) / T) for j in range(1, df + 1)]
    return np.sqrt(v / T * np.mean([(c @ z) ** 2 / (c @ R @ c) for c in cosines])), df, v


def plain_interval(value, without, h, logs=True, median=False, quantile=0.975):
    """The bounds of one value, given that value without each of its origins."""
    with np.errstate(divide="ignore"):
        theta, without = (np.log(value), np.log(without)) if logs else (value, np.array(without))
    T = len(without)
    if T < 3 or not np.isfinite(without).all():
        return [np.nan, np.nan]
    z = T * theta - (T - 1) * without
    error, df, v = plain_error(z, h)
    bias = 0 if median else (theta - z.mean()) * v * (T - 1) / (T - v)
    half = error * student.ppf(quantile, df)
    ends = np.array([theta - 2 * max(bias, 0) - half, theta - 2 * min(bias, 0) + half])
    return [np.nan, np.nan] if abs(bias) > half / 2 + 1e-12 else np.exp(ends) if logs else ends


def plain_bounds(table_of, frame, h, model="P", **recipe):
    """Every row's bounds, from tables of the frame less each cutoff. `h` may depend on the row."""
    table = table_of(frame)
    without = [table_of(frame[frame["cutoff"] != c])[model] for c in np.unique(frame["cutoff"])]
    return np.array(
        [
            plain_interval(row[model], rest, h(row) if callable(h) else h, **recipe)
            for (_, row), rest in zip(table.iterrows(), np.transpose(without), strict=True)
        ]
    )
