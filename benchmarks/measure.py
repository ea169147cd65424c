"""Time and memory of one call."""

import platform
import time
import tracemalloc
import warnings
from collections.abc import Callable
from importlib.metadata import PackageNotFoundError, version
from typing import Any

import hiereval

# The workload has all-zero series on purpose. The warnings are still worked out.
warnings.simplefilter("ignore", hiereval.EvaluationWarning)


def fastest(call: Callable[[], Any], repeats: int = 5) -> tuple[float, Any]:
    """The shortest time of several calls, in seconds, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - start)
    return min(times), result


def peak_megabytes(call: Callable[[], Any]) -> float:
    """The most that Python and NumPy hold at once during the call, beyond what they held."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def print_versions(*packages: str) -> None:
    """A line that says what was measured."""
    found = [f"Python {platform.python_version()}"]
    for package in packages:
        try:
            found.append(f"{package} {version(package)}")
        except PackageNotFoundError:
            found.append(f"no {package}")
    print(", ".join(found))
