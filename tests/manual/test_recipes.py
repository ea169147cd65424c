"""Each recipe runs, with no warning, and scores the library's own point forecasts.

neuralforecast and AutoGluon are too large to install, and fable and the hubs are not Python. Frames
and files in their documented layouts stand in for their output.
"""

import json
import re
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, close

from hiereval import as_forecasts

CELLS = json.loads((ROOT / "nbs/guides/recipes.ipynb").read_text("utf-8"))["cells"]
SECTIONS = [re.match(r"#+ (.*?)\n.*```python\n(.*?)```", "".join(c["source"]), re.S) for c in CELLS]
(_, SCORING), *RECIPES = (section.groups() for section in SECTIONS)

MONTHS = pd.date_range("2020-01-01", periods=30, freq="MS")
SALES = pd.DataFrame({"unique_id": ["01", "b"]}).merge(pd.DataFrame({"ds": MONTHS}), how="cross")
SALES["y"] = np.random.default_rng(0).gamma(20, size=len(SALES))
TRAIN = SALES[SALES["ds"] < MONTHS[-3]]
# The stand-ins forecast the last three months, each 2 too high.
MADE_UP = SALES[SALES["ds"] >= MONTHS[-3]].assign(point=lambda rows: rows["y"] + 2)
QUANTILES = {0.1: MADE_UP["point"] - 1, 0.5: MADE_UP["point"], 0.9: MADE_UP["point"] + 1}


def stand_ins():
    keys = MADE_UP[["unique_id", "ds"]]
    names = ["NHITS-lo-80", "NHITS-median", "NHITS-hi-80"]
    neural = keys.assign(cutoff=MONTHS[-4], y=MADE_UP["y"])
    neural = neural.assign(**dict(zip(names, QUANTILES.values(), strict=True)))
    gluon = keys.assign(mean=MADE_UP["point"], **{str(q): v for q, v in QUANTILES.items()})
    gluon = gluon.set_index(["unique_id", "ds"]).rename_axis(["item_id", "timestamp"])

    fable = {".id": 1, "Region": keys["unique_id"], ".model": "ets"}
    fable |= {"Month": keys["ds"].dt.strftime("%Y %b"), "y": "N(20, 4)", ".mean": MADE_UP["point"]}
    pd.DataFrame(fable).to_csv("fable.csv", index=False)

    Path("model-output/team-a").mkdir(parents=True)
    task = keys.set_axis(["location", "target_end_date"], axis=1).assign(
        reference_date=MONTHS[-3], target="sales", horizon=[0, 1, 2] * 2, output_type="quantile"
    )
    hub = pd.concat(task.assign(output_type_id=q, value=v) for q, v in QUANTILES.items())
    hub.to_csv("model-output/team-a/2022-04-01-team-a.csv", index=False)

    Path("data-processed/team-b").mkdir(parents=True)
    task = task[["location", "target_end_date"]].assign(
        forecast_date="2022-03-30", target=[f"{n} month ahead sales" for n in (1, 2, 3)] * 2
    )
    rows = [task.assign(type="quantile", quantile=q, value=v) for q, v in QUANTILES.items()]
    older = pd.concat([task.assign(type="point", value=MADE_UP["point"]), *rows])
    older.to_csv("data-processed/team-b/2022-03-30-team-b.csv", index=False, na_rep="NA")
    return {
        "nf": SimpleNamespace(cross_validation=lambda *_, **__: neural),
        "predictor": SimpleNamespace(predict=lambda _: gluon),
        "train_data": None,
    }


def last_months(points, origins=(-4,), steps=3):
    """Rows in the order of series, origin and time, with these point forecasts."""
    keys = [
        (name, MONTHS[origin], MONTHS[origin + step + 1])
        for name in ("01", "b")
        for origin in origins
        for step in range(steps)
    ]
    return pd.DataFrame(keys, columns=["unique_id", "cutoff", "ds"]).assign(point=np.ravel(points))


def nixtla(model):
    return lambda names: names["forecasts"].rename(columns={model: "point"})


# Each recipe's model, and its point forecasts as the library gave them.
LIBRARIES = {
    "statsforecast": ("AutoETS", nixtla("AutoETS")),
    "mlforecast": ("Ridge", nixtla("Ridge")),
    "Prophet": ("Prophet", lambda names: last_months([f["yhat"] for f in names["frames"]])),
    "skforecast": (
        "Ridge",
        lambda names: last_months(
            names["backtest"].sort_values("level", kind="stable")["pred"], origins=(-7, -4)
        ),
    ),
    "Darts": ("Linear", lambda names: last_months([p.values() for p in names["predictions"]])),
    "sktime": ("Drift", lambda names: last_months(names["forecaster"].predict())),
}
STAND_INS = {
    "neuralforecast": "NHITS",
    "AutoGluon": "AutoGluon",
    "fable": "ets",
    "A forecast hub": "team-a",
    "A hub in the older layout": "team-b",
}


@pytest.mark.filterwarnings("ignore:::skforecast")
@pytest.mark.parametrize(("title", "code"), RECIPES, ids=[title for title, _ in RECIPES])
def test_a_recipe_gives_the_ratio_of_plain_pandas(title, code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    if title in STAND_INS:
        model, points = STAND_INS[title], lambda _: last_months(MADE_UP["point"])
    else:
        pytest.importorskip(title.lower())
        model, points = LIBRARIES[title]
    names = {"sales": SALES, "train": TRAIN, "as_forecasts": as_forecasts} | stand_ins()
    exec(code + SCORING, names)

    naive = SALES.rename(columns={"ds": "cutoff", "y": "naive"})
    rows = points(names)[["unique_id", "cutoff", "ds", "point"]].merge(SALES).merge(naive)
    errors = rows[["point", "naive"]].sub(rows["y"], axis=0).abs().groupby(rows["unique_id"]).mean()
    assert list(names["table"]) == ["level", "metric", "Naive", model]
    assert names["table"][model].item() == close((errors["point"] / errors["naive"]).prod() ** 0.5)
