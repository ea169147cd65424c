"""Judge hierarchical forecasts by level and frequency, and test whether the gain is real."""

from importlib import import_module
from types import ModuleType

from hiereval.coherence import coherence
from hiereval.compare import compare, pit_values
from hiereval.errors import EvaluationError, EvaluationWarning
from hiereval.evaluation import HierarchicalEvaluation
from hiereval.metrics.inventory import newsvendor_cost
from hiereval.metrics.multivariate import energy_score, log_score, variogram_score
from hiereval.metrics.point import bias, mae, mape, mse, pbias, rmse, rmsle, smape, wape
from hiereval.metrics.quantile import (
    coverage,
    interval_width,
    mqloss,
    scaled_crps,
    winkler_score,
    wis,
)
from hiereval.metrics.registry import list_metrics
from hiereval.metrics.relative import gmrae, rel_mse, rmae, rrmse, rrmsle
from hiereval.metrics.revisions import adjustment, adjustment_payoff, masc, rmssc
from hiereval.metrics.sample import crps, lps
from hiereval.metrics.scaled import mase, msse, rmsse, rmssle, smae, srmse, srmsle
from hiereval.metrics.scorecard import fc_score
from hiereval.prepare.aggregate import sum_up
from hiereval.prepare.backtest import reconcile_backtest
from hiereval.prepare.demand import demand_classes
from hiereval.prepare.forecasts import as_forecasts
from hiereval.recommendation import Recommendation, recommend
from hiereval.report import report
from hiereval.residuals import (
    arrange_hres,
    covariance,
    res2matrix,
    residual_matrix,
    shrunk_covariance,
)
from hiereval.scoring.evaluators import meets_benchmark
from hiereval.significance.dm import dm_test
from hiereval.significance.pit import pit_test
from hiereval.summary.foreco import score_index
from hiereval.summary.scores import Scores

__version__ = "0.2.0"
__all__ = [
    "EvaluationError",
    "EvaluationWarning",
    "HierarchicalEvaluation",
    "Recommendation",
    "Scores",
    "adjustment",
    "adjustment_payoff",
    "arrange_hres",
    "as_forecasts",
    "bias",
    "coherence",
    "compare",
    "covariance",
    "coverage",
    "crps",
    "demand_classes",
    "dm_test",
    "energy_score",
    "fc_score",
    "gmrae",
    "interval_width",
    "list_metrics",
    "log_score",
    "lps",
    "mae",
    "mape",
    "masc",
    "mase",
    "meets_benchmark",
    "mqloss",
    "mse",
    "msse",
    "newsvendor_cost",
    "pbias",
    "pit_test",
    "pit_values",
    "recommend",
    "reconcile_backtest",
    "rel_mse",
    "report",
    "res2matrix",
    "residual_matrix",
    "rmae",
    "rmse",
    "rmsle",
    "rmssc",
    "rmsse",
    "rmssle",
    "rrmse",
    "rrmsle",
    "scaled_crps",
    "score_index",
    "shrunk_covariance",
    "smae",
    "smape",
    "srmse",
    "srmsle",
    "sum_up",
    "variogram_score",
    "wape",
    "winkler_score",
    "wis",
]


def __getattr__(name: str) -> ModuleType:
    """Import the optional submodules on first use, since `plots` loads matplotlib."""
    if name in ("compat", "datasets", "m5", "plots"):
        return import_module(f"hiereval.{name}")
    raise AttributeError(f"module 'hiereval' has no attribute {name!r}")
