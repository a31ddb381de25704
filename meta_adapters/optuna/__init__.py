"""The algorithms as optuna samplers.

Beside its own options, each takes `n_trials`, a hint of the study's total length, and the
arguments that optuna's samplers have in common, such as `seed` and `constraints_func`.
"""

# ruff: noqa: E402
from meta_adapters._extras import require

require("optuna", "optuna", __name__, extra="optuna")

from meta_adapters import algorithms
from meta_adapters.algorithms.constrained_oio import ConstrainedOIOOptions
from meta_adapters.algorithms.ideology import IdeologyOptions
from meta_adapters.algorithms.oio import OIOOptions, ROIOOptions
from meta_adapters.algorithms.oobo import OOBOOptions
from meta_adapters.algorithms.prism import PrismOptions
from meta_adapters.algorithms.soa1d import SOA1DOptions
from meta_adapters.optuna.arguments import sampler
from meta_adapters.optuna.bridge import Bridge

__all__ = [
    "COIOSampler",
    "ConstrainedOIOSampler",
    "IdeologyAlgorithmSampler",
    "OIOSampler",
    "OOBOSampler",
    "POIOSampler",
    "PrismSampler",
    "ROIOSampler",
    "SOA1DSampler",
]


@sampler
class OIOSampler(OIOOptions, Bridge):
    """Optics Inspired Optimization as an optuna sampler."""

    core_class = algorithms.OIO


@sampler
class ROIOSampler(ROIOOptions, Bridge):
    """Rotation-based OIO as an optuna sampler."""

    core_class = algorithms.ROIO


@sampler
class COIOSampler(ROIOOptions, Bridge):
    """Combined OIO as an optuna sampler."""

    core_class = algorithms.COIO


@sampler
class ConstrainedOIOSampler(ConstrainedOIOOptions, Bridge):
    """Constrained OIO as an optuna sampler."""

    core_class = algorithms.ConstrainedOIO


@sampler
class POIOSampler(ConstrainedOIOOptions, Bridge):
    """Perturbed constrained OIO as an optuna sampler."""

    core_class = algorithms.POIO


@sampler
class OOBOSampler(OOBOOptions, Bridge):
    """The One-to-One-Based Optimizer as an optuna sampler."""

    core_class = algorithms.OOBO


@sampler
class IdeologyAlgorithmSampler(IdeologyOptions, Bridge):
    """The Ideology Algorithm as an optuna sampler."""

    core_class = algorithms.IdeologyAlgorithm


@sampler
class SOA1DSampler(SOA1DOptions, Bridge):
    """1D-SOA as an optuna sampler."""

    core_class = algorithms.SOA1D


@sampler
class PrismSampler(PrismOptions, Bridge):
    """Prism as an optuna sampler, for one to five objectives."""

    core_class = algorithms.Prism
