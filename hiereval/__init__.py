"""Judge hierarchical forecasts by level and frequency, and test whether the gain is real."""

import lazy_loader

__version__ = "0.3.0"

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)
# A star import leaves out the submodules, since `plots` loads matplotlib.
__all__ = [name for name in _names if name not in ("compat", "datasets", "m5", "plots")]
