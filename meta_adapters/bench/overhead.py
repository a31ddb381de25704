"""What an optimizer itself costs: CPU time per evaluation and memory, on a trivial objective."""

import gc
import math
import time
import tracemalloc
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from meta_adapters.bench.drivers.common import Turn
from meta_adapters.bench.entrants import Entrant, parse_entrants
from meta_adapters.bench.pool import run_all
from meta_adapters.bench.referee import Array, BudgetSpent, Referee
from meta_adapters.bench.runner import load_driver, take_turn
from meta_adapters.bench.tables import Table
from meta_adapters.problems import Problem

_DIM = 10
_WARM_UP = 50


@dataclass(frozen=True)
class Probe:
    """One measurement: µs per evaluation, or with `memory` the peak of allocated MB."""

    entrant: Entrant
    budget: int
    dim: int = _DIM
    memory: bool = False
    objectives: int = 1


@dataclass(frozen=True)
class Comparison:
    """Ours beside peers. The target is a share of the first peer's time; Prism's is `cma`'s."""

    framework: str
    budget: int
    peers: str
    target: float
    cma: str | None = None


@dataclass(frozen=True)
class Scaling:
    """Ours at two sizes, each a (budget, dim) pair. The target limits the growth between them."""

    title: str
    framework: str
    sizes: tuple[tuple[int, int], tuple[int, int]]
    target: float
    memory: bool = False


@dataclass(frozen=True)
class TradeOffs:
    """Prism beside NSGA-II at the first budget, and its growth from there to the second."""

    framework: str
    budgets: tuple[int, int]
    objectives: tuple[int, ...]
    target: float
    growth: float


PARTS: dict[str, Comparison | Scaling | TradeOffs] = {
    "minimize": Comparison("core", 30_000, "scipy:DE(vectorized=true)", 0.5),
    "pymoo": Comparison("pymoo", 10_000, "pymoo:DE", 0.4, "pymoo:CMA-ES"),
    "nevergrad": Comparison("nevergrad", 2_000, "nevergrad:TwoPointsDE", 0.8, "nevergrad:CMA"),
    "optuna": Comparison("optuna", 1_000, "optuna:Random, optuna:TPE", 1.0, "optuna:CmaEs"),
    "dimension": Scaling("Time against dimension", "core", ((10_000, 100), (10_000, 1_000)), 10),
    "trials": Scaling("Time against study size", "optuna", ((1_000, _DIM), (10_000, _DIM)), 1.5),
    "memory": Scaling("Peak memory", "core", ((10**5, _DIM), (10**6, _DIM)), 1.5, memory=True),
    "objectives": TradeOffs("pymoo", (10_000, 30_000), (2, 3), target=2.0, growth=1.5),
}


def measure(part: str, ours: Sequence[Entrant], repeats: int, scale: float) -> Table:
    """Measure one of `PARTS` in this process. `scale` multiplies every budget."""
    plan = PARTS[part]
    entrants = [replace(entrant, framework=plan.framework) for entrant in ours]
    if isinstance(plan, Comparison):
        return _compare(part, plan, entrants, repeats, scale)
    if isinstance(plan, TradeOffs):
        return _trade_off(part, plan, entrants, repeats, scale)
    return _grow(part, plan, entrants, repeats, scale)


class _Sphere(Referee):
    """Keeps no record, so that nearly all the time is the optimizer's."""

    def __init__(self, dim: int, budget: int) -> None:
        super().__init__(Problem("sphere", self._values, [(-5, 5)] * dim), budget)
        self._optimum = np.linspace(-3, 2, dim)

    def evaluate(self, x: ArrayLike) -> tuple[Array, Array, Array]:
        if self.remaining <= 0:
            raise BudgetSpent
        offset = np.subtract(x, self._optimum)
        self.evaluations += len(offset)
        return np.einsum("ij,ij->i", offset, offset), offset[:, :0], offset[:, :0]


def _run(probe: Probe, budget: int) -> int:
    """Returns the number of evaluations."""
    turn = Turn(probe.entrant, seed=1)
    if probe.objectives > 1:
        from meta_adapters.bench.overhead_fronts import run_on_spheres  # It loads pymoo.

        return run_on_spheres(turn, probe.dim, probe.objectives, budget)
    sphere = _Sphere(probe.dim, budget)
    take_turn(load_driver(probe.entrant), sphere, turn)
    return sphere.evaluations


def _take(probe: Probe) -> float:
    # Lazy imports and caches belong to the first run only.
    _run(probe, min(_WARM_UP, probe.budget))
    gc.collect()
    if probe.memory:
        tracemalloc.start()
    try:
        began = time.process_time()
        evaluations = _run(probe, probe.budget)
        seconds = time.process_time() - began
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        if probe.memory:
            tracemalloc.stop()
    return peak / 1e6 if probe.memory else 1e6 * seconds / evaluations


