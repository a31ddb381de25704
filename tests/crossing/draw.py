"""The conditions of one run, drawn from a seed.

Each function under `@condition` gives the draw an attribute of its name. It sees the conditions
above it, and has its own random stream, so a new one leaves the others of a seed as they were.
"""

import math
import random
from types import SimpleNamespace

from meta_adapters.algorithms import ALGORITHMS
from meta_adapters.algorithms.prism.portfolio import STRATEGIES
from meta_adapters.core.front import MAX_OBJECTIVES

from .space import draw_variables
from .values import SHAPES, SPOILERS

# Prism changes its plan at about these budgets, in all and per variable.
THRESHOLDS = (10, 25, 100, 300, 600, 700, 1000, 2000, 3000, 10_000)
THRESHOLDS_PER_VARIABLE = (2, 5, 7, 14, 25, 40, 50, 80, 150, 200, 220, 250, 350, 400, 800, 1100)
SIZES = {1: 8, 2: 14, 3: 14, 4: 10, 5: 12, 7: 8, 10: 8, 14: 4, 20: 3, 21: 3, 35: 2, 50: 1, 51: 2}
SIZES |= {100: 1, 101: 1, 120: 1, 150: 1}
ENTRIES = {"minimize": 4, "ask_tell": 6, "pymoo": 2, "nevergrad": 3, "optuna": 2, "scipy": 1}
CONDITIONS = []


def condition(function):
    CONDITIONS.append(function)
    return function


def draw(seed):
    run = SimpleNamespace(seed=seed)
    for function in CONDITIONS:
        name = function.__name__
        setattr(run, name, function(random.Random(f"{seed} {name}"), run))
    return run


def weighted(rng, weights):
    return rng.choices(list(weights), list(weights.values()))[0]


def some(rng, options, counts):
    return tuple(rng.sample(list(options), weighted(rng, counts)))


def log_uniform(rng, low, high):
    return round(math.exp(rng.uniform(math.log(low), math.log(high))))


@condition
def algorithm(rng, run):
    return "Prism" if rng.random() < 0.7 else rng.choice(sorted(ALGORITHMS.keys() - {"Prism"}))


@condition
def entry(rng, run):
    """With several objectives, "minimize" stands for `pareto`."""
    return weighted(rng, ENTRIES)


@condition
def n_objectives(rng, run):
    if run.algorithm != "Prism" or run.entry == "scipy":
        return 1
    return min(MAX_OBJECTIVES, weighted(rng, {1: 56, 2: 14, 3: 5, 4: 1, 5: 1, 6: 1, 10: 1, 15: 1}))


@condition
def named(rng, run):
    """Whether the space is a dict of named variables."""
    return run.entry in ("minimize", "ask_tell") and rng.random() < 0.45


@condition
def variables(rng, run):
    can_have = {
        "open": run.entry == "nevergrad" or (run.algorithm == "Prism" and run.entry != "optuna"),
        "stepped": run.named or run.entry == "optuna",
        "order": run.named or run.entry == "pymoo",
    }
    can_have["open integer"] = can_have["open"]
    left_out = [kind for kind, can in can_have.items() if not can]
    drawn = draw_variables(rng, weighted(rng, SIZES), left_out, run.entry == "optuna", run.named)
    is_empty = run.entry == "nevergrad" and all(v.kind == "fixed" for v in drawn)
    return variables(rng, run) if is_empty else drawn  # nevergrad refuses constants alone.


@condition
def n_ineq(rng, run):
    return weighted(rng, {0: 11, 1: 5, 2: 2, 6: 1})


@condition
def n_eq(rng, run):
    """optuna and nevergrad have no equalities."""
    return 0 if run.entry in ("optuna", "nevergrad") else weighted(rng, {0: 16, 1: 3, 2: 1})


@condition
def cheap_constraint(rng, run):
    return run.entry == "nevergrad" and rng.random() < 0.2


@condition
def repair(rng, run):
    return run.entry == "pymoo" and rng.random() < 0.3


@condition
def shape(rng, run):
    return rng.choice(list(SHAPES))


@condition
def spoilers(rng, run):
    return some(rng, SPOILERS, {0: 7, 1: 10, 2: 3})


@condition
def constraint_spoilers(rng, run):
    return some(rng, SPOILERS, {0: 2, 1: 1}) if run.n_ineq + run.n_eq else ()


@condition
def catch(rng, run):
    """Whether an evaluation fails by an exception that is caught, and not by a NaN."""
    return run.entry in ("minimize", "scipy") and rng.random() < 0.5


@condition
def in_flight(rng, run):
    return 1 if rng.random() < 0.4 else rng.choice([2, 3, 4, 8, 16, 16, 32, 64, rng.randint(2, 64)])


@condition
def order(rng, run):
    """Which of the evaluations in flight end next."""
    return weighted(rng, {"oldest": 2, "any": 2, "all": 1})


@condition
def hint(rng, run):
    return rng.random() < 0.5


@condition
def vectorized(rng, run):
    return run.entry in ("minimize", "scipy") and rng.random() < 0.25


@condition
def options(rng, run):
    if run.algorithm != "Prism":
        return {"pop_size": rng.choice([12, 30])} if rng.random() < 0.2 else {}
    chosen = {"pop_size": rng.choice([4, 9, 40])} if rng.random() < 0.1 else {}
    # Without the surrogate, a short run reaches the strategies that otherwise come late.
    without = {*some(rng, sorted(STRATEGIES), {0: 16, 1: 2, 3: 1, len(STRATEGIES): 0.2})}
    without |= {"surrogate"} if rng.random() < 0.3 else set()
    return chosen | ({"without": tuple(sorted(without))} if without else {})


@condition
def budget(rng, run):
    if run.entry not in ("minimize", "scipy") and rng.random() < 0.1:
        return None
    if rng.random() < 0.3:
        return log_uniform(rng, 1, 300)
    per_variable = rng.choice(THRESHOLDS_PER_VARIABLE) * len(run.variables)
    threshold = rng.choice([rng.choice(THRESHOLDS), per_variable])
    return max(1, round(threshold * rng.choice([0.8, 1, 1, 1.25])) + rng.choice([-1, 0, 1]))


@condition
def length(rng, run):
    """The evaluations to make. A budget beyond them only sets the plan, which saves time."""
    dim, kinds = len(run.variables), {v.kind for v in run.variables}
    cost = 1 + dim / 50  # Of an evaluation, roughly.
    cost += {"optuna": 3 + dim / 3, "pymoo": 1, "nevergrad": 2}.get(run.entry, 0)
    cost += 2 * dim * (run.entry == "nevergrad" and kinds not in ({"real"}, {"bit"}))
    cost += 2 * min(run.n_objectives - 1, 4) + 5 * run.cheap_constraint
    cost += run.algorithm == "Prism" and "surrogate" not in run.options.get("without", ())
    most = log_uniform(rng, 100, 2500) / cost + 3 * min(run.in_flight, 200 / cost)
    return min(run.budget or math.inf, math.ceil(most))


@condition
def n_starts(rng, run):
    """Rows of x0."""
    if run.entry == "pymoo" and run.variables[-1].kind == "order":
        return 0  # Its sampling gives the first points.
    count = weighted(rng, {0: 6, 1: 3, 3: 1})
    return 1 if run.entry == "scipy" else count


@condition
def pause(rng, run):
    """The evaluation after which the run goes on from a pickle or a log, if any."""
    return rng.randint(1, run.length - 1) if run.length > 1 and rng.random() < 0.3 else None
