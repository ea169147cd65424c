"""Each metric against other libraries, closed forms, and its own evaluator."""

import inspect
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
import pytest
import scoringrules
import utilsforecast.losses as ufl
from helpers import assert_same, close, errors, evaluate, long, overall, quiet, study, warns
from scipy import stats

import hiereval
from hiereval import EvaluationError, HierarchicalEvaluation
from hiereval.metrics.registry import REGISTRY

FRAME, ACTUALS, TAGS = study(cutoffs=(20,))
FRAME = FRAME.merge(ACTUALS)
RNG = np.random.default_rng(0)


def cube(*names):
    return FRAME[list(names)].to_numpy().reshape(6, 4, -1)


Y, SAMPLES = cube("y")[..., 0], cube(*FRAME.filter(like="P-sample"))
SD = np.full(6, 2 * 1.96 / stats.norm.ppf(0.975))


# Scores of revisions need two origins, and have a test of their own.
@pytest.mark.parametrize(
    "function", [f for f in REGISTRY if REGISTRY[f].reads != "revisions"], ids=lambda f: f.__name__
)
def test_the_array_function_and_the_evaluator_agree(function):
    taken, metric = inspect.signature(function).parameters, REGISTRY[function]
    options = {
        "seasonality": 3,
        "beta": 1.5,
        "p": 1,
        "estimator": "fair",
        "level": 95,
        "quantiles": [0.1, 0.5, 0.9],
        "part": "under",
        "under": 9,
    }
    options = {name: value for name, value in options.items() if name in metric.options}
    y_hat = cube("P-hi-80" if "under" in taken else "P")[..., 0]
    y_hat = cube("P-lo-80", "P", "P-hi-80") if "quantiles" in taken else y_hat
    benchmark = "base" if metric.against == "benchmark" else None
    arrays = {
        "y_bench": benchmark and cube(benchmark)[..., 0],
        "y": Y,
        "y_hat": y_hat,
        "y_train": ACTUALS["y"].to_numpy().reshape(6, -1)[:, :20],
        "lower": cube("P-lo-95")[..., 0],
        "upper": cube("P-hi-95")[..., 0],
        "samples": SAMPLES,
        "y_sample1": SAMPLES,
        "cov": np.diag(SD**2),
    }
    expected = function(**{k: v for k, v in (arrays | options).items() if k in taken})
    assert type(expected) is float
    frame = FRAME.assign(**{f"{model}-median": FRAME[model] for model in ("base", "P", "Q")})
    table = evaluate([partial(function, **options)], frame, Y_df=ACTUALS, benchmark=benchmark)
    assert overall(table) == close([expected])


@pytest.mark.filterwarnings("ignore:.*has no effect")
@pytest.mark.parametrize("name", hiereval.list_metrics()["metric"])
def test_every_metric_works_at_any_level_frequency_horizon_and_cutoff(name):
    frame, actuals, tags = study()
    scores = HierarchicalEvaluation([name]).score(
        frame, actuals, tags, actuals, "base", agg_order=2, paths=True
    )
    for arguments in (
        {},
        {"by": ["cutoff", "horizon"]},
        {"by": "horizon", "cumulative": True, "agg": "median"},
    ):
        table = scores.table(**arguments)
        assert set(table["frequency"]) == {"k2", "k1", "Overall"}
        assert np.isfinite(table[["P", "Q"]]).all(axis=None)


@pytest.mark.parametrize("name", sorted(set(ufl.__all__) & set(hiereval.list_metrics()["metric"])))
def test_series_by_series_agreement_with_utilsforecast(name):
    from utilsforecast.evaluation import evaluate as theirs

    options = {"mase": {"seasonality": 3}, "rmsse": {"seasonality": 3}}.get(name, {})
    extra = {"msse": {"seasonality": 1}, "rmae": {"baseline": "base"}}.get(name, {})
    loss = partial(getattr(ufl, name), **options, **extra)
    expected = theirs(FRAME, [loss], ["P"], ACTUALS, [80, 95]).sort_values(["unique_id", "metric"])
    benchmark = "base" if name == "rmae" else None
    table = evaluate(
        [partial(getattr(hiereval, name), **options)],
        FRAME,
        Y_df=ACTUALS,
        by="series",
        benchmark=benchmark,
    )
    assert overall(table) == close(expected["P"].tolist())


