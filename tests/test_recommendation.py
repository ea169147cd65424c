"""`recommend`, and what `compare` says beyond its p-values."""

import dataclasses
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, close, errors, quiet, reconciled_backtest, study, warns

import hiereval
from hiereval import EvaluationError, HierarchicalEvaluation, compare, recommend

OLS = "base/MinTrace_method-ols"


def backtest(origins=24, series=8, steps=1, seed=0, **sds):
    """Actuals of 100. A model's error has the sd given: one number, or one for each series."""
    rng = np.random.default_rng(seed)
    ids, origin, step = np.indices((series, origins, steps)).reshape(3, -1)
    frame = pd.DataFrame({"unique_id": ids, "cutoff": origin, "ds": origin + step + 1, "y": 100.0})
    return frame.assign(
        **{m: 100 + rng.normal(0, np.broadcast_to(sd, series)[ids]) for m, sd in sds.items()}
    )


def scored(frame, evaluators=("mse",), tags=None, benchmark="base", **arguments):
    return HierarchicalEvaluation(evaluators).score(
        frame, None, tags, benchmark=benchmark, **arguments
    )


def test_the_shipped_backtest_gives_the_figures_of_a_separate_prototype():
    frame, data = reconciled_backtest()
    scores = HierarchicalEvaluation(["mse"]).score(frame, data.actuals, data.tags, benchmark="base")
    ends = scores.table(confidence=95)[[f"{OLS}-lo-95", f"{OLS}-hi-95"]]
    expected = [
        [0.9883, 1.0802],
        [0.8268, 1.0337],
        [0.8785, 0.9874],
        [0.9372, 1.0119],
        [0.9183, 1.0051],
    ]
    np.testing.assert_allclose(ends, expected, atol=5e-5)
    choice = recommend(scores)
    figures = [
        choice.lower,
        choice.upper,
        choice.forward,
        choice.forward_lower,
        choice.forward_upper,
    ]
    np.testing.assert_allclose(figures, [*expected[-1], 0.9462, 0.9055, 0.9845], atol=5e-5)
    assert (choice.model, choice.shown, choice.worse_at) == (OLS, False, ())
    assert choice.ties == ("base", "base/MinTrace_method-wls_struct")
    assert re.search("0.962.*not statistically significant", str(choice))


def test_a_clear_gain_is_shown_with_the_level_at_which_it_loses():
    frame = backtest(base=1, P=[3] + [0.3] * 7, Q=2)
    choice = recommend(scored(frame, tags={"top": [0], "rest": range(1, 8)}))
    assert (choice.model, choice.shown, choice.ties, choice.worse_at) == ("P", True, (), ("top",))
    assert str(choice).endswith("'P' is worse than the benchmark at 'top'.")
    with pytest.raises(dataclasses.FrozenInstanceError):
        choice.shown = False


def test_the_benchmark_is_a_candidate_and_wins_ties():
    frame = backtest(P=1, Q=2).assign(base=lambda f: f["P"] + 1e-13)
    choice = recommend(scored(frame))
    assert (choice.model, choice.ratio, choice.shown, choice.ties) == ("base", 1, False, ("P",))
    assert str(choice).startswith("Keep 'base'")


@pytest.mark.parametrize("steps", [1, 2])
def test_forward_uses_only_origins_whose_actuals_were_known(steps):
    # P is best at origins 0 to 5, and Q so much better from 6 on that it leads at once.
    misses = {"base": [4] * 15, "P": [1] * 6 + [50] * 9, "Q": [2] * 15}
    frame = backtest(15, 1, steps)
    frame = frame.assign(**{m: 100 + np.array(e)[frame["cutoff"]] for m, e in misses.items()})
    first = 5 + steps - 1
    chosen = [misses["P" if t - steps < 6 else "Q"][t] for t in range(first, 15)]
    assert recommend(scored(frame, ["mae"])).forward == close(np.mean(chosen) / 4)


