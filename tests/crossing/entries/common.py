"""What the entry points share. Late results are simulated, so a seed fixes a run."""

import pickle
from typing import Any, NamedTuple

import numpy as np


class Answer(NamedTuple):
    """`x` and `f` have a row for the best point, or one for each point of the front."""

    nfev: int
    x: Any = None
    f: Any = None
    feasible: bool | None = None
    recommended: Any = None


def next_to_end(run, problem, pending):
    """Takes them out of `pending`."""
    if run.order == "all":
        return [pending.pop(0) for _ in range(len(pending))]
    return [pending.pop(problem.rng.randrange(len(pending)) if run.order == "any" else 0)]


def overlap(run, problem, optimizer, ask, tell, point):
    """Keeps the evaluations in flight, and returns the optimizer at the end.

    `ask` gives a list of proposals, and `point` the numbers of one.
    """
    pending, n_asked, pause, original = [], 0, run.pause, None
    while pending or n_asked < run.length:
        while len(pending) < run.in_flight and n_asked < run.length:
            asked = list(ask(optimizer))
            assert asked, f"nothing is proposed after {n_asked} points"
            if original is not None:
                points, expected = (list(map(point, each)) for each in (asked, ask(original)))
                assert np.array_equal(points, expected, equal_nan=True), "a pickle differs"
            pending, n_asked, original = pending + asked, n_asked + len(asked), None
        tell(optimizer, next_to_end(run, problem, pending))
        original = None
        if pause and len(problem.evaluations) >= pause:
            original, pause = optimizer, None
            optimizer, pending = pickle.loads(pickle.dumps((optimizer, pending)))
    return optimizer


def options_of(run):
    is_hinted = run.hint and run.algorithm == "Prism"
    return run.options | ({"workers": run.in_flight} if is_hinted else {})
