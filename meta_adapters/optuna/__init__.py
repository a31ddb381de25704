"""The algorithms as optuna samplers.

Beside its own options, each takes `n_trials`, a hint of the study's total length, and the
arguments that optuna's samplers have in common, such as `seed` and `constraints_func`.
"""

# ruff: noqa: E402
from typing import TYPE_CHECKING

from meta_adapters._extras import require

require("optuna", "optuna", __name__, extra="optuna")

from meta_adapters.algorithms import ALGORITHMS
from meta_adapters.algorithms.constrained_oio import ConstrainedOIOOptions
from meta_adapters.algorithms.ideology import IdeologyOptions
from meta_adapters.algorithms.oio import OIOOptions, ROIOOptions
from meta_adapters.algorithms.oobo import OOBOOptions
from meta_adapters.algorithms.prism import PrismOptions
from meta_adapters.algorithms.soa1d import SOA1DOptions
from meta_adapters.core.options import configurable
from meta_adapters.optuna.arguments import SamplerOptions
from meta_adapters.optuna.bridge import Bridge

if not TYPE_CHECKING:  # A type checker cannot read a computed list, and finds the names below.
    __all__ = [f"{name}Sampler" for name in ALGORITHMS]


@configurable
class OIOSampler(OIOOptions, Bridge, SamplerOptions):
    """Optics Inspired Optimization as an optuna sampler."""


@configurable
class ROIOSampler(ROIOOptions, Bridge, SamplerOptions):
    """Rotation-based OIO as an optuna sampler."""


@configurable
class COIOSampler(ROIOOptions, Bridge, SamplerOptions):
    """Combined OIO as an optuna sampler."""


@configurable
class ConstrainedOIOSampler(ConstrainedOIOOptions, Bridge, SamplerOptions):
    """Constrained OIO as an optuna sampler."""


@configurable
class POIOSampler(ConstrainedOIOOptions, Bridge, SamplerOptions):
    """Perturbed constrained OIO as an optuna sampler."""


@configurable
class OOBOSampler(OOBOOptions, Bridge, SamplerOptions):
    """The One-to-One-Based Optimizer as an optuna sampler."""


@configurable
class IdeologyAlgorithmSampler(IdeologyOptions, Bridge, SamplerOptions):
    """The Ideology Algorithm as an optuna sampler."""


@configurable
class SOA1DSampler(SOA1DOptions, Bridge, SamplerOptions):
    """1D-SOA as an optuna sampler."""


@configurable
class PrismSampler(PrismOptions, Bridge, SamplerOptions):
    """Prism as an optuna sampler, for 1 to 15 objectives."""
