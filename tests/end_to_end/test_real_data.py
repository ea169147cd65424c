"""Published results on real data, which is not part of the project."""

from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import DATA, assert_same, close, needs_data, real, warns

import hiereval
from hiereval import HierarchicalEvaluation, m5

pytestmark = needs_data
FIVE = ["rel_mse", "msse", "scaled_crps", "energy_score", "log_score"]


def tourism(evaluators, name, **arguments):
    frames = real(f"tourism/{name}.parquet"), real("tourism/actuals.parquet")
    return HierarchicalEvaluation(evaluators).evaluate(
        *frames, real("tourism/tags.json"), **arguments
    )


def test_geometric_means_need_no_history():
    for _, table in tourism(FIVE[:2], "forecasts", benchmark="base").groupby("metric"):
        assert_same(
            table.drop(columns="metric").reset_index(drop=True),
            real("tourism/expected_gmean_mse.csv"),
        )


def test_the_published_tutorial_table():
    tags, actuals = real("tourism/tags.json"), real("tourism/actuals.parquet")
    del tags["Country/State/Purpose"]
    evaluator = HierarchicalEvaluation(["rmse", partial(hiereval.mase, seasonality=4)])
    table = evaluator.evaluate(real("tourism/forecasts.parquet"), actuals, tags, actuals)
    expected = real("tourism/published_table.csv").set_index(["level", "metric"])
    np.testing.assert_allclose(
        table.set_index(["level", "metric"]).loc[expected.index], expected, rtol=3e-4, atol=0.005
    )


def test_all_five_on_what_reconcile_returns():
    with warns("'base' has intervals but no samples"):
        table = tourism(FIVE, "samples", benchmark="base")
    assert table.shape == (35, 5)
    assert np.isfinite(table.iloc[:, 2:]).all(axis=None)
    cov = {"base": hiereval.covariance(real("tourism/fitted.parquet"), "base")}
    assert np.isfinite(tourism(["log_score"], "forecasts", models=["base"], cov=cov)["base"]).all()


@pytest.mark.parametrize("own_y", [True, False])
def test_forecos_cross_temporal_table(own_y):
    frame = real("tourism/cross_temporal.parquet")
    frames = (frame, None) if own_y else (frame.drop(columns="y"), real("tourism/actuals.parquet"))
    arguments = {
        "benchmark": "base",
        "tags_te": real("tourism/tags_te.json"),
        "agg": "gmean_horizon",
    }
    table = HierarchicalEvaluation(["mse"]).evaluate(
        *frames, real("tourism/tags.json"), **arguments
    )
    assert_same(table.drop(columns="metric"), real("tourism/expected_avg_rel_mse.csv"))


def test_the_468_published_m5_scores():
    frame, series = real("m5/top50_levels_1_9.parquet"), real("m5/series_levels_1_9.csv")
    days = frame["ds"].min() - pd.to_timedelta([2, 1], unit="D")
    past = pd.concat(
        series[["unique_id"]].assign(ds=day, y=1 + i * series["rmsse_scale"])
        for i, day in enumerate(days)
    )
    tags = series.groupby("level")["unique_id"].agg(list).to_dict()
    table = (
        HierarchicalEvaluation(["rmsse"])
        .evaluate(frame, None, tags, past, weights=series)
        .set_index("level")
    )
    published = (
        real("m5/published_scores.csv").query("sheet.str.startswith('Accuracy')").set_index("name")
    )
    ours = table.drop(index="Overall", columns="metric").T
    assert ours.size == 468
    np.testing.assert_allclose(ours, published.loc[ours.index, ours.columns], rtol=0, atol=1e-6)


def test_the_scale_of_a_real_slice():
    competition = m5.M5(
        DATA / "m5/sales_TX3_FOODS3_d1_d1969.csv.gz", weights=DATA / "m5/weights_evaluation.csv.gz"
    )
    assert competition.scales.loc["TX_3_FOODS_3", "rmsse"] == close(324.261377960918)
    assert 0.3 < competition.wrmsse(DATA / "m5/submission_rank_10.zip").overall < 1


def with_competition_ids(frame):
    return frame.assign(unique_id=frame["unique_id"].str.replace("/", "_"))


def test_the_full_size_files_match_by_id():
    test = real("m5/sales_test_evaluation.csv.gz")
    # The real history is not here, so give every series the same two days, in another order.
    sales = test.iloc[:, :5].sample(frac=1, random_state=0).assign(d_1940=1, d_1941=2)
    files = {
        "weights": DATA / "m5/weights_evaluation.csv.gz",
        "test": DATA / "m5/sales_test_evaluation.csv.gz",
    }
    competition = m5.M5(sales, DATA / "m5/calendar.csv", **files)
    assert [len(ids) for ids in competition.tags.values()] == [
        1,
        3,
        10,
        3,
        7,
        9,
        21,
        30,
        70,
        3049,
        9147,
        30490,
    ]
    official = m5.read_weights(files["weights"])["weight"]
    np.testing.assert_allclose(competition.weights, official[competition.ids], atol=1e-11)

    frames = competition.frames({"ours": DATA / "m5/submission_rank_10.zip"})
    ours = frames.Y_hat_df.assign(y=frames.Y_test_df["y"]).astype({"unique_id": str})
    both = with_competition_ids(real("m5/top50_levels_1_9.parquet")).merge(
        ours, on=["unique_id", "ds"]
    )
    assert len(both) == 154 * 28
    np.testing.assert_array_equal(both["y_x"], both["y_y"])
    np.testing.assert_allclose(both["ours"], both["DenisKokosinskiy_STU"], rtol=1e-6)

    series = with_competition_ids(real("m5/series_levels_1_9.csv")).set_index("unique_id")
    rmse = (
        competition.wrmsse(DATA / "m5/submission_rank_10.zip").by_series
        * competition.scales["rmsse"]
    )
    by_level = (competition.weights * rmse / series["rmsse_scale"]).groupby(series["level"]).sum()
    published = real("m5/published_scores.csv").query("name == 'DenisKokosinskiy_STU'").iloc[0]
    np.testing.assert_allclose(by_level, published[by_level.index].astype(float), atol=1e-6)