def test_agreement_with_scoringrules():
    for estimator in ("nrg", "fair"):
        expected = scoringrules.crps_ensemble(Y, SAMPLES, estimator=estimator, backend="numpy")
        assert hiereval.crps(Y, SAMPLES, estimator) == close(expected.mean())
    vectors = Y.T, SAMPLES.transpose(1, 2, 0)
    assert hiereval.energy_score(Y, SAMPLES, beta=1, estimator="nrg") == close(
        scoringrules.es_ensemble(*vectors, backend="numpy").mean()
    )
    assert hiereval.variogram_score(Y, SAMPLES) == close(
        scoringrules.vs_ensemble(*vectors, p=0.5, backend="numpy").mean()
    )
    lower, upper = Y - RNG.uniform(-1, 2, Y.shape), Y + 2
    expected = scoringrules.interval_score(Y, lower, upper, 0.33, backend="numpy")
    assert hiereval.winkler_score(Y, lower, upper, 67) == close(expected.mean())


def test_the_energy_score_over_many_blocks_and_on_large_totals():
    from scipy.spatial.distance import cdist, pdist

    samples = np.random.default_rng(1).normal(size=(3, 1, 900)).round(1)
    expected = cdist(samples[:, 0].T, np.zeros((1, 3))).mean() - pdist(samples[:, 0].T).mean() / 2
    assert hiereval.energy_score(np.zeros((3, 1)), samples, beta=1) == close(expected)
    assert hiereval.energy_score(np.full((3, 1), 1e9), samples + 1e9, beta=1) == close(
        expected, 1e-7
    )


def normal_frame(samples=0):
    """One step of three independent normals."""
    y, mean, sd = np.array([1.0, 0, -2]), np.array([0.0, 0.5, 0]), np.array([1, 0.5, 3])
    half = stats.norm.ppf(0.95) * sd
    frame = pd.DataFrame(
        {
            "unique_id": list("ABC"),
            "ds": 1,
            "y": y,
            "P": mean,
            "P-lo-90": mean - half,
            "P-hi-90": mean + half,
        }
    )
    return (
        frame,
        y,
        mean,
        sd,
        np.random.default_rng(2).normal(mean[:, None], sd[:, None], (3, samples)),
    )


def test_closed_forms_for_a_normal_and_samples_near_them():
    frame, y, mean, sd, draws = normal_frame(8_000)
    with warns("'P' has intervals but no samples") as caught:
        crps, lps, log, energy, variogram = overall(
            evaluate(["crps", "lps", "log_score", "energy_score", "variogram_score"], frame)
        )
    assert len(caught) == 1
    assert crps == close(scoringrules.crps_normal(y, mean, sd, backend="numpy").mean())
    assert (3 * lps, log) == close([-stats.norm.logpdf(y, mean, sd).sum()] * 2)
    y, draws = y[:, None], draws[:, None]
    sampled = [
        hiereval.crps(y, draws),
        hiereval.lps(y, draws),
        hiereval.energy_score(y, draws, beta=1),
        hiereval.variogram_score(y, draws),
    ]
    assert sampled == close([crps, lps, energy, variogram], 0.05)


@pytest.mark.parametrize("unit", [1e-12, 1, 1e12])
def test_the_normal_energy_score_is_exact(unit):
    frame, y, mean, sd, _ = normal_frame()
    frame.iloc[:, 2:] *= unit
    with quiet():
        table = evaluate(
            ["energy_score", partial(hiereval.energy_score, beta=2)],
            frame,
            {"one": ["A"], "rest": ["B", "C"]},
        )
    crps = scoringrules.crps_normal(y[0], mean[0], sd[0], backend="numpy")
    assert table["P"][0] / unit == close(crps, 1e-7)
    assert table["P"].iloc[-1] / unit**2 == close(((y - mean) ** 2).sum())


@pytest.mark.parametrize(
    "name",
    [
        "mqloss",
        "scaled_crps",
        "winkler_score",
        "crps",
        "lps",
        "energy_score",
        "variogram_score",
        "log_score",
    ],
)
def test_a_proper_score_prefers_the_truth(name):
    rng = np.random.default_rng(3)
    frame = long(y={series: rng.normal(size=400) for series in "ABC"})
    shift = frame["unique_id"].map({"A": 1.0, "B": 0, "C": -1}).to_numpy()
    columns = {}
    for model, (mean, sd) in {
        "true": (0 * shift, 1),
        "shifted": (shift, 1),
        "narrow": (0 * shift, 0.3),
    }.items():
        columns |= {model: mean} | {f"{model}-sample-{s}": rng.normal(mean, sd) for s in range(60)}
    table = evaluate([name], frame.join(pd.DataFrame(columns)))
    assert (table["true"] < table[["shifted", "narrow"]].min(axis=1)).all()


