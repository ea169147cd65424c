"""`objective` beside a bare sparse product and sum, and `relative_skill` beside one `evaluate`."""

from functools import partial

import numpy as np
import pandas as pd
from measure import fastest, print_head, print_row
from totals import SPEC
from workload import HORIZON, item_stores

from hiereval import HierarchicalEvaluation, objective, relative_skill
from hiereval.m5.structure import build_structure

DAYS = 2 * HORIZON


def time_objective(scale: float) -> None:
    keys, rng = item_stores(scale).assign(total="Total"), np.random.default_rng(0)
    rows = keys.merge(pd.DataFrame({"ds": range(DAYS)}), how="cross")
    rows["y"] = rng.poisson(3, len(rows)).astype(float)
    is_valid = rows["ds"] >= DAYS - HORIZON
    loss = objective("rmsse", rows[is_valid], SPEC, rows[~is_valid], overall="levels")
    predictions, aggregate = rng.gamma(3, 1, is_valid.sum()), build_structure(keys).aggregate
    actuals = aggregate(rows["y"][is_valid].to_numpy().reshape(-1, HORIZON))

    def bare() -> float:
        return np.square(aggregate(predictions.reshape(-1, HORIZON)) - actuals).sum(axis=1)

    ours, theirs = (fastest(call, 100)[0] for call in (partial(loss, predictions), bare))
    report(f"`objective`, {len(predictions):,} rows", "The bare product and sum", ours, theirs)


def time_relative_skill(models: int = 50, series: int = 1000, steps: int = 100) -> None:
    rng, size = np.random.default_rng(0), series * steps
    keys = {"unique_id": np.repeat(np.arange(series), steps), "ds": np.tile(range(steps), series)}
    columns = pd.DataFrame(rng.normal(size=(size, models))).add_prefix("model ")
    full = pd.concat([pd.DataFrame(keys).assign(y=rng.normal(size=size)), columns], axis=1)
    hub = full.assign(**columns.mask(rng.random(columns.shape) < 0.3))
    tags = {"places": np.arange(series)}
    ours, _ = fastest(partial(relative_skill, "mae", hub, None, tags))
    theirs, _ = fastest(partial(HierarchicalEvaluation(["mae"]).evaluate, full, None, tags))
    report(f"`relative_skill`, {models} models, {size:,} rows", "`evaluate`", ours, theirs)


def report(call: str, beside: str, ours: float, theirs: float) -> None:
    print_row(call, beside, f"{1e3 * ours:.2f}", f"{1e3 * theirs:.2f}", f"{ours / theirs:.1f}")


if __name__ == "__main__":
    print_head(["Call", "Beside"], ["Its time (ms)", "The other's (ms)", "Ratio"])
    time_objective(0.013)
    time_objective(1)
    time_relative_skill()
