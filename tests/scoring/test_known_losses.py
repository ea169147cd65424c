"""utilsforecast's losses give the same tables from our kernels as when they are called."""

import inspect
from functools import partial, wraps

import numpy as np
import pandas as pd
import pytest
import utilsforecast.losses as ufl
from engines import outcome
from helpers import assert_same, errors, evaluate, history, overall

from hiereval.scoring.user_metrics import BUILT_IN_EQUIVALENTS

TABLES = [
    {"by": ["series", "cutoff"]},
    {"benchmark": "base", "agg": ["level", "median"]},
    {"by": ["series", "horizon"], "cumulative": True, "level": [50]},
    {"by": "horizon", "agg_order": [2, 1], "level": [90]},
]


def wrapped(loss):
    """The loss under its own name and signature, but as another function."""

    @wraps(loss)
    def call(df, **arguments):
        scores = loss(df=df, **arguments)
        if loss is not ufl.scaled_crps:
            return scores
        # The one difference: it divides by an epsilon where all actuals are zero.
        return scores[scores["unique_id"].isin(df.loc[df["y"] != 0, "unique_id"])]

    return call


def with_options(loss, seasonality):
    wanted = {"seasonality": seasonality, "baseline": "base"}
    taken = inspect.signature(loss).parameters
    return partial(loss, **{name: value for name, value in wanted.items() if name in taken})


def untidy(rng, crossing):
    """Counts with zeros, NaN and holes; flat, short and negative series; ragged windows."""
    y = rng.poisson([[0], [0.3], [2], [40], [5], [5], [5]], (7, 16)) * 1.0
    y[4], y[5, :12] = -y[4], 3
    y[rng.random(y.shape) < 0.05] = np.nan
    series, ds = np.indices(y.shape).reshape(2, -1)
    actuals = pd.DataFrame({"unique_id": series, "ds": ds, "y": y.ravel()})
    actuals = actuals[(series < 6) | (ds > 9)].sample(frac=0.95, random_state=rng)
    windows = [actuals[actuals["ds"].between(c + 1, c + 4)].assign(cutoff=c) for c in (9, 11)]
    frame = pd.concat(windows, ignore_index=True)
    for model in ("base", "P"):
        frame[model] = frame["y"].fillna(0) + rng.choice([0, 0, -1, 2, 0.5], len(frame))
        for level, width in ((50, 1), (90, 2)):
            frame[f"{model}-lo-{level}"] = frame[model] - width
            frame[f"{model}-hi-{level}"] = frame[model] + width * rng.choice([0, 1], len(frame))
    frame.loc[0, "P"] = np.nan
    if crossing:
        frame["P-hi-50"] -= 4
        frame["P-lo-50"] += 4
    return frame, actuals.astype({"y": "float32"})


@pytest.mark.parametrize("loss", BUILT_IN_EQUIVALENTS, ids=lambda loss: loss.__name__)
def test_an_equivalent_gives_the_table_and_warnings_of_its_loss(loss):
    for seed, arguments in enumerate(TABLES):
        rng = np.random.default_rng([seed, *loss.__name__.encode()])
        frame, actuals = untidy(rng, crossing=seed == 1)
        if "agg_order" in arguments:
            frame = frame[frame.pop("cutoff") == 11]
        tags = {"some": [0, 1, 2], "others": [3, 4, 5, 6]}
        (table, told), (expected, expected_told) = (
            outcome(partial(evaluate, [own], frame, tags, actuals, missing="drop", **arguments))
            for own in (with_options(each, 1 + seed) for each in (loss, wrapped(loss)))
        )
        assert told == expected_told
        assert table["P"].notna().any()
        assert_same(table, expected)


@pytest.mark.parametrize("loss", BUILT_IN_EQUIVALENTS, ids=lambda loss: loss.__name__)
def test_a_loss_with_an_equivalent_is_not_called(loss, monkeypatch):
    monkeypatch.setattr(ufl, "nw", None)
    frame = errors(A=[1, 3]).assign(base=98.0)
    frame = frame.assign(**{f"{m}-{s}-50": 100 for m in ("P", "base") for s in ("lo", "hi")})
    table = evaluate([with_options(loss, 1)], frame, Y_df=history(A=[0, 2]))
    assert table["metric"].str.startswith(loss.__name__).all()


def test_a_function_that_shares_a_name_with_a_loss_is_called():
    @wraps(ufl.mae)
    def doubled(df, models, **keys):
        return ufl.mae(df, models, **keys).set_index("unique_id").mul(2).reset_index()

    table = evaluate([doubled], errors(A=[1, 3]))
    assert table.to_numpy().tolist() == [["Overall", "mae", 4]]


def test_a_loss_with_a_history_of_its_own_is_called():
    own = partial(ufl.mase, seasonality=1, train_df=history(A=[0, 4]))
    assert overall(evaluate([own], errors(A=[1, 3]), Y_df=history(A=[0, 1]))) == [0.5]