@pytest.mark.parametrize("cutoffs", [False, True])
def test_one_origin_names_a_model_and_says_why_nothing_is_shown(cutoffs):
    frame = backtest(1, steps=5, base=1, P=0.1, Q=3)
    choice = recommend(scored(frame if cutoffs else frame.drop(columns="cutoff")))
    assert (choice.model, choice.shown, choice.ties) == ("P", False, ("base", "Q"))
    assert np.isnan([choice.lower, choice.forward, choice.forward_upper]).all()
    assert "origins" in choice.note
    assert "nan" not in str(choice)


@pytest.mark.parametrize(("origins", "steps", "needed"), [(1, 1, 6), (4, 1, 6), (2, 4, 22)])
def test_the_number_of_origins_that_recommend_asks_for_is_just_enough(origins, steps, needed):
    def choice(count):
        return recommend(scored(backtest(count, 30, steps, base=1, P=0.1)), agg="pooled")

    assert f" {needed} origins" in choice(origins).note
    assert choice(needed).shown
    assert not choice(needed - 1).shown


def test_the_note_gives_only_the_chosen_models_reason_for_having_no_interval():
    # Q's error never varies, so its ratio drifts; P has no error outside one block.
    frame = backtest(6, 200, base=1).assign(P=100.0, Q=105.0)
    frame.loc[frame["cutoff"] == 0, "P"] = 100.5
    with quiet():
        note = recommend(scored(frame)).note
    assert note.count("There is no interval") == 1
    assert "zero or undefined" in note


@pytest.mark.parametrize("metric", ["variogram_score", "lps", "log_score"])
def test_unequal_samples_warn_for_scores_that_have_no_fair_form(metric):
    frame, actuals, _ = study(samples=12)
    frame = frame.filter(regex=r"^(?!.*-(lo|hi)-)")
    evaluation = HierarchicalEvaluation([metric])
    evaluation.score(frame, actuals, None)
    with warns("11 samples with 12 samples.*as many samples"):
        evaluation.score(frame.drop(columns="P-sample-11"), actuals, None)


@pytest.mark.parametrize(
    ("evaluators", "label"),
    [
        (["mae", "rmse"], "rmse-scaled-gmean"),
        (["bias", "masc", "interval_width", "crps", "mae"], "crps-scaled-gmean"),
        (["energy_score"], "energy_score-scaled"),
        (["lps"], "lps-diff"),
        (["msse"], "msse-scaled-gmean"),
        (["gmrae"], "gmrae-gmean"),
    ],
)
def test_the_default_metric_is_the_first_squared_error_or_the_first_that_ranks(evaluators, label):
    frame, actuals, tags = study(cutoffs=range(20, 70), h=2)
    choice = recommend(HierarchicalEvaluation(evaluators).score(frame, actuals, tags, actuals, "Q"))
    assert (choice.metric, choice.model, choice.shown) == (label, "P", True)


def test_recommend_takes_weights_and_frequencies():
    frame = backtest(steps=2, base=1, P=[0.2] + [2] * 7)
    scores = scored(frame, agg_order=2)
    choice = recommend(scores, weights=dict.fromkeys(range(8), 0) | {0: 1})
    assert (recommend(scores).model, choice.model) == ("base", "P")
    assert choice.ratio == close(scores.table(by="series").query("unique_id == 0")["P"].iloc[-1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"benchmark": None}, "Pass benchmark"),
        ({"evaluators": ["bias", "adjustment"]}, "ranks accuracy"),
        ({"models": ["base"]}, "besides the benchmark"),
    ],
)
def test_what_recommend_refuses(arguments, message):
    with pytest.raises(EvaluationError, match=message):
        recommend(scored(backtest(base=1, P=1), **arguments))


@pytest.mark.parametrize("verdict", [recommend, compare, hiereval.pit_values])
def test_a_table_in_place_of_scores_is_named(verdict):
    with pytest.raises(EvaluationError, match=r"HierarchicalEvaluation\.score"):
        verdict(scored(backtest(base=1, P=1)).table())


def test_compare_with_weights_tests_the_series_that_have_weight():
    frame = backtest(base=1, P=[1, 1] + [0.2] * 6)
    weighted = compare(scored(frame), weights=dict(enumerate([1, 1] + [0] * 6)))
    assert_same(weighted, compare(scored(frame[frame["unique_id"] < 2])))
    assert compare(scored(frame))["pvalue"][0] < 0.001 < weighted["pvalue"][0]