def _paired(part: str, pairs: list[tuple[Probe, Probe]], repeats: int) -> Array:
    """For each pair, the medians of its two measurements and of the second over the first.

    A machine's speed drifts, so the two of a pair run back to back, and the pairs take turns.
    """
    probes = [probe for pair in pairs for probe in pair] * repeats
    taken = [value for _, value in run_all(_take, probes, workers=1, description=part)]
    first, second = np.reshape(taken, (repeats, len(pairs), 2)).T
    medians: Array = np.median([first, second, np.vectorize(_ratio)(second, first)], axis=2).T
    return medians


def _compare(part: str, plan: Comparison, ours: list[Entrant], repeats: int, scale: float) -> Table:
    peers = parse_entrants([plan.peers, plan.cma or ""])
    budget = math.ceil(plan.budget * scale)
    base, *others = (Probe(entrant, budget) for entrant in peers + ours)
    measured = _paired(part, [(base, other) for other in others], repeats)
    times, shares = [np.median(measured[:, 0]), *measured[:, 1]], [1.0, *measured[:, 2]]
    yardsticks = {peers[0].name: 1.0}
    if plan.cma:
        yardsticks[peers[-1].name] = shares[len(peers) - 1]
    rows = []
    for entrant, cost, share in zip(peers + ours, times, shares, strict=True):
        ratios = {name: _ratio(share, unit) for name, unit in yardsticks.items()}
        verdict = ["", ""]
        if entrant.name == "Prism" and plan.cma:
            verdict = _verdict(ratios[peers[-1].name], 1.0, f" {peers[-1].name}")
        elif entrant.peer is None and entrant.name != "Prism":
            verdict = _verdict(ratios[peers[0].name], plan.target, f" {peers[0].name}")
        rows.append(
            [entrant.label, f"{cost:.1f}", *(f"{r:.2f}" for r in ratios.values()), *verdict]
        )
    return Table(
        f"Overhead through {part}",
        ["Entrant", "µs/evaluation", *(f"× {name}" for name in yardsticks), "Target", "Met"],
        rows,
        f"CPU time on a {_DIM}-D sphere over {budget:,} evaluations, the median of {repeats}.",
    )


def _grow(part: str, plan: Scaling, ours: list[Entrant], repeats: int, scale: float) -> Table:
    sizes = [(math.ceil(budget * scale), dim) for budget, dim in plan.sizes]
    pairs = [(Probe(e, *sizes[0], plan.memory), Probe(e, *sizes[1], plan.memory)) for e in ours]
    # Allocations are the same in every run.
    measured = _paired(part, pairs, 1 if plan.memory else repeats)
    rows = []
    for entrant, (small, large, growth) in zip(ours, measured, strict=True):
        cells = [f"{value:.3f}" if plan.memory else f"{value:.1f}" for value in (small, large)]
        rows.append([entrant.label, *cells, f"{growth:.2f}", *_verdict(growth, plan.target)])
    unit = "MB allocated at the peak" if plan.memory else "µs of CPU time per evaluation"
    return Table(
        plan.title,
        [
            "Entrant",
            *(f"{budget:,} at {dim:,}-D" for budget, dim in sizes),
            "Growth",
            "Target",
            "Met",
        ],
        rows,
        f"{unit}, in runs of that many evaluations on a sphere"
        + ("." if plan.memory else f", the median of {repeats}."),
    )


def _trade_off(
    part: str, plan: TradeOffs, ours: list[Entrant], repeats: int, scale: float
) -> Table:
    short, long = (math.ceil(budget * scale) for budget in plan.budgets)
    able = [entrant for entrant in ours if entrant.name == "Prism"]
    probes = [
        Probe(entrant, short, objectives=count)
        for entrant in able or [Entrant(plan.framework, "Prism")]
        for count in plan.objectives
    ]
    peer = Entrant(plan.framework, "NSGA-II")
    pairs = [(replace(probe, entrant=peer), probe) for probe in probes]
    pairs += [(probe, replace(probe, budget=long)) for probe in probes]
    beside, later = np.split(_paired(part, pairs, repeats), 2)
    rows = []
    for probe, (theirs, cost, share), (*_, growth) in zip(probes, beside, later, strict=True):
        cells = [f"{cost:.1f}", f"{theirs:.1f}", f"{share:.2f}", f"{growth:.2f}"]
        met = "yes" if share <= plan.target and growth <= plan.growth else "NO"
        target = f"≤ {plan.target:g}×, growth ≤ {plan.growth:g}×"
        rows.append([f"{probe.entrant.label}, {probe.objectives} objectives", *cells, target, met])
    return Table(
        "Overhead with several objectives",
        ["Entrant", "µs/evaluation", "NSGA-II", "× NSGA-II", "Growth", "Target", "Met"],
        rows,
        f"CPU time on {_DIM}-D spheres over {short:,} evaluations, the median of {repeats}. "
        f"Growth is the time per evaluation in a run of {long:,}, as a multiple of that.",
    )


def _ratio(value: float, base: float) -> float:
    # A coarse clock can read 0 over a short run.
    return value / base if base else math.nan


def _verdict(ratio: float, target: float, of: str = "") -> list[str]:
    return [f"≤ {target:g}×{of}", "yes" if ratio <= target else "NO"]
