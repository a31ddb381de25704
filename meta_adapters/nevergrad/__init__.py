"""The algorithms as nevergrad optimizers. Importing this module registers each by its name."""

# ruff: noqa: E402
from typing import TYPE_CHECKING

from meta_adapters._extras import require

require("nevergrad", "nevergrad", __name__, extra="nevergrad")

from nevergrad.optimization.base import registry

from meta_adapters.algorithms import ALGORITHMS
from meta_adapters.algorithms.constrained_oio import ConstrainedOIOOptions
from meta_adapters.algorithms.ideology import IdeologyOptions
from meta_adapters.algorithms.oio import OIOOptions, ROIOOptions
from meta_adapters.algorithms.oobo import OOBOOptions
from meta_adapters.algorithms.prism import PrismOptions
from meta_adapters.algorithms.soa1d import SOA1DOptions
from meta_adapters.core.format1 import keep_resolving
from meta_adapters.core.options import configurable
from meta_adapters.nevergrad import internals
from meta_adapters.nevergrad.bridge import Bridge

internals.check()

if not TYPE_CHECKING:  # A type checker cannot read a computed list, and finds the names below.
    __all__ = list(ALGORITHMS)


@configurable
class OIO(OIOOptions, Bridge):
    """Optics Inspired Optimization as a nevergrad optimizer."""


@configurable
class ROIO(ROIOOptions, Bridge):
    """Rotation-based OIO as a nevergrad optimizer."""


@configurable
class COIO(ROIOOptions, Bridge):
    """Combined OIO as a nevergrad optimizer."""


@configurable
class ConstrainedOIO(ConstrainedOIOOptions, Bridge):
    """Constrained OIO as a nevergrad optimizer."""


@configurable
class POIO(ConstrainedOIOOptions, Bridge):
    """Perturbed constrained OIO as a nevergrad optimizer."""


@configurable
class OOBO(OOBOOptions, Bridge):
    """The One-to-One-Based Optimizer as a nevergrad optimizer."""


@configurable
class IdeologyAlgorithm(IdeologyOptions, Bridge):
    """The Ideology Algorithm as a nevergrad optimizer."""


@configurable
class SOA1D(SOA1DOptions, Bridge):
    """1D-SOA as a nevergrad optimizer."""


@configurable
class Prism(PrismOptions, Bridge):
    """Prism as a nevergrad optimizer, for 1 to 15 losses."""


keep_resolving("nevergrad")
for _name in ALGORITHMS:
    registry.register(globals()[_name])
