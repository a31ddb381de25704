"""What an optimizer itself costs: CPU time per evaluation and memory, on a trivial objective."""

import gc
import itertools
import math
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from meta_adapters.bench.drivers.common import Turn
from meta_adapters.bench.evaluator import BudgetSpent, Evaluator
from meta_adapters.bench.pool import run_all
from meta_adapters.bench.runner import load_driver, take_turn
from meta_adapters.bench.solvers import Solver, parse_solvers
from meta_adapters.bench.suites import Case
from meta_adapters.bench.tables import Table
from meta_adapters.problems.problem import Array, Problem, Values

_DIM = 10
_WARM_UP = 50


@dataclass(frozen=True)
class Probe:
    """One measurement: µs per evaluation, or with `memory` the peak of allocated MB."""

    solver: Solver
    budget: int
    dim: int = _DIM
    memory: bool = False
    objectives: int = 1


class _Spheres(Evaluator):
    """One sphere for each objective. It keeps no record, so nearly all the time is the solver's."""

    def __init__(self, probe: Probe, budget: int) -> None:
        problem = Problem("spheres", lambda x: x, [(-5, 5)] * probe.dim, n_obj=probe.objectives)
        super().__init__(Case(problem.name, problem), budget)
        self._centres = np.linspace(-3, 2, self.dim)
        if self.n_obj > 1:
            self._centres = np.random.default_rng(0).uniform(-3, 3, (self.n_obj, 1, self.dim))

    def evaluate(self, x: ArrayLike) -> Values:
        if self.remaining <= 0:
            raise BudgetSpent
        offsets = np.subtract(x, self._centres)
        values = np.vecdot(offsets, offsets).T
        self.evaluations += len(values)
        none = np.empty((len(values), 0))
        return values, none, none


def _run(probe: Probe, budget: int) -> int:
    """Returns the number of evaluations, which a population rounds up to whole generations."""
    spheres = _Spheres(probe, budget)
    take_turn(load_driver(probe.solver), spheres, Turn(probe.solver, seed=1))
    return spheres.evaluations


def _take(probe: Probe) -> float:
    # Lazy imports and caches belong to the first run only.
    _run(probe, min(_WARM_UP, probe.budget))
    gc.collect()
    if not probe.memory:
        began = time.process_time()
        evaluations = _run(probe, probe.budget)
        return 1e6 * (time.process_time() - began) / evaluations
    tracemalloc.start()
    try:
        _run(probe, probe.budget)
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


