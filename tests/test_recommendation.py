"""`recommend`, and what `compare` says beyond its p-values."""

import dataclasses
import re
from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same, close, errors, quiet, reconciled_backtest, study, warns
from recipe import plain_bounds, plain_error, plain_interval
from scipy.stats import t as student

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


def test_the_shipped_backtest_follows_the_recipe():
    frame, data = reconciled_backtest()
    frame = frame.drop(columns="y", errors="ignore").merge(data.actuals)
    squares = frame[[OLS, "base"]].sub(frame["y"], axis=0) ** 2
    sums = squares.groupby([frame["cutoff"], frame["unique_id"]]).sum().unstack()

    def ratio(sums):
        return np.exp(np.log(sums[OLS].sum() / sums["base"].sum()).mean())

    without = [ratio(sums.drop(cutoff)) for cutoff in sums.index]
    choice = recommend(scored(frame, tags=data.tags))
    assert [choice.lower, choice.upper] == close(list(plain_interval(ratio(sums), without, 3)))
    strict = plain_interval(ratio(sums), without, 3, quantile=1 - 0.05 / 3)
    assert (choice.model, choice.shown, choice.worse_at) == (OLS, strict[1] < 1, ("country",))
    assert choice.forward == close(0.9462, 1e-4)
    assert str(choice).startswith(f"Use {OLS!r}. Its error (mse-scaled-gmean) is 0.962 times")


def test_a_halved_error_is_significant_in_a_year_of_quarterly_windows():
    scores = scored(backtest(12, 20, 3, base=1, P=0.5**0.5))
    choice, row = recommend(scores), scores.table(confidence=95).iloc[-1]
    assert [choice.ratio, choice.lower, choice.upper] == close(row.iloc[-3:].tolist())
    assert choice.shown
    assert str(choice).startswith(
        f"Use 'P'. Its error (mse-scaled-gmean) is {row['P']:.3f} times that of 'base', or "
        f"{1 - row['P']:.1%} lower (95% interval: {1 - row['P-hi-95']:.1%} to "
        f"{1 - row['P-lo-95']:.1%} lower). The gain is statistically significant."
    )


def with_gain(ratio, origins=12, poor=0):
    """One series whose mae ratio is about this, with the same spread at any number of origins."""
    misses = ratio * (1 + 0.1 * np.random.default_rng(0).normal(size=origins))
    frame = errors(A=misses).assign(base=99.0, cutoff=range(origins))
    return frame.assign(**{f"poor{i}": 90.0 - i for i in range(poor)})


@pytest.mark.parametrize(
    ("poor", "confidence", "quantile"),
    [(0, 95, 0.975), (1, 95, 0.975), (4, 95, 0.99), (9, 80, 0.98)],
)
def test_the_allowance_for_choosing_among_models(poor, confidence, quantile):
    def table_of(frame):
        return scored(frame, ["mae"]).table()

    # The interval scales with the ratio, so this one just reaches 1.
    edge = 1 / plain_bounds(table_of, with_gain(1), 1, quantile=quantile)[0, 1]
    inside, outside = (
        recommend(scored(with_gain(edge * step, poor=poor), ["mae"]), confidence=confidence)
        for step in (0.9999, 1.0001)
    )
    assert (inside.shown, outside.shown) == (True, False)
    assert (outside.upper < 1) == (poor > 1)
    assert (f"best of {poor + 1} models is allowed for" in str(outside)) == (poor > 1)
    assert "'P' is still the best estimate" in str(outside)
    # An end that is close to 1 still reads as being on its side.
    assert " 0.0%" not in str(inside) + str(outside)


