"""Memory beyond the inputs, and what ten times the series cost."""

import sys
from functools import partial

from measure import fastest, peak_megabytes, print_versions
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


def main() -> None:
    print_versions("pandas", "pyarrow", "numpy")
    print("work         peak MB  numeric MB  10x time  10x memory")
    for work in sys.argv[1:] or WORK:
        (time, peak, numeric), (long_time, large_peak, _) = measure(work, 1), measure(work, 10)
        print(
            f"{work:<12}{peak:>8.0f}{numeric:>12.0f}{long_time / time:>10.1f}"
            f"{large_peak / peak:>12.1f}",
            flush=True,
        )


if __name__ == "__main__":
    main()
