"""Test functions and design problems, behind one vectorised type.

>>> from meta_adapters import problems
>>> beam = problems.get("welded-beam")
>>> f, g, h = beam.evaluate([beam.x_best])
>>> round(f.item(), 6), bool((g <= 0).all())
(1.724852, True)
"""

from meta_adapters.problems.catalog import SUITES, get, suite
from meta_adapters.problems.front import BestFront
from meta_adapters.problems.problem import Problem
from meta_adapters.problems.released import keep_resolving

keep_resolving()

__all__ = ["SUITES", "BestFront", "Problem", "get", "suite"]