@dataclass(frozen=True)
class Meter:
    """Measures `ours` in this process, with every budget multiplied by `scale`."""

    ours: list[Solver]
    repeats: int
    scale: float

    def compare(self, framework: str, budget: int, peers: str, target: float) -> Table:
        """The target is a share of the first peer's time. Prism's is the last's, a CMA-ES."""
        title = f"Overhead through {framework.replace('core', 'minimize')}"
        budget, count = math.ceil(budget * self.scale), len(self.ours)
        solvers = [*parse_solvers(peers), *(replace(s, framework=framework) for s in self.ours)]
        base, *others = (Probe(solver, budget) for solver in solvers)
        measured = self._paired(title, [(base, other) for other in others])
        times, shares = [np.median(measured[:, 0]), *measured[:, 1]], [1.0, *measured[:, 2]]
        first, last = solvers[0].name, solvers[-count - 1].name
        yardsticks, rows = {first: 1.0, last: shares[-count - 1]}, []
        for solver, cost, share in zip(solvers, times, shares, strict=True):
            ratios = {name: _ratio(share, unit) for name, unit in yardsticks.items()}
            peer, limit = (last, 1.0) if solver.name == "Prism" else (first, target)
            judged = solver.peer is None and (solver.name != "Prism" or last != first)
            verdict = _verdict(ratios[peer], limit, f" {peer}") if judged else ["", ""]
            cells = [f"{cost:.1f}", *(f"{ratio:.2f}" for ratio in ratios.values())]
            rows.append([solver.label, *cells, *verdict])
        note = f"CPU time on a {_DIM}-D sphere over {budget:,} evaluations"
        return self._table(title, ["µs/evaluation", *(f"× {n}" for n in yardsticks)], rows, note)

    def grow(self, what: str, framework: str, target: float, *sizes: tuple[int, int]) -> Table:
        """Two sizes, each a (budget, dim) pair. The target limits the growth between them."""
        memory, rows = what == "memory", []
        title = "Peak memory" if memory else f"Time against {what}"
        small, large = ((math.ceil(budget * self.scale), dim) for budget, dim in sizes)
        ours = [replace(solver, framework=framework) for solver in self.ours]
        pairs = [(Probe(each, *small, memory), Probe(each, *large, memory)) for each in ours]
        # Allocations are the same in every run.
        meter = replace(self, repeats=1) if memory else self
        for solver, (*values, growth) in zip(ours, meter._paired(title, pairs), strict=True):
            cells = [f"{value:.3f}" if memory else f"{value:.1f}" for value in values]
            rows.append([solver.label, *cells, f"{growth:.2f}", *_verdict(growth, target)])
        columns = [f"{budget:,} at {dim:,}-D" for budget, dim in (small, large)]
        unit = "MB allocated at the peak" if memory else "µs of CPU time per evaluation"
        note = f"{unit}, in runs of that many evaluations on a sphere"
        return meter._table(title, [*columns, "Growth"], rows, note)

    def trade_off(self, target: float, most_growth: float) -> Table:
        """Prism beside NSGA-II in a short run, and its growth from there to a long one."""
        title, rows = "Overhead with several objectives", []
        short, long = math.ceil(10_000 * self.scale), math.ceil(30_000 * self.scale)
        options = [solver.options for solver in self.ours if solver.takes(several=True)] or [()]
        for own, count in itertools.product(options, (2, 3)):
            probe = Probe(Solver("pymoo", "Prism", own), short, objectives=count)
            peer = replace(probe, solver=Solver("pymoo", "NSGA-II"))
            pairs = [(peer, probe), (probe, replace(probe, budget=long))]
            (theirs, cost, share), (*_, growth) = self._paired(title, pairs)
            cells = [f"{cost:.1f}", f"{theirs:.1f}", f"{share:.2f}", f"{growth:.2f}"]
            cells.append(f"≤ {target:g}×, growth ≤ {most_growth:g}×")
            cells.append("yes" if share <= target and growth <= most_growth else "NO")
            rows.append([f"{probe.solver.label}, {count} objectives", *cells])
        note = f"CPU time on {_DIM}-D spheres over {short:,} evaluations, and growth to {long:,}"
        return self._table(title, ["µs/evaluation", "NSGA-II", "× NSGA-II", "Growth"], rows, note)

    def _paired(self, title: str, pairs: list[tuple[Probe, Probe]]) -> Array:
        """For each pair, the medians of its two measurements and of the second over the first.

        A machine's speed drifts, so the two of a pair run back to back, and the pairs take turns.
        """
        probes = [probe for pair in pairs for probe in pair] * self.repeats
        taken = [value for _, value in run_all(_take, probes, title, workers=1)]
        first, second = np.reshape(taken, (self.repeats, len(pairs), 2)).T
        return np.asarray(np.median([first, second, np.vectorize(_ratio)(second, first)], 2).T)

    def _table(self, title: str, columns: list[str], rows: list[list[str]], note: str) -> Table:
        header = ["Entrant", *columns, "Target", "Met"]
        return Table(title, header, rows, f"{note}, the median of {self.repeats}.")


def _ratio(value: float, base: float) -> float:
    # A coarse clock can read 0 over a short run.
    return value / base if base else math.nan


def _verdict(ratio: float, target: float, of: str = "") -> list[str]:
    return [f"≤ {target:g}×{of}", "yes" if ratio <= target else "NO"]


PARTS: dict[str, Callable[[Meter], Table]] = {
    "minimize": lambda m: m.compare("core", 30_000, "scipy:DE(vectorized=true)", 0.5),
    "pymoo": lambda m: m.compare("pymoo", 10_000, "pymoo:DE, pymoo:CMA-ES", 0.4),
    "nevergrad": lambda m: m.compare("nevergrad", 2_000, "TwoPointsDE, nevergrad:CMA", 0.8),
    "optuna": lambda m: m.compare("optuna", 1_000, "optuna:Random, TPE, optuna:CmaEs", 1.0),
    "dimension": lambda m: m.grow("dimension", "core", 10, (10_000, 100), (10_000, 1_000)),
    "trials": lambda m: m.grow("study size", "optuna", 1.5, (1_000, _DIM), (10_000, _DIM)),
    "memory": lambda m: m.grow("memory", "core", 1.5, (10**5, _DIM), (10**6, _DIM)),
    "objectives": lambda m: m.trade_off(target=2.0, most_growth=1.5),
}