def test_a_model_with_no_distribution_keeps_its_point_scores():
    with warns("'bare' has no distribution"):
        table = evaluate(
            ["mae", "scaled_crps", "crps", "energy_score", ufl.mqloss],
            FRAME.assign(bare=FRAME["y"] + 1),
        )
    assert overall(table, "bare") == close([1] + [np.nan] * 4)
    assert np.isfinite(overall(table)).all()


def test_identical_samples_have_no_density():
    frame = errors(A=[0], B=[1]).assign(
        Q=1.0,
        **{"P-sample-0": [0.1, 98], "P-sample-1": [0.1, 100], "Q-sample-0": 1, "Q-sample-1": 1},
    )
    with warns("undefined"):
        table = evaluate(["lps", "log_score"], frame)
    bandwidth = 1.06 / 1.34 * 2**-0.2
    assert overall(table) == close(
        [-np.log(stats.norm.pdf([2, 0], 0, bandwidth).mean()), -stats.norm.logpdf(1, 0, 2**0.5)]
    )
    assert np.isnan(overall(table, "Q")).all()


def test_the_full_log_score_is_matched_by_id_and_cutoff():
    frame, actuals, tags = study(cutoffs=(20, 22), h=2, samples=0)
    root = RNG.normal(size=(2, 6, 6, 2))
    cov = np.einsum("cikh,cjkh->cijh", root, root)
    ids = [f"s{i}" for i in range(6)]
    given = {
        cutoff: {"P": (ids[::-1], own[::-1, ::-1])}
        for cutoff, own in zip((20, 22), cov, strict=True)
    }
    evaluator = HierarchicalEvaluation(["log_score"])
    table = evaluator.evaluate(
        frame, actuals, tags, models=["P"], cov=given, by=["cutoff", "horizon"]
    )
    e = (frame.merge(actuals)["y"] - frame["P"]).to_numpy().reshape(2, 6, 2)
    expected = [
        -stats.multivariate_normal.logpdf(e[c, 1:3, h], cov=cov[c, 1:3, 1:3, h])
        for c in (0, 1)
        for h in (0, 1)
    ]
    assert table.query("level == 'middle' and metric == 'log_score'")["P"].tolist() == close(
        expected
    )
    by_model = {"P": {cutoff: own["P"] for cutoff, own in given.items()}}
    assert_same(
        evaluator.evaluate(
            frame, actuals, tags, models=["P"], cov=by_model, by=["cutoff", "horizon"]
        ),
        table,
    )
    with warns("'Q' has a singular covariance"):
        evaluator.evaluate(
            frame,
            actuals,
            tags,
            models=["P", "Q"],
            cov={"P": (ids, np.eye(6)), "Q": (ids, np.ones((6, 6)))},
        )
    for match, bad in {
        "lacks the series 's5'": {"P": (ids[:5], np.eye(5))},
        "cutoff 22": {20: given[20]},
    }.items():
        with pytest.raises(EvaluationError, match=match):
            evaluator.evaluate(frame, actuals, tags, models=["P"], cov=bad)


def test_the_log_score_off_its_support_and_on_unequal_scales():
    assert hiereval.log_score([[1], [2]], [[0], [0]], np.ones((2, 2))) == np.inf
    expected = -stats.norm.logpdf([1e6, 1e-3], 0, [1e6, 1e-3]).sum()
    assert hiereval.log_score([[1e6], [1e-3]], [[0], [0]], np.diag([1e12, 1e-6])) == close(expected)


def test_covariance_equals_hierarchicalforecasts_shrinkage():
    from hierarchicalforecast.utils import _shrunk_covariance_schaferstrimmer_no_nans as theirs

    residuals = np.random.default_rng(4).normal(size=(4, 4)) @ np.random.default_rng(5).normal(
        size=(4, 30)
    )
    fitted = long(y=dict(zip("ABCD", residuals, strict=True))).assign(P=0.0)
    ids, cov = hiereval.covariance(fitted.sample(frac=1, random_state=0), "P")
    assert list(ids) == list("ABCD")
    np.testing.assert_allclose(cov, theirs(residuals, 0.0), rtol=1e-5)


def test_wide_levels_need_no_square_matrix_and_the_variogram_is_refused():
    ids = [f"s{i}" for i in range(30_490)]
    frame = pd.DataFrame(
        {
            "unique_id": ids,
            "ds": 1,
            "y": 0.0,
            "P": 0.0,
            "P-sample-0": -(0.5**0.5),
            "P-sample-1": 0.5**0.5,
        }
    )
    tracemalloc.start()
    table = evaluate(["log_score", "crps", "energy_score"], frame, {"items": ids})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert overall(table)[0] == close(30_490 * np.log(2 * np.pi) / 2)
    assert peak < 50e6
    with pytest.raises(EvaluationError, match=r"level 'items' has 30,490.*max_series"):
        evaluate(["variogram_score"], frame, {"items": ids})
    assert hiereval.variogram_score([[0], [4]], [[[0, 0]], [[1, 1]]], max_series=np.inf) == 2


