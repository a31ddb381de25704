"""Problems and runs for the tests of the race."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from meta_adapters.bench.evaluator import Evaluator
from meta_adapters.bench.store import read_runs
from meta_adapters.bench.suites import Case
from meta_adapters.problems import Problem

FIXTURE = Path(__file__).parent / "fixtures" / "results-v1.jsonl"
_TEMPLATE = read_runs(FIXTURE)[0]


def bowl(name="bowl", centre=0.7, dim=2, **more):
    """A sphere that keeps the batches it was given in `.batches`."""
    batches = []

    def objective(x):
        batches.append(x.copy())
        return ((x - centre) ** 2).sum(axis=1)

    problem = Problem(name, objective, [(-2, 2)] * dim, **{"best_known": 0.0, **more})
    problem.batches = batches
    return problem


def evaluator_of(problem, budget, **more):
    return Evaluator(Case(problem.name, problem), budget, **more)


def found(evaluator, field="trace"):
    return evaluator.record.fields(evaluator.evaluations)[field]


def points(problem):
    return np.concatenate(problem.batches)


def made_up_run(entrant, problem, value, **fields):
    """A run that ends at `value`; None makes it infeasible."""
    trace = [] if value is None else [(10, value)]
    defaults = {"best_known": 0.0, "seed": 1, "violation": 0.0, "trace": trace}
    return replace(_TEMPLATE, entrant=entrant, problem=problem, **defaults | fields)


def outcomes(runs):
    return [(run.entrant, run.seeded_instance, run.trace, run.x, run.crash) for run in runs]
