"""The algorithms as pymoo Algorithms.

Beside its own options, each takes `x0`, `sampling`, `repair` and pymoo's Algorithm's arguments.
"""

# ruff: noqa: E402
import sys
from typing import TYPE_CHECKING

from meta_adapters._extras import require

require("pymoo", "pymoo", __name__, extra="pymoo")

from meta_adapters.algorithms import ALGORITHMS
from meta_adapters.algorithms.constrained_oio import ConstrainedOIOOptions
from meta_adapters.algorithms.ideology import IdeologyOptions
from meta_adapters.algorithms.oio import OIOOptions, ROIOOptions
from meta_adapters.algorithms.oobo import OOBOOptions
from meta_adapters.algorithms.prism import PrismOptions
from meta_adapters.algorithms.soa1d import SOA1DOptions
from meta_adapters.core import roster
from meta_adapters.core.options import configurable
from meta_adapters.pymoo import internals
from meta_adapters.pymoo.bridge import Bridge

internals.check()
# The names that checkpoints of format 1 have for these modules.
sys.modules.update({f"{__name__}.evaluator": internals, f"{__name__}.roster": roster})

if not TYPE_CHECKING:  # A type checker cannot read a computed list, and finds the names below.
    __all__ = list(ALGORITHMS)


@configurable
class OIO(OIOOptions, Bridge):
    """Optics Inspired Optimization as a pymoo Algorithm."""


@configurable
class ROIO(ROIOOptions, Bridge):
    """Rotation-based OIO as a pymoo Algorithm."""


@configurable
class COIO(ROIOOptions, Bridge):
    """Combined OIO as a pymoo Algorithm."""


@configurable
class ConstrainedOIO(ConstrainedOIOOptions, Bridge):
    """Constrained OIO as a pymoo Algorithm."""


@configurable
class POIO(ConstrainedOIOOptions, Bridge):
    """Perturbed constrained OIO as a pymoo Algorithm."""


@configurable
class OOBO(OOBOOptions, Bridge):
    """The One-to-One-Based Optimizer as a pymoo Algorithm."""


@configurable
class IdeologyAlgorithm(IdeologyOptions, Bridge):
    """The Ideology Algorithm as a pymoo Algorithm."""


@configurable
class SOA1D(SOA1DOptions, Bridge):
    """1D-SOA as a pymoo Algorithm."""

    has_generations = False  # Its line searches vary too much in length.


@configurable
class Prism(PrismOptions, Bridge):
    """Prism as a pymoo Algorithm, for 1 to 15 objectives."""

    has_generations = False
    looks_for_orders = True
