"""What must hold of every run. The points are checked as they are evaluated, by `Space.check`."""

import tempfile
import warnings
from pathlib import Path

import numpy as np

from meta_adapters.core.points import HUGE

from .entries import ENTRIES
from .problem import Problem

EQ_TOL = 1e-4


def check(run):
    problem = Problem(run)
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("error")
        answer = ENTRIES[run.entry](run, problem, Path(folder))
    judge(run, problem, answer)


def judge(run, problem, answer):
    count = len(problem.evaluations)
    assert answer.nfev == count, f"{count} evaluations were reported as {answer.nfev}"
    assert run.length <= count <= (run.budget or count), f"{count} evaluations were made"
    if answer.recommended is not None:
        problem.space.check(answer.recommended)
    if answer.x is None:
        return
    x, f, g, h = map(np.array, zip(*problem.evaluations, strict=True))
    with np.errstate(over="ignore"):
        violation = g.clip(0).sum(axis=1) + (np.abs(h) - EQ_TOL).clip(0).sum(axis=1)
    counts = ~np.isnan(f).any(axis=1) & (violation < np.inf)
    if run.n_objectives > 1:
        counts &= np.isfinite(f).all(axis=1)
    if run.cheap_constraint:
        counts &= list(map(problem.space.allows, x))
    if not counts.any():
        return
    least = violation[counts].min()
    assert answer.feasible in (None, least == 0) or run.n_objectives > 1, "wrong about feasibility"
    assert len(answer.x), "there is no answer"
    rivals = f[counts & (violation == 0)]
    if run.n_objectives > 1 and (is_ordinary := (np.abs(rivals) < HUGE).all(axis=1)).any():
        rivals = rivals[is_ordinary]  # The others are taken for penalties.
    # Under noise a front holds estimates, which need beat only each other.
    is_estimated = run.n_objectives > 1 and any("noise" in name for name in run.spoilers)
    if is_estimated:
        rivals = np.array(answer.f)
    for row, point in enumerate(answer.x):
        rows = ((x == point) | np.isnan(x)).all(axis=1)
        values = np.fmin.reduce(f[rows]) if answer.f is None else np.atleast_2d(answer.f)[row]
        rows &= is_estimated or (f == values).all(axis=1)
        assert rows.any(), f"{values} at {point} was never told"
        own = np.fmin.reduce(violation[rows])
        assert own <= least * (1 + 1e-9), f"the violation is {own}, and the least told is {least}"
        beats = (rivals <= values).all(axis=1) & (rivals < values).any(axis=1)
        assert not beats.any(), f"the answer has {values}, though {rivals[beats][0]} was told"
    if run.n_objectives > 1 and len(rivals) and np.abs(rivals).max() < HUGE:
        assert np.array_equal(np.min(answer.f, axis=0), rivals.min(axis=0)), "an end is missing"
