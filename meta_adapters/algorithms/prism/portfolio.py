"""Prism's strategies in order of priority. The first whose rule wants to run goes next."""

from meta_adapters.algorithms.prism.stage import Rule
from meta_adapters.algorithms.prism.strategies.annealing import AnnealingRule
from meta_adapters.algorithms.prism.strategies.bayesian import BayesianRule
from meta_adapters.algorithms.prism.strategies.cmaes import CMAESRule
from meta_adapters.algorithms.prism.strategies.coevolution import CoevolutionRule
from meta_adapters.algorithms.prism.strategies.coordinate_search import CoordinateSearchRule
from meta_adapters.algorithms.prism.strategies.extreme_points import ExtremePointRule
from meta_adapters.algorithms.prism.strategies.infill import InfillRule
from meta_adapters.algorithms.prism.strategies.lshade import LSHADERule
from meta_adapters.algorithms.prism.strategies.multistart import MultistartRule
from meta_adapters.algorithms.prism.strategies.noise_probe import NoiseProbeRule
from meta_adapters.algorithms.prism.strategies.opening import OpeningRule
from meta_adapters.algorithms.prism.strategies.resampling import ResamplingRule
from meta_adapters.algorithms.prism.strategies.sqp import SQPRule
from meta_adapters.algorithms.prism.strategies.subspace_descent import SubspaceDescentRule
from meta_adapters.algorithms.prism.strategies.trust_region import TrustRegionRule
from meta_adapters.algorithms.prism.strategies.variable_analysis import VariableAnalysisRule


def portfolio() -> list[Rule]:
    return [
        BayesianRule(discrete=True),
        NoiseProbeRule(),
        CoordinateSearchRule(),
        SubspaceDescentRule(),
        TrustRegionRule(),
        SQPRule(),
        AnnealingRule(),
        MultistartRule(),
        BayesianRule(discrete=False),
        LSHADERule(),
        CMAESRule(),
        LSHADERule(last_resort=True),
        ResamplingRule(),
        VariableAnalysisRule(),
        ExtremePointRule(),
        CoevolutionRule(),
        InfillRule(),
        CoevolutionRule(alone=True),
        OpeningRule(),
    ]


STRATEGIES = tuple(dict.fromkeys(rule.name for rule in portfolio() if rule.name))