@pytest.mark.parametrize("test", ["dm", "mcb", "mcs"])
def test_compare_by_horizon_tests_each_horizon_alone(test):
    pytest.importorskip("arch") if test == "mcs" else None
    frame = backtest(steps=3, base=1, P=0.8)
    table = compare(scored(frame), test, by="horizon")
    for horizon in (1, 3):
        alone = compare(scored(frame[frame["ds"] - frame["cutoff"] == horizon], freq=1), test)
        assert_same(
            table[table["horizon"] == horizon].drop(columns="horizon").reset_index(drop=True), alone
        )


def test_a_model_that_is_poor_on_half_the_series_decides_nothing():
    pytest.importorskip("arch")
    halves = np.repeat([1.0, 2.0], 10)
    frame = backtest(40, 20, base=halves, P=halves[::-1], poor=np.repeat([20.0, 2.0], 10))
    assert compare(scored(frame), "mcs")["included"].tolist() == [True, True, False]


def test_a_direction_against_the_tables_is_noted():
    # One huge gain wins the geometric mean; two losses win the mean of scale-free losses.
    frame = backtest(series=3, base=1, P=[0.05, 3, 3])
    scores = scored(frame)
    row = compare(scores).iloc[0]
    assert scores.table()["P"][0] < 1
    assert row["difference"] > 0
    assert "table" in row["note"]
    assert compare(scored(backtest(base=1, P=0.5)))["note"].tolist() == [""]


@pytest.mark.parametrize(("steps", "apart"), [(6, 1), (12, 2), (5, 2), (2, 1)])
def test_the_number_of_origins_that_compare_asks_for_is_enough(steps, apart):
    def run(origins):
        frame = backtest(origins * apart, steps=steps, base=1, P=1)
        return compare(scored(frame[frame["cutoff"] % apart == 0])).iloc[0]

    with warns("needs at least"):
        needed = int(re.search(r"at least (\d+)", run(2)["note"])[1])
    with quiet():
        assert np.isnan(run(needed - 1)["pvalue"])
        assert np.isfinite(run(needed)["pvalue"])


def one_normal_in_two_forms(mean=0.0):
    rng, frame = np.random.default_rng(0), backtest(series=30)
    columns = {f"P-sample-{s}": rng.normal(mean, size=len(frame)) for s in range(10)}
    columns |= {"base-lo-80": mean - 1.28155, "base-hi-80": mean + 1.28155}
    return frame.assign(y=rng.normal(mean, size=len(frame)), base=mean, P=mean, **columns)


def test_plain_crps_of_samples_against_a_closed_form_warns_and_the_fair_one_is_level():
    with warns("no samples"), warns('estimator="fair"'):
        scores = scored(one_normal_in_two_forms(), ["crps"])
    for verdict in (compare, recommend):
        with warns("10 samples with a closed form"):
            verdict(scores)
    with warns("no samples"):
        scores = scored(one_normal_in_two_forms(), [partial(hiereval.crps, estimator="fair")])
    assert compare(scores)["pvalue"][0] > 0.05


@pytest.mark.parametrize(
    ("change", "message"),
    [({"y": lambda f: f["y"].round().clip(0)}, "small counts"), ({"base-hi-80": 6.0}, "skewed")],
)
def test_a_normal_in_place_of_counts_or_skewed_bounds_warns(change, message):
    with quiet():
        scores = scored(
            one_normal_in_two_forms(1.0).assign(**change),
            [partial(hiereval.crps, estimator="fair")],
        )
    with warns(message):
        compare(scores)


@pytest.mark.parametrize(
    "wrong",
    [
        {"by": "cutoff"},
        {"test": "mcb", "weights": {"A": 1}},
        {"alpha": "0.05"},
        {"seed": 0.5},
        {"test": ["dm"]},
    ],
)
def test_what_compare_refuses(wrong):
    with pytest.raises(EvaluationError):
        compare(scored(errors(A=[1, 2]).assign(base=97.0, cutoff=0)), **wrong)
