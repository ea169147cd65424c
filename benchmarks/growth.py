"""Memory beyond the inputs, and what ten times the rows cost."""

import sys
from functools import partial

import numpy as np
import pandas as pd
from measure import fastest, peak_megabytes, print_head, print_row, print_versions
from peer import WORK
from workload import study

import hiereval


def measure(work: str, scale: int) -> tuple[float, float, float]:
    """Seconds, peak megabytes, and the megabytes of the inputs' numeric columns."""
    shape, names, _ = WORK[work]
    data = study(scale=scale, **shape)
    evaluate = hiereval.HierarchicalEvaluation(names).evaluate
    call = partial(
        evaluate, data.forecasts, data.actuals, data.tags, data.train, "base", agg="ratio_of_means"
    )
    frames = [frame for frame in data[:3] if frame is not None]
    numeric = sum(8 * len(frame) * (frame.shape[1] - 2) for frame in frames)
    return fastest(call)[0], peak_megabytes(call), numeric / 1e6


def measure_cumulative(scale: int) -> tuple[float, float, float]:
    """The same for the cumulative `gmean_horizon` of 1,000 series, as the horizon grows."""
    series, steps = np.indices((1_000, 720 * scale)).reshape(2, -1)
    values = np.random.default_rng(0).normal(size=(len(steps), 3))
    frame = pd.DataFrame(values, columns=["y", "base", "m1"]).assign(unique_id=series, ds=steps)
    evaluate = partial(hiereval.HierarchicalEvaluation(["mse"]).evaluate, frame, None, None)
    call = partial(evaluate, benchmark="base", agg="gmean_horizon", by="horizon", cumulative=True)
    return fastest(call, 3)[0], peak_megabytes(call), values.nbytes / 1e6


def measure_origins(scale: int) -> tuple[float, float, float]:
    """The same for `mase` on 20 series and three steps ahead, as 1,000 origins become more."""
    origins, rng = 1_000 * scale, np.random.default_rng(0)
    series, times = np.indices((20, origins + 103)).reshape(2, -1)
    actuals = pd.DataFrame({"unique_id": series, "ds": times, "y": rng.normal(size=len(times))})
    series, cutoffs, steps = np.indices((20, origins, 3)).reshape(3, -1)
    keys = {"unique_id": series, "cutoff": 100 + cutoffs, "ds": 101 + cutoffs + steps}
    forecasts = pd.DataFrame(keys).assign(m1=rng.normal(size=len(steps)))
    evaluate = hiereval.HierarchicalEvaluation(["mase"]).evaluate
    call = partial(evaluate, forecasts, actuals, None, actuals)
    return fastest(call)[0], peak_megabytes(call), 8 * (len(forecasts) + len(actuals)) / 1e6


def main() -> None:
    print_versions("pandas", "pyarrow", "numpy")
    sizes = "Time (s)", "Peak (MB)", "Inputs' numeric columns (MB)"
    print_head(["Work"], [*sizes, "Time for 10 times the rows", "Memory for 10 times"])
    measures = {work: partial(measure, work) for work in WORK}
    measures |= {"cumulative": partial(measure_cumulative), "origins": partial(measure_origins)}
    for work in sys.argv[1:] or measures:
        at_scale = measures[work]
        (time, peak, numeric), (long_time, large_peak, _) = at_scale(1), at_scale(10)
        growth = f"{long_time / time:.1f}", f"{large_peak / peak:.1f}"
        print_row(work, f"{time:.2f}", f"{peak:.0f}", f"{numeric:.0f}", *growth)


if __name__ == "__main__":
    main()