def test_the_origins_that_would_settle_a_gain():
    frame = with_gain(0.97)
    misses = 100 - frame["P"].to_numpy()
    z = 12 * np.log(misses.mean()) - 11 * np.log((misses.sum() - misses) / 11)
    spread = plain_error(z, 1)[0] * 12**0.5
    needed = next(
        n
        for n in range(13, 100)
        if student.ppf(0.975, min(4 + n // 8, 12)) * spread / n**0.5 < -np.log(misses.mean())
    )
    text = str(recommend(scored(frame, ["mae"])))
    assert int(re.search(r"About (\d+) origins would settle", text)[1]) == close(needed, 0.05)
    tiny = with_gain(0.9999 * 0.97 / misses.mean())
    assert "No backtest of a usual length" in str(recommend(scored(tiny, ["mae"])))


def test_a_loss_at_one_horizon_or_frequency_is_named():
    frame = backtest(steps=4, base=1, P=0.3)
    late = frame["ds"] - frame["cutoff"] == 4
    frame.loc[late, "P"] = 100 + 1.37 * (frame["base"] - 100)
    text = str(recommend(scored(frame, ["mae"])))
    assert "'P' is significantly worse than 'base' at horizon 4 (37.0% higher)." in text
    # The benchmark's errors of 2 and -1 mostly cancel in a total, and the model's of 1 do not.
    frame = backtest(steps=2).assign(base=[102.0, 99.0] * 192, P=100.6)
    text = str(recommend(scored(frame, ["mae"], agg_order=2)))
    assert re.search(r"significantly worse than 'base' at frequency 'k2' \(20.0% higher\)\.", text)


@pytest.mark.parametrize("origins", [1, 2])
def test_under_three_origins_it_says_where_the_model_won_and_claims_nothing(origins):
    frame = backtest(origins, 4).assign(base=102.0, P=np.repeat([103.0, 101, 101, 100.5], origins))
    choice = recommend(scored(frame, tags={"top": [0], "middle": [1], "rest": [2, 3]}))
    assert not choice.shown
    assert str(choice).startswith("Use 'P'.")
    assert "'P' beat 'base' in 3 of 4 series, and at the levels 'middle' and 'rest'" in str(choice)
    assert "would need 3 forecast origins" in str(choice)
    assert "significant" not in str(choice)


@pytest.mark.advice("few_events")
def test_with_few_events_a_low_forecast_gains_nothing_and_the_advised_score_sees_it():
    frame = backtest(12, 300).assign(base=0.1, P=0.02)
    frame["y"] = np.random.default_rng(0).poisson(0.1, len(frame))
    scores = scored(frame, ["mae", "mse"])
    choice = recommend(scores, "mae")
    assert (choice.model, choice.upper < 1, choice.shown) == ("P", True, False)
    assert "forecasting too low can win" in str(choice)
    with warns('few events.*squared error with agg="pooled"'):
        assert scores.table()["P"].iloc[-1] < 1
    squares = frame[["P", "base"]].sub(frame["y"], axis=0).pow(2).sum()
    assert scores.table(agg="pooled")["P"].iloc[-1] == close(squares["P"] / squares["base"])
    assert recommend(scores, "mse", agg="pooled").model == "base"


def test_a_winner_that_is_probably_no_forecast_is_said_to_be():
    frame = backtest(base=1, price=0.1)
    with quiet():
        assert "'price' is probably no forecast" in str(recommend(scored(frame)))
    assert "no forecast" not in str(recommend(scored(frame, models=["price"])))


def test_the_text_never_ties_a_significant_winner_with_the_benchmark_under_a_mean_of_ratios():
    choices = [
        recommend(scored(backtest(6, 3, 1, s, base=1, P=0.6, Q=2)), agg="mean") for s in range(8)
    ]
    for choice in choices:
        assert choice.model == "base" or ("base" in choice.ties) != (choice.upper < 1)
    assert {choice.shown for choice in choices} == {True, False}


@pytest.mark.parametrize(
    ("perfect", "agg", "expected"),
    [
        ("base", "median", "Keep 'base'. No model does better overall. The closest is 'P', whose"),
        ("P", "gmean", "100.0% lower. There is no interval, and so no claim, since a score of 0"),
    ],
)
def test_a_forecast_with_no_error(perfect, agg, expected):
    with quiet():
        text = str(recommend(scored(backtest(base=1, P=1).assign(**{perfect: 100.0})), agg=agg))
    assert expected in text
    assert not re.search(r"\b(inf|nan)\b", text)


def test_a_share_of_wins_is_refused():
    with pytest.raises(EvaluationError, match='size of a gain, which agg="wins" does not give'):
        recommend(scored(backtest(base=1, P=1)), agg="wins")


def test_a_clear_gain_is_shown_with_the_level_at_which_it_loses():
    frame = backtest(base=1, P=[3] + [0.3] * 7, Q=2)
    choice = recommend(scored(frame, tags={"top": [0], "rest": range(1, 8)}))
    assert (choice.model, choice.shown, choice.ties, choice.worse_at) == ("P", True, (), ("top",))
    assert "'P' is significantly worse than 'base' at level 'top'" in str(choice)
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


@pytest.mark.parametrize(("origins", "steps", "needed"), [(1, 1, 6), (4, 1, 6), (2, 4, 9)])
def test_the_origins_that_forward_asks_for_are_just_enough_and_decide_nothing(
    origins, steps, needed
):
    def choice(count):
        return recommend(scored(backtest(count, 30, steps, base=1, P=0.1)), agg="pooled")

    assert f" {needed} origins" in choice(origins).note
    assert choice(needed).forward_upper < 1
    assert np.isnan(choice(needed - 1).forward_upper)
    assert choice(needed - 1).shown


def test_the_note_gives_only_the_chosen_models_reason_for_having_no_interval():
    # Q's error never varies, so its ratio is biased; P has no error outside one origin.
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
    with warns("11 samples with 12 samples.*same number of samples"):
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


def test_a_tiny_ratio_is_not_written_as_zero():
    frame = backtest(6, base=1)
    text = str(recommend(scored(frame.assign(P=100 + (frame["base"] - 100) / 100))))
    assert "is 0.00010 times that of 'base'" in text


def test_a_large_difference_is_written_without_an_exponent():
    @hiereval.meets_benchmark("difference")
    def cost(y, y_hat):
        return np.abs(y - y_hat).mean()

    frame = backtest(6, 1).assign(base=100 + 1300.0, P=100 + 66.0)
    assert "is 1,234 lower than" in str(recommend(scored(frame, [cost])))


def test_a_model_that_could_not_be_ranked_is_not_called_worse():
    frame, ends = backtest(24, base=1, P=5, Q=1), {"lo": -1, "hi": 1}
    bounds = {f"{m}-{end}-80": frame[m] + k for m in ("base", "P") for end, k in ends.items()}
    with quiet():
        text = str(recommend(scored(frame.assign(**bounds), ["wis"])))
    assert "Every other ranked model is significantly worse. 'Q' could not be ranked" in text
