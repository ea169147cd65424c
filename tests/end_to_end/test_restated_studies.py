"""A clean study, restated in another layout or file, gives the same table and no warning.

With a flaw, it gives the same table or a message that names the cause. Both hold in Python and on
the command line. The expected table is plain pandas on the clean study.
"""

import re
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
import polars as pl
import pytest
from command_line import run, table_of
from helpers import as_kind, close, to_pandas

from hiereval import EvaluationError, HierarchicalEvaluation, as_forecasts, sum_up

SPEC, MODELS, ORIGINS, HORIZON = ["region", "store"], ["stat", "final"], (7, 8, 10), 3
STORES = [["001", "002", "010", "100"], ["Zürich", "東京\u3000本店", "NA", "=A1"], list("abcd")]


class Study(NamedTuple):
    forecasts: pd.DataFrame
    actuals: pd.DataFrame
    freq: str
    # Arguments of `as_forecasts` and of `sum_up`. Their flags have the same names.
    layout: tuple = ()
    summing: tuple = ()


def clean_study(seed):
    rng, freq = np.random.default_rng(seed), ["MS", "D", "W-SUN", "QS"][seed % 4]
    times = pd.date_range("2022-01-01", periods=max(ORIGINS) + HORIZON + 1, freq=freq)
    stores = pd.DataFrame(
        {"region": ["North", "North", "South", "South"], "store": STORES[seed % 3]}
    )
    actuals = stores.merge(pd.DataFrame({"ds": times}), how="cross")
    actuals["y"] = rng.integers(900, 2000, len(actuals)) + 0.25
    windows = [
        actuals[actuals["ds"].isin(times[t + 1 :][:HORIZON])].assign(cutoff=times[t])
        for t in ORIGINS
    ]
    forecasts = pd.concat(windows, ignore_index=True)
    for model in MODELS:
        forecasts[model] = forecasts["y"] + rng.integers(-300, 300, len(forecasts)) + 0.25
    return Study(forecasts.drop(columns="y"), actuals, freq)


def horizons(forecasts):
    return forecasts.groupby("cutoff")["ds"].rank("dense").astype(int)


def expected_table(study):
    """Each level's pooled MAE over that of Naive, by horizon."""
    naive = study.actuals.rename(columns={"ds": "cutoff", "y": "Naive"})
    rows = study.forecasts.merge(study.actuals).merge(naive).assign(h=lambda f: horizons(f))
    levels = []
    for depth in range(len(SPEC) + 1):
        sums = rows.groupby([*SPEC[:depth], "cutoff", "h"])[["y", "Naive", *MODELS]].sum()
        errors = sums.sub(sums["y"], axis=0).abs().groupby("h").sum()
        levels.append(errors[MODELS].div(errors["Naive"], axis=0))
    return pd.concat(levels).to_numpy()


def shuffled(study):
    forecasts, actuals = (frame.sample(frac=1, random_state=0) for frame in study[:2])
    return study._replace(forecasts=forecasts.iloc[:, ::-1], actuals=actuals)


def row_for_each_model(study):
    rows = study.forecasts.melt([*SPEC, "cutoff", "ds"], var_name="stage")
    return study._replace(forecasts=rows, layout=[("model_col", "stage")])


def column_for_each_period(study):
    rows = row_for_each_model(study).forecasts.assign(ds=lambda f: f["ds"].astype(str))
    wide = rows.pivot(index=[*SPEC, "cutoff", "stage"], columns="ds", values="value")
    return study._replace(forecasts=wide.reset_index(), layout=[("model_col", "stage")])


def lags(study):
    rows = study.forecasts.assign(ahead=horizons).drop(columns="cutoff")
    return study._replace(forecasts=rows, layout=[("lag_col", "ahead")])


def folds(study):
    rows = study.forecasts.assign(fold=lambda f: pd.factorize(f["cutoff"])[0])
    return study._replace(forecasts=rows.drop(columns="cutoff"))


def snapshots(study):
    made = study.forecasts.groupby("cutoff")["ds"].transform("min")
    rows = study.forecasts.assign(made=made).drop(columns="cutoff")
    return study._replace(forecasts=rows, layout=[("snapshot_col", "made"), ("freq", study.freq)])


def transactions(study):
    counts = np.random.default_rng(0).choice([1, 2, 4], len(study.actuals))
    rows = study.actuals.assign(y=study.actuals["y"] / counts)
    return study._replace(actuals=rows.loc[rows.index.repeat(counts)])


def actuals_beside_the_forecasts(study):
    return study._replace(forecasts=study.forecasts.merge(study.actuals))


def extra_labels(study):
    return study._replace(forecasts=study.forecasts.assign(planner="kim", status="approved"))


def in_python(study, kind):
    frames = [as_kind(frame.reset_index(drop=True), kind) for frame in study[:2]]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            forecasts = as_forecasts(frames[0], **dict(study.layout))
            Y_hat_df, Y_df, tags = sum_up(forecasts, frames[1], SPEC, **dict(study.summing))
            scores = HierarchicalEvaluation("mae").score(Y_hat_df, Y_df, tags, Y_df, "Naive")
            table, errors = to_pandas(scores.table(agg="pooled", by="horizon")), []
        except EvaluationError as error:
            table, errors = None, [error]
    return table, " ".join(map(str, [*(each.message for each in caught), *errors]))


WRITERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "german.csv": lambda frame, path: frame.to_csv(
        path, index=False, sep=";", decimal=",", date_format="%d.%m.%Y", encoding="utf-8-sig"
    ),
    "xlsx": lambda frame, path: frame.to_excel(
        path,
        index=False,
        engine="xlsxwriter",
        engine_kwargs={"options": {"strings_to_formulas": False}},
    ),
    "parquet": lambda frame, path: pl.DataFrame.write_parquet(as_kind(frame, "polars"), path),
}


def on_the_command_line(study, suffix):
    for name, frame in zip(("plan", "sales"), study[:2], strict=True):
        WRITERS[suffix](frame, f"{name}.{suffix}")
    flags = [
        f"--{name.replace('_', '-')}={value}" for name, value in (*study.layout, *study.summing)
    ]
    flags += ["--date-order=dmy"] if suffix == "german.csv" else []
    line = "--hierarchy region,store --metric mae --benchmark Naive --agg pooled --by horizon"
    result = run(
        "evaluate",
        f"plan.{suffix}",
        f"--actuals=sales.{suffix}",
        *line.split(),
        "--format=csv",
        *flags,
    )
    problems = re.findall(r"^(?:Warning|Error).*", result.stderr, re.MULTILINE)
    return table_of(result) if result.exit_code == 0 else None, " ".join(problems)


def score(study, route):
    return (on_the_command_line if route in WRITERS else in_python)(study, route)


def numbers(table):
    return table.loc[table["level"] != "Overall", MODELS].to_numpy()


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


ROUTES = ["pandas", "polars", *WRITERS]
LAYOUTS = [
    shuffled,
    row_for_each_model,
    column_for_each_period,
    lags,
    folds,
    snapshots,
    transactions,
    actuals_beside_the_forecasts,
    extra_labels,
]


@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("restate", LAYOUTS)
def test_another_layout_or_file_gives_the_same_table_and_no_warning(restate, route):
    study = clean_study(seed=LAYOUTS.index(restate) + 5 * ROUTES.index(route))
    table, messages = score(restate(study), route)
    assert messages == ""
    assert set(table) == {"level", "horizon", "metric", "Naive", *MODELS}
    assert numbers(table) == close(expected_table(study))


def with_sales(change, **summing):
    return lambda study: study._replace(actuals=change(study.actuals), summing=summing.items())


def with_plan(change, **summing):
    return lambda study: study._replace(forecasts=change(study.forecasts), summing=summing.items())


def with_subtotals(rows):
    keys = [name for name in ("region", "cutoff", "ds") if name in rows]
    totals = rows.drop(columns="store").groupby(keys, as_index=False).sum()
    return pd.concat([rows, totals.assign(store="Total")])


def last_time(rows):
    return rows["ds"] == rows["ds"].max()


FLAWS = {
    "renamed region": (with_sales(lambda f: f.replace("South", "Süd"), absent="zero"), "Süd|South"),
    "region in lower case": (
        with_sales(lambda f: f.replace("South", "south"), absent="zero"),
        "south",
    ),
    "moved store": (
        with_sales(
            lambda f: f.assign(region=f["region"].mask(f.index < 14, "South")), absent="zero"
        ),
        "North.*South|South.*North",
    ),
    "period listed twice": (
        with_sales(lambda f: pd.concat([f, f[last_time(f)]])),
        "restated|twice",
    ),
    "period with no sales yet": (with_sales(lambda f: f[~last_time(f)]), "no actual"),
    "subtotals in the sales": (with_sales(with_subtotals), "[Tt]otal"),
    "subtotals in the plan": (with_plan(with_subtotals), "[Tt]otal"),
    "plan pasted twice": (with_plan(lambda f: pd.concat([f, f])), "several|repeat"),
    "blank forecast": (
        with_plan(lambda f: f.assign(final=f["final"].mask(f.index == 3))),
        "'final'",
    ),
    "price beside the plan": (with_plan(lambda f: f.assign(price=f.index % 4 + 1.5)), "'price'"),
    "bounds with no level": (
        with_plan(lambda f: f.assign(stat_lower=f["stat"] - 9, stat_upper=f["stat"] + 9)),
        "stat_lower",
    ),
    "cutoff a step late": (
        with_plan(lambda f: f.assign(cutoff=f.groupby("cutoff")["ds"].transform("min"))),
        "cutoff",
    ),
}


@pytest.mark.parametrize("route", ["pandas", "csv"])
@pytest.mark.parametrize("flaw", FLAWS)
def test_a_flaw_gives_the_same_table_or_names_its_cause(flaw, route):
    study, (spoil, cause) = clean_study(seed=list(FLAWS).index(flaw)), FLAWS[flaw]
    table, messages = score(spoil(study), route)
    if not re.search(cause, messages):
        assert messages == ""
        assert set(table) == {"level", "horizon", "metric", "Naive", *MODELS}
        assert numbers(table) == close(expected_table(study))
