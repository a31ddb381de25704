"""What untried points are likely to give: objectives, violation and failure."""

import numpy as np

from meta_adapters.algorithms.prism.models.gaussian_process import GaussianProcess, Prior
from meta_adapters.algorithms.prism.numerics.arithmetic import squared_distances
from meta_adapters.algorithms.prism.state.normalisation import Normalisation
from meta_adapters.core.arrays import Floats
from meta_adapters.core.box import Box
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.points import Points

# An objective is modelled as it is up to a knee, on the front's scale, and by its logarithm above.
KNEES = np.array([1.0, 0.1, 0.01, 10.0])
CONSTRAINT_KNEE = 0.8  # A quantile of the sizes of its values.
FIRST_FITS = 5
PRIOR = Prior(
    smooth=True, scales=1.5, label_shift=0.0, log_noise=-10.0,
    variances=(2.0, 20.0), steps=(0.25, 1.0),
)  # fmt: skip
REPAIRS, REPAIRED, LONGEST_REPAIR = 2, 3, 0.3  # Steps; inequalities in each; their length.
INSIDE = 1e-4  # How far inside an inequality a repair aims, as a share of its usual size.


class Forecast:
    """One model for each objective, and one that the constraints share."""

    is_noisy = False

    def __init__(self, box: Box, n_objectives: int) -> None:
        self.box, self.of_constraints = box, GaussianProcess(box, PRIOR)
        self.models = [GaussianProcess(box, PRIOR) for _ in range(n_objectives)]
        self.knees = np.full(n_objectives, KNEES[0])
        self.is_fitted = False

    def fit(
        self, known: Points, failed: Floats, scale: Normalisation, rule: Feasibility, steps: int
    ) -> None:
        self.known, self.failed, self.n_ineq = known.x, failed, known.n_ineq
        x, values = known.x, scale(known.objectives)
        steps, self.is_fitted = steps if self.is_fitted else FIRST_FITS, True
        warped = self.warped(values)
        for column, model in enumerate(self.models):
            for _ in range(steps):
                model.fit(x, warped[:, [column]])
            if not self.is_noisy:  # A low knee would blow up the noise beside the best values.
                self._choose_knee(column, x, values[:, [column]])
        constraints = np.hstack([_below_floor(known.x, known.g) - rule.ineq_tol, known.h])
        self.has_constraints = bool(constraints.size)
        if self.has_constraints:
            sizes = np.quantile(np.abs(constraints), CONSTRAINT_KNEE, axis=0) + 1e-100
            self.tolerances = np.where(np.arange(len(sizes)) < self.n_ineq, 0, rule.eq_tol / sizes)
            for _ in range(steps):
                self.of_constraints.fit(x, np.arcsinh(constraints / sizes))

    def warped(self, values: Floats) -> Floats:
        return np.asarray(np.arcsinh(values / self.knees))

    def unwarped(self, warped: Floats) -> Floats:
        values: Floats = self.knees * np.sinh(np.clip(warped, -30, 30))
        return values

    def objectives(self, x: Floats, optimism: float = 0.0) -> Floats:
        """Warped, and lowered by `optimism` standard deviations."""
        return np.hstack([model.predict(x, optimism) for model in self.models])

    def violation(self, x: Floats) -> Floats:
        """A point whose nearest neighbour failed counts as violating too."""
        violation = np.zeros(len(x))
        if self.has_constraints:
            excess = self._excess(self.of_constraints.predict(x))
            violation += np.maximum(excess, 0).sum(axis=1)
        if len(self.failed):
            to_failed, to_known = (squared_distances(p, x) for p in (self.failed, self.known))
            violation += to_failed.min(axis=0) < to_known.min(axis=0)
        return violation

    def repaired(self, x: Floats) -> Floats:
        """Newton steps onto the equalities and the worst inequalities, since fronts lie there."""
        x, rows = x.copy(), np.arange(len(x))
        for _ in range(REPAIRS if self.has_constraints else 0):
            values = self.of_constraints.predict(x[rows])
            broken = (self._excess(values) > 0).any(axis=1)
            rows, values = rows[broken], values[broken]
            values[:, : self.n_ineq] = np.maximum(values[:, : self.n_ineq] + INSIDE, 0)
            count = min(REPAIRED + values.shape[1] - self.n_ineq, self.box.dim)
            worst = (-np.abs(values)).argsort(axis=1)[:, :count]
            # tanh undoes the warp in a Newton step.
            values = np.tanh(np.take_along_axis(values, worst, axis=1))[..., None]
            slopes = self.of_constraints.slopes(x[rows], worst)
            slopes *= (values != 0) & ~self.box.integer
            normal = slopes @ slopes.swapaxes(1, 2)
            normal += (1e-9 * normal + 1e-12) * np.eye(normal.shape[1])
            step = (np.linalg.solve(normal, values) * slopes).sum(axis=1)
            step /= np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / LONGEST_REPAIR)
            x[rows] = np.clip(x[rows] - step, 0, 1)
        return x

    def _excess(self, constraints: Floats) -> Floats:
        is_equality = np.arange(constraints.shape[1]) >= self.n_ineq
        excess: Floats = np.where(is_equality, np.abs(constraints), constraints) - self.tolerances
        return excess

    def _choose_knee(self, column: int, x: Floats, values: Floats) -> None:
        """The likeliest under the model as it stands, allowing for each warp's stretching."""
        model, stretch = self.models[column], np.log(np.hypot(values, KNEES)).mean(axis=0)
        knee = KNEES[(np.log(model.amplitude_of(np.arcsinh(values / KNEES))) + stretch).argmin()]
        if knee != self.knees[column]:
            self.knees[column] = knee
            model.fit(x, np.arcsinh(values / knee))


def _below_floor(x: Floats, values: Floats) -> Floats:
    """A constraint clipped at zero is continued below it, so that a smooth model finds the edge."""
    values = values.copy()
    for column in values.T:
        flat = column == 0
        if column.min() == 0 and 1 < np.count_nonzero(flat) < len(flat):
            apart = np.sqrt(np.abs(squared_distances(x[flat], x[~flat]))) + 1e-12
            slope = np.median(column[~flat] / apart.min(axis=0))
            column[flat] = -slope * apart.min(axis=1)
    return values
