"""The M5's scores against the organisers' example and a plain loop."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import close, warns
from m5_files import DAYS, HORIZON, competition, submission, write_folder

import hiereval
from hiereval import EvaluationError, HierarchicalEvaluation
from hiereval.m5 import LEVELS, M5, QUANTILES

SALES, CALENDAR, PRICES = competition()
IDS = SALES["item_id"] + "_" + SALES["store_id"]
FORECAST = np.random.default_rng(1).uniform(0, 3, (len(SALES), HORIZON))


def by_loop(sales, score):
    """Each level's weighted mean of `score(rows, actuals, differences)`."""
    units = sales.filter(like="d_").to_numpy()
    price = PRICES.set_index(["store_id", "item_id", "wm_yr_wk"])["sell_price"]
    dollars = np.array(
        [
            sum(
                units[i, d] * price[store, item, CALENDAR["wm_yr_wk"][d]]
                for d in range(DAYS - 28, DAYS)
            )
            for i, (store, item) in enumerate(zip(sales["store_id"], sales["item_id"], strict=True))
        ]
    )
    levels = []
    for keys in LEVELS.values():
        total = 0
        for rows in sales.assign(all=1).groupby(["all", *keys]).indices.values():
            y = units[rows].sum(axis=0)
            differences = np.diff(np.trim_zeros(y[:DAYS], "f"))
            total += dollars[rows].sum() / dollars.sum() * score(rows, y[DAYS:], differences)
        levels.append(total)
    return levels


def rmsse(rows, y, differences):
    return np.sqrt(np.mean((y - FORECAST[rows].sum(axis=0)) ** 2) / np.mean(differences**2))


def test_the_organisers_example():
    frame = pd.DataFrame({"unique_id": ["A", "B", "T"], "ds": 3, "y": 0, "P": [0.8, 0.7, 0.77]})
    past = pd.concat(frame[["unique_id"]].assign(ds=day, y=day) for day in (1, 2))
    options = {"weights": {"A": 10, "B": 12, "T": 22}, "overall": "levels"}
    tags = {"total": ["T"], "products": ["A", "B"]}
    table = HierarchicalEvaluation(["rmsse"]).evaluate(frame, None, tags, past, **options)
    assert round(table["P"].iloc[-1], 3) == 0.758


@pytest.mark.parametrize("with_d", [False, True])
def test_wrmsse_with_weights_from_prices(with_d):
    calendar = CALENDAR.assign(d=[f"d_{i + 1}" for i in CALENDAR.index])[5:] if with_d else CALENDAR
    score, expected = M5(SALES, calendar, PRICES).wrmsse(FORECAST), by_loop(SALES, rmsse)
    assert score.by_level.tolist() == close(expected)
    assert score.overall == close(np.mean(expected))


def test_one_store_from_a_submission_for_all():
    store = SALES[SALES["store_id"] == "CA_1"]
    score = M5(store, CALENDAR, PRICES).wrmsse(submission(IDS, FORECAST)[::-1])
    assert score.by_level.tolist() == close(by_loop(store, rmsse))


def test_wspl_of_a_submission():
    m5, q = M5(SALES, CALENDAR, PRICES), np.array(QUANTILES)

    def spl(rows, y, differences):
        error = y[:, None] - FORECAST[rows].sum(axis=0)[:, None] * 2 * q
        return np.maximum(q * error, (q - 1) * error).mean() / np.abs(differences).mean()

    quantiles = m5.aggregate(FORECAST)[..., None] * 2 * q
    filler = {i: "_X" for level in ("L1", "L2", "L3", "L4", "L5", "L10") for i in m5.tags[level]}
    ids = [f"{i}{filler.get(i, '')}_{value:.3f}" for i in m5.ids for value in q]
    frame = submission(ids, quantiles.transpose(0, 2, 1).reshape(-1, HORIZON))
    for forecast in (quantiles, frame.sample(frac=1, random_state=0)):
        assert m5.wspl(forecast).by_level.tolist() == close(by_loop(SALES, spl))
    with warns("crossed bounds"):
        m5.wspl(quantiles[..., ::-1])


