"""The problems behind the stored samples. Pickles name them, so add to this file only."""

import zlib
from dataclasses import dataclass

import numpy as np
from helpers import sphere
from pymoo.core.individual import default_config
from pymoo.core.problem import ElementwiseProblem
from pymoo.core.variable import Binary, Choice, Integer, Real


def bowl(x):
    return sphere(x) ** 2 + sphere(x)


def inequalities(x):
    return np.stack([x[..., 0] - 1.0, -x[..., 1] - 3.0], axis=-1)


def equality(x):
    return x[..., :1] + x[..., 1:2] + 1.0


def results(x, constrained):
    return (bowl(x), inequalities(x), equality(x)) if constrained else (bowl(x),)


def is_cheaply_feasible(x):
    return bool(x[1] <= 2.0)


def model_loss(rate, depth, kind, size):
    return abs(np.log10(rate) + 2) + abs(depth - 4) + "abc".index(kind) + size


def squared_violations():
    config = default_config()
    return config | {"cv_ieq": config["cv_ieq"] | {"scale": 10.0, "pow": 2}, "cv_eps": 0.0025}


class Bowl(ElementwiseProblem):
    def __init__(self, constrained=False, vtype=float):
        counts = {"n_ieq_constr": 2, "n_eq_constr": 1} if constrained else {}
        super().__init__(n_var=3, xl=-5, xu=5, vtype=vtype, **counts)

    def _evaluate(self, x, out, *args, **kwargs):
        out.update(zip("FGH", results(x, self.has_constraints()), strict=False))


class Mixed(ElementwiseProblem):
    def __init__(self):
        variables = {
            "x": Real(bounds=(-5, 5)),
            "n": Integer(bounds=(-4, 9)),
            "on": Binary(),
            "kind": Choice(options=["a", "b", "c"]),
        }
        super().__init__(vars=variables, n_ieq_constr=1)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = bowl([x["x"], x["n"]]) + x["on"] + "abc".index(x["kind"])
        out["G"] = x["x"] - 1.0


def plain_trial(trial):
    return float(bowl([trial.suggest_float(f"x{i}", -5, 5) for i in range(2)]))


def mixed_trial(trial):
    """To be maximised. Has every kind of parameter, a conditional one and a constraint."""
    rate = trial.suggest_float("rate", 1e-4, 1, log=True)
    kind = trial.suggest_categorical("kind", ["a", "b", "c"])
    depth = trial.suggest_int("depth", 1, 9, step=2) if kind == "a" else 2
    size = np.log(trial.suggest_int("width", 1, 512, log=True))
    trial.set_constraint("share", trial.suggest_float("share", 0, 1, step=0.1) - 0.75)
    return -float(model_loss(rate, depth, kind, size))


@dataclass(frozen=True)
class Task:
    """A function of three variables or more, under the conditions that a sample was made in."""

    objectives: int = 1
    constrained: bool = False
    noise: float = 0.0
    fails: bool = False

    def f(self, x):
        x = np.asarray(x, float)
        rng = np.random.default_rng(zlib.crc32(x.tobytes()))
        values = np.array([bowl(x), sphere(-x), sphere(x[::-1])][: self.objectives])
        values += self.noise * rng.standard_normal(self.objectives)
        if self.fails and rng.random() < 0.2:
            values[:] = np.nan
        return values.tolist() if self.objectives > 1 else values.item()

    def g(self, x):
        return inequalities(np.asarray(x, float)).tolist() if self.constrained else None

    def of_trial(self, trial):
        """Has categories and a conditional parameter. The second objective is maximised."""
        kind = trial.suggest_categorical("kind", ["a", "b", "c"])
        depth = trial.suggest_int("depth", -4, 4) if kind == "a" else "abc".index(kind)
        x = [trial.suggest_float("x", -5, 5), depth, trial.suggest_float("rate", 0.1, 9, log=True)]
        trial.set_user_attr("g", self.g(x))
        return (np.atleast_1d(self.f(x)) * [1, -1, 1][: self.objectives]).tolist()


def trial_constraints(trial):
    return trial.user_attrs["g"]


class TaskProblem(ElementwiseProblem):
    def __init__(self, task, **space):
        super().__init__(n_obj=task.objectives, n_ieq_constr=2 * task.constrained, **space)
        self.task = task

    def _evaluate(self, x, out, *args, **kwargs):
        x = [x["x"], x["n"], "abc".index(x["kind"])] if isinstance(x, dict) else x
        out["F"] = self.task.f(x)
        if self.task.constrained:
            out["G"] = self.task.g(x)
