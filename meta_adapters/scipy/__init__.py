"""The algorithms as values of `method=` for `scipy.optimize.minimize`."""

# ruff: noqa: E402
from typing import TYPE_CHECKING

from meta_adapters._extras import require

require("scipy", "scipy", __name__, extra="scipy")

from meta_adapters import algorithms
from meta_adapters.scipy.bridge import Method

if not TYPE_CHECKING:  # A type checker cannot read a computed list, and finds the names below.
    __all__ = list(algorithms.ALGORITHMS)

OIO = Method(algorithms.OIO)
ROIO = Method(algorithms.ROIO)
COIO = Method(algorithms.COIO)
ConstrainedOIO = Method(algorithms.ConstrainedOIO)
POIO = Method(algorithms.POIO)
OOBO = Method(algorithms.OOBO)
IdeologyAlgorithm = Method(algorithms.IdeologyAlgorithm)
SOA1D = Method(algorithms.SOA1D)
Prism = Method(algorithms.Prism)
"""Prism as a method. Its options are `maxfev`, `maxiter`, `seed` and `disp`, the algorithm's own,
and those of `meta_adapters.minimize`, such as `log`, `target` and `executor`."""
