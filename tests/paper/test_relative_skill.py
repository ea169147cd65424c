"""Models that did not all forecast the same rows."""

from statistics import geometric_mean

import numpy as np
import oracle
import pytest
from helpers import KINDS, as_kind, close, long, study, to_pandas, warns

from hiereval import EvaluationError, relative_skill

NAN = np.nan
HUB = long(y={"a": [0, 0, 0]}, A={"a": [1, 2, 8]}, B={"a": [4, 2, NAN]}, C={"a": [NAN, NAN, 1]})


@pytest.mark.parametrize("kind", KINDS)
def test_pairs_that_do_not_overlap_are_left_out_of_the_mean(kind):
    # A over B is 1/2, A over C is 8, and B and C share no row.
    frame, expected = as_kind(HUB, kind), np.array([4 ** (1 / 3), 2**0.5, 8**-0.5])
    table = relative_skill("mae", frame, None, None)
    assert type(table) is type(frame)
    level, metric, *values = to_pandas(table).iloc[0]
    assert (level, metric, values) == ("Overall", "mae-relative_skill", close(expected))
    table = to_pandas(relative_skill("mae", frame, None, None, benchmark="B"))
    assert table[["A", "B", "C"]].iloc[0].tolist() == close(expected / expected[1])


@pytest.mark.parametrize("metric", ["mae", "rmse", "wape", "mape", "mase", "rmsse", "wis", "crps"])
def test_it_equals_plain_scores_of_each_pairs_shared_rows(metric):
    frame, actuals, tags = study(series=5, samples=3)
    frame.columns = frame.columns.str.replace("Q", "P2")
    models, rng = ["base", "P", "P2"], np.random.default_rng(1)
    for model in models:
        frame.loc[rng.random(len(frame)) < 0.3, frame.filter(regex=f"^{model}(-|$)").columns] = NAN
    table = relative_skill(metric, frame, actuals, tags, actuals).set_index("level")
    rows = [row for row in oracle.rows_of(frame, actuals, 1) if row["series"] in tags["bottom"]]

    def pair_ratio(model, other):
        shared = [row for row in rows if not np.isnan(row[model] + row[other])]
        return oracle.score(metric, shared, model, 1) / oracle.score(metric, shared, other, 1)

    expected = [geometric_mean(pair_ratio(model, other) for other in models) for model in models]
    assert table.loc["bottom", models].tolist() == close(expected)


def test_a_benchmark_is_built_from_the_history_and_rows_have_weights():
    frame, train = HUB.drop(columns="C").assign(w=[3, 1, 0]), long(0, y={"a": [5]})
    table = relative_skill("mae", frame, None, None, train, "Naive", weight_col="w")
    assert table[["Naive", "A", "B"]].iloc[0].tolist() == close([1, 5 / 20, 14 / 20])


def test_a_model_that_overlaps_no_other_is_not_ranked_as_average():
    with warns("'C' shares no row with any other model"):
        table = relative_skill("mae", HUB.assign(A=[1, 2, NAN]), None, None)
    assert table[["A", "B", "C"]].iloc[0].tolist() == close([0.5**0.5, 2**0.5, NAN])


def test_a_score_of_zero_is_reported():
    with warns("exactly 0 for one of two models in 1 of 2 pairs"):
        assert relative_skill("mae", HUB.assign(C=[NAN, NAN, 0]), None, None)["C"].item() == 0


def test_an_infinite_forecast_is_not_taken_as_absent():
    with pytest.raises(EvaluationError, match="'C' is infinite"):
        relative_skill("mae", HUB.assign(C=[np.inf, NAN, 1]), None, None)


@pytest.mark.parametrize("metric", ["bias", "rmae", "msse", "energy_score", lambda y, y_hat: 0])
def test_a_metric_with_no_ratio_on_shared_rows_is_refused(metric):
    with pytest.raises(EvaluationError, match="relative_skill takes ratios"):
        relative_skill(metric, HUB, None, None)


def test_a_bucket_counts_only_for_the_models_that_have_all_of_it():
    frame = long(y={"a": [0] * 4}, A={"a": [1, 1, 1, 1]}, B={"a": [2, 4, NAN, 1]})
    table = relative_skill("mae", frame, None, None, benchmark="A", agg_order=2)
    assert table["frequency"].tolist() == ["k2", "k1", "Overall"]
    assert table["B"].tolist() == close([6 / 2, 7 / 3, 13 / 5])


def test_crossed_bounds_are_reported_as_in_any_table():
    frame = HUB[["unique_id", "ds", "y", "A"]].assign(**{"A-lo-80": [0, 3, 0], "A-hi-80": 2})
    with warns("'A' has crossed bounds.* 1 of 3 rows"):
        relative_skill("wis", frame, None, None)


def two_teams():
    """At the levels 50 and 90, the terms of A's WIS are 1, 1.5 and 0.9, and B's 2, 3 and 3.6."""
    names = ["median", "lo-50", "hi-50", "lo-90", "hi-90"]
    teams = {"A": [2.0, 1, 3, -9, 9], "B": [4.0, 2, 6, -36, 36]}
    columns = {f"{t}-{n}": v for t, own in teams.items() for n, v in zip(names, own, strict=True)}
    return long(y={"a": [0, 0]}).assign(**columns)


def b_over_a(frame, **options):
    table = relative_skill("wis", frame, None, None, **options)
    return (table["B"] / table["A"]).item()


@pytest.mark.advice("unshared_levels")
def test_a_model_with_fewer_intervals_does_not_change_the_others_in_silence():
    frame = two_teams().assign(**{"C-median": 2, "C-lo-50": 1, "C-hi-50": 3})
    with warns("'C' lacks the interval levels 90"):
        assert b_over_a(frame) == close(5 / 2.5)
    assert b_over_a(frame, level=[50]) == close(5 / 2.5)
    assert b_over_a(frame, models=["A", "B"]) == close(8.6 / 3.4)
    assert relative_skill("mae", frame, None, None, benchmark="C")["B"].tolist() == close([2])


@pytest.mark.advice("partial_distribution")
def test_a_row_that_lacks_only_some_quantiles_is_reported():
    frame = two_teams()
    frame.loc[0, "B-hi-90"] = NAN
    with warns("'B' has only some of its quantiles or samples in 1 of 2 rows"):
        assert b_over_a(frame) == close(8.6 / 3.4)
    assert b_over_a(frame, level=[50]) == close(5 / 2.5)
    frame.loc[0, frame.columns.str.startswith("B")] = NAN
    assert b_over_a(frame) == close(8.6 / 3.4)


def test_a_level_that_the_benchmark_does_not_forecast_is_reported():
    frame = long(y={"a": [0], "b": [0]}, A={"a": [NAN], "b": [1]}).assign(B=2, C=3)
    with warns("The benchmark 'A' has no forecast in 1 of 3 levels"):
        table = relative_skill("mae", frame, None, {"one": ["a"], "two": ["b"]}, benchmark="A")
    assert table["C"][:2].tolist() == close([NAN, 3])