def test_a_folder_and_a_zipped_submission_with_both_phases(tmp_path):
    write_folder(tmp_path)
    both = pd.concat([submission(IDS, 0 * FORECAST, "validation"), submission(IDS, FORECAST)])
    both.to_csv(
        tmp_path / "entry.zip", index=False, compression={"method": "zip", "archive_name": "e.csv"}
    )
    score = M5.from_folder(tmp_path).wrmsse(tmp_path / "entry.zip")
    assert score.by_level.tolist() == close(by_loop(SALES, rmsse))
    validation = M5.from_folder(tmp_path, "validation")
    assert validation.phase == "validation"
    assert not validation.aggregate(tmp_path / "entry.zip").any()


def test_the_class_gives_the_same_from_its_frames():
    frames = M5(SALES, CALENDAR, PRICES).frames({"P": FORECAST})
    table = HierarchicalEvaluation([partial(hiereval.rmsse, skip_leading_zeros=True)]).evaluate(
        frames.Y_hat_df,
        frames.Y_test_df,
        frames.tags,
        frames.Y_df,
        weights=frames.weights,
        overall="levels",
    )
    expected = by_loop(SALES, rmsse)
    assert table["P"].tolist() == close([*expected, np.mean(expected)])


def test_a_product_that_never_sold_has_no_weight_and_no_effect():
    sales = SALES.copy()
    sales.iloc[0, 5:] = 0
    score = M5(sales, CALENDAR, PRICES).wrmsse(FORECAST)
    assert np.isnan(score.by_series[-len(SALES)])
    rest = by_loop(sales[1:], lambda rows, *rest: rmsse(rows + 1, *rest))
    assert score.by_level["L12"] == close(rest[-1])


@pytest.mark.parametrize(
    ("forecast", "message"),
    [
        (submission(IDS, FORECAST)[1:], "no row for 'FOODS_1_001_CA_1'"),
        (pd.concat([submission(IDS, FORECAST)] * 2), "repeat the id"),
        (submission(IDS, FORECAST, "validation"), "the phase to score is 'evaluation'"),
        (submission(IDS, FORECAST).assign(F3=np.nan), "NaN or infinite"),
        (FORECAST[:, :27], r"Expected \(12, 28\)"),
    ],
)
def test_bad_forecasts(forecast, message):
    with pytest.raises(EvaluationError, match=message):
        M5(SALES, CALENDAR, PRICES).wrmsse(forecast)


def test_a_sale_with_no_price_is_an_error():
    with pytest.raises(EvaluationError, match="no price"):
        M5(SALES, CALENDAR, PRICES[PRICES["item_id"] != "FOODS_1_001"])


@pytest.mark.advice("m5_calendar_starts_late")
def test_a_calendar_cut_short_with_no_day_numbers_warns_and_they_mend_it():
    cut = CALENDAR[10:]
    with warns("starts on 2011-02-08"):
        M5(SALES, cut, PRICES)
    numbered = cut.assign(d=[f"d_{i + 1}" for i in cut.index])
    assert M5(SALES, numbered, PRICES).weights.equals(M5(SALES, CALENDAR, PRICES).weights)


def test_a_negative_price_is_an_error_although_the_other_weeks_outweigh_it():
    prices = PRICES.copy()
    prices.loc[PRICES["wm_yr_wk"].eq(CALENDAR["wm_yr_wk"][DAYS - 10]).idxmax(), "sell_price"] = -0.5
    with pytest.raises(EvaluationError, match=r"negative or infinite for .*FOODS_1_001_CA_1"):
        M5(SALES, CALENDAR, prices)


def test_a_day_with_no_week_is_blamed_on_the_calendar():
    weeks = CALENDAR["wm_yr_wk"].mask(CALENDAR.index == DAYS - 1)
    with pytest.raises(EvaluationError, match="calendar has no wm_yr_wk for 'd_1941'"):
        M5(SALES, CALENDAR.assign(wm_yr_wk=weeks), PRICES)
