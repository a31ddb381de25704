"""The problems behind the stored samples. Pickles name them, so add to this file only."""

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