def test_arrays_with_gaps():
    with warns("NaN in 1 of 3"):
        assert hiereval.mase([1, np.nan, 3], [2, 9, 6], [0, 2, np.nan, 9, 11]) == 1
    assert hiereval.mase([[2], [2]], [[0], [0]], [[0, 1, 2], [0, 4]]) == 1.25
    with warns("undefined for 1 of 1"):
        assert np.isnan(hiereval.rmsse([1], [2], [3, 3, 3]))
    with warns("undefined for 1 of 1"):
        assert np.isnan(hiereval.rmssle([1], [2], [3, 0, 0, 4, 5]))
    with warns("1 of 2 rows"):
        assert hiereval.gmrae([1, 1], [1, 2], y_bench=[3, 3]) == close(0.5)


@pytest.mark.parametrize(
    ("call", "match"),
    [
        (lambda: hiereval.mse(np.ones((2, 3)), np.ones(3)), r"Expected \(2, 3\)"),
        (lambda: hiereval.mae([1, 2], [1, np.nan]), "NaN or infinite"),
        (
            lambda: hiereval.mase(np.ones((2, 3)), np.ones((2, 3)), np.ones(9)),
            "each of the 2 series",
        ),
        (lambda: hiereval.rmae([1], [2]), "y_train"),
        (lambda: hiereval.mqloss([1], [[1, 2]], [0, 0.5]), "between 0 and 1"),
        (lambda: hiereval.mqloss([1], [[1, 2]], [0.5]), "2 quantiles"),
        (lambda: hiereval.crps([1, 2], np.ones((3, 5))), "shape"),
        (lambda: hiereval.crps([1], [[1]], "fair"), "2 samples"),
        (lambda: hiereval.energy_score([[1]], [[[1]]], [[[1]]], beta=0), "above 0"),
        (lambda: hiereval.winkler_score([1], [0], [2], level=100), "percentage"),
        (lambda: hiereval.log_score([[1], [1]], [[0], [0]], [[1, 2], [2, 1]]), "semi-definite"),
        (lambda: hiereval.log_score([[1], [1]], [[1], [1]], np.ones((2, 2)), False), "singular"),
        (lambda: hiereval.fc_score(np.ones((4, 2)), np.ones((2, 4))), "time first"),
        (lambda: hiereval.score_index(*np.ones((3, 3, 8)), m=4, nb=2), "multiple of 7"),
        (lambda: hiereval.score_index(*np.ones((3, 3, 7)), m=[4, 3, 1], nb=2), "factors of 4"),
        (lambda: hiereval.score_index(*np.ones((3, 7, 7)), m=4, nb=4, nl=[1, 1]), "sum of 3"),
        (lambda: hiereval.res2matrix(np.ones(8), 4), "multiple of 7"),
        (lambda: hiereval.arrange_hres([[1, 2], [1]]), "one shape"),
        (
            lambda: evaluate(["coverage"], FRAME.filter(regex="^(?!.*sample)"), level=[50]),
            "'base-lo-50'",
        ),
    ],
)
def test_bad_arrays(call, match):
    with pytest.raises(EvaluationError, match=match):
        call()


def test_tracking_signal_adds_up_all_windows_of_a_series():
    frame = errors(a=[-10, -10, -10, -10], b=[6, -2, 6, 2], c=[0, 0, 0, 0])
    frame["cutoff"] = (frame["ds"] - 1) // 2 * 2
    assert overall(evaluate(["tracking_signal"], frame, by="series")) == close([4, -12 / 4, 0])


def test_msis_is_the_interval_score_over_the_seasonal_scale():
    y, lower, upper = np.array([[10.0, 30], [8, 9], [12, 20]])
    winkler = scoringrules.interval_score(y, lower, upper, 0.05, backend="numpy").mean()
    assert hiereval.msis(y, lower, upper, [1, 5, 4, 10], seasonality=2) == close(winkler / 4)


def test_an_uncentred_shrunk_covariance_takes_products_around_zero():
    # The products are 1, 6, 6 and 16, and both mean squares are 7.5.
    residuals, products = [[1, 1], [2, 3], [3, 2], [4, 4]], np.array([1, 6, 6, 16])
    intensity = products.var(ddof=1) / 4 / products.mean() ** 2
    shared = 7.25 * (1 - intensity)
    expected = np.array([[7.5, shared], [shared, 7.5]])
    assert hiereval.shrunk_covariance(residuals, center=False) == close(expected)
