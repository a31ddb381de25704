"""Sequential quadratic programming on finite differences; BFGS when nothing constrains it.

Powell's damped update and L1 merit function, with a second-order correction. Integers are held
fixed. Noise and plateaus make the line search fail, and the run then ends.
"""

import numpy as np

from meta_adapters.algorithms.prism.strategy import ROUND_OFF, Strategy, plan_of, scatter, usable
from meta_adapters.algorithms.prism.subproblem import solve_qp
from meta_adapters.core.arrays import Bools, Floats, Rng
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.points import Points
from meta_adapters.core.ranking import Rank
from meta_adapters.core.search import Plan, Told

DIFFERENCE = 1e-8
MARGIN = 1e-12  # How far inside its constraints a step aims, so that the limit is feasible.
FIRST_STEP = 0.15
MAX_TRIES = 10
SETTLED = 0.01  # Of the gap to a better point: a run that gains less will not close it.


class Descent(Strategy):
    """The stages are "start", then "gradient" and "line" in turn.

    `values` and each row of `jacobian` hold f first, then the constraints, all as c ≤ 0.
    """

    def __init__(
        self, start: Floats, free: Bools, rule: Feasibility, rival: Rank | None = None
    ) -> None:
        self.x = start.copy()
        self.free = np.flatnonzero(free)
        self.rule, self.rival = rule, rival
        self.stage = "start"
        self.hessian: Floats | None = None
        self.central = False
        self.iterations = 0
        self.worked = False  # Whether the gradients have been of any use.
        self._previous: tuple[Floats, Floats] | None = None
        self._gains: list[float] = []
        self.values = self.multipliers = self.penalties = self._step = self._move = np.empty(0)
        self.jacobian = self.axes = self.curvatures = np.empty(0)
        self._fallback: tuple[Points, float] | None = (
            None  # A good point on the line, and its gain.
        )

    def plan(self, rng: Rng) -> Plan:
        if self.stage == "start":
            return plan_of(self.x[None], strict=True)
        moves = self._differences() if self.stage == "gradient" else self._move[None]
        x = np.tile(self.x, (len(moves), 1))
        x[:, self.free] += moves
        return plan_of(x, strict=True)

    def spare(self, n: int, rng: Rng) -> Floats:
        return scatter(self.x, n, rng)

    def learn(self, told: Told, rng: Rng) -> None:
        results = usable(told.planned)
        if self.stage == "line":
            self._try_step(results)
        elif len(results) < (1 if self.stage == "start" else len(self.free) * (1 + self.central)):
            self.done = True
        elif self.stage == "start":
            self._move_to(results)
            self.penalties = np.zeros(len(self.values) - 1)
        else:
            self._estimate_jacobian(results)
            self._choose_step()

    def _values(self, points: Points) -> Floats:
        g, h, rule = points.g, points.h, self.rule
        return np.hstack([points.f[:, None], g - rule.ineq_tol, h - rule.eq_tol, -h - rule.eq_tol])

    def _move_to(self, point: Points) -> None:
        self.x, self.values = point.x[0].copy(), self._values(point)[0]
        self.stage = "gradient"

    def _differences(self) -> Floats:
        """Steps along the Hessian's axes, each just long enough to rise above round-off."""
        here = self.x[self.free]
        steps = np.diag(np.where(here < 0.5, DIFFERENCE, -DIFFERENCE))
        self._bias = np.zeros(len(here))
        if self.hessian is not None and len(self.values) == 1:
            rise = 1e3 * ROUND_OFF * abs(self.values[0]) + 1e-8 * self._gains[-1]
            lengths = np.clip(
                np.sqrt(rise * (1 + 30 * self.central) / self.curvatures), 1e-13, 1e-4
            )
            aligned = (self.axes * lengths).T
            if (np.abs(aligned).max(axis=0) < np.minimum(here, 1 - here)).all():
                steps, self._bias = aligned, self.curvatures * lengths**2 / 2
        return np.vstack([steps, -steps]) if self.central else steps

    def _estimate_jacobian(self, results: Points) -> None:
        moves, changes = (results.x - self.x)[:, self.free], self._values(results) - self.values
        n = len(self.free)
        if self.central:
            moves, changes = moves[:n] - moves[n:], changes[:n] - changes[n:]
        else:
            changes[:, 0] -= self._bias  # The second-order term, as far as B knows it.
        lengths = np.sqrt(np.einsum("ij,ij->i", moves, moves))[:, None] + 1e-300
        self.jacobian = np.linalg.lstsq(moves / lengths, changes / lengths, rcond=None)[0].T
        if self._previous is not None and self.hessian is not None:
            step, before = self._previous
            change = (self.jacobian - before).T @ np.append(1.0, self.multipliers)
            if self.iterations == 1 and step @ change > 0:
                self.hessian = np.eye(n) * (step @ change) / (step @ step)
            self.hessian = damped_bfgs(self.hessian, step, change)
        self._previous = None

    def _choose_step(self) -> None:
        gradient, n = self.jacobian[0], len(self.free)
        if self.hessian is None or not np.isfinite(self.hessian).all():
            self.hessian = np.eye(n) * (np.sqrt(gradient @ gradient) or 1.0) / FIRST_STEP
        curvatures, self.axes = np.linalg.eigh(self.hessian)
        # With constraints the objective may be linear, and B would fall toward zero.
        floor = 1e-3 * np.sqrt(gradient @ gradient) if len(self.values) > 1 else 0.0
        floor = max(floor, 1e-14 * curvatures[-1], 1e-300)
        self.curvatures = np.maximum(curvatures, floor)
        solution = self._solve(self.values[1:])
        if solution is None:
            self.done = True
            return
        self._step, self.multipliers = solution
        needed = 1.5 * self.multipliers
        self.penalties = np.maximum(needed, (self.penalties + needed) / 2)
        predicted = self.values + self.jacobian @ self._step
        self._slope = self._merit(predicted) - self._merit(self.values)
        self._move, self._share, self._tries = self._step, 1.0, 0
        self._fallback = None
        self.stage = "line"
        self.worked |= bool(gradient.any() and np.abs(self._step).max() < 1e-6)
        if not np.abs(self._step).max() > 1e-15 or not self._slope < 0:
            self._give_up_step()

    def _solve(self, constraints: Floats) -> tuple[Floats, Floats] | None:
        """The QP step. If the linearised constraints conflict, ask for less of a repair."""
        here, rows = self.x[self.free], self.jacobian[1:]
        identity, root = np.eye(len(here)), self.axes / np.sqrt(self.curvatures)
        lengths = np.sqrt(np.einsum("ij,ij->i", rows, rows))
        margin = MARGIN * lengths
        if self.rule.eq_tol:
            margin = np.minimum(margin, 1e-3 * self.rule.eq_tol)
        room = np.where(lengths > 0, -constraints - margin, 1.0)
        for repair in (1.0, 0.5, 0.1, 0.01):
            limits = np.concatenate([np.where(room < 0, repair * room, room), 1 - here, here])
            solution = solve_qp(
                self.jacobian[0], root, np.vstack([rows, identity, -identity]), limits
            )
            if solution is not None:
                return solution[0], solution[1][: len(rows)]
        return None

    def _merit(self, values: Floats) -> np.float64:
        merit: np.float64 = values[0] + self.penalties @ np.maximum(values[1:], 0.0)
        return merit

    def _try_step(self, result: Points) -> None:
        self._tries += 1
        values = self._values(result)[0] if len(result) else np.full(len(self.values), np.inf)
        change = self._merit(values) - self._merit(self.values)
        expected = self._share * self._slope
        if self._fallback is not None and not -change > self._fallback[1]:
            self._accept(*self._fallback)
        elif change < 1e-4 * expected:
            nearly_linear = len(values) == 1 and change < 0.7 * expected
            if nearly_linear and self._share >= 1 and self._tries < 6:  # Try a longer step.
                self._fallback = (result, -change)
                self._share *= min(4.0, 0.5 / max(1 - change / expected, 1e-9))
                self._move = self._share * self._step
            else:
                self._accept(result, -change)
        elif self._tries > MAX_TRIES:
            self._give_up_step()
        elif (
            self._tries == 1
            and len(result)
            and (values[1:] > 0).any()
            and (corrected := self._solve(values[1:] - self.jacobian[1:] @ self._step))
        ):
            self._move = corrected[0]  # The same step, allowing for the constraints' curvature.
        else:
            vertex = expected / (2 * (expected - change))
            self._share *= min(max(0.1, vertex), 0.5) if np.isfinite(vertex) else 0.2
            self._move = self._share * self._step

    def _accept(self, point: Points, gain: float) -> None:
        self._previous = ((point.x[0] - self.x)[self.free], self.jacobian)
        self._move_to(point)
        self.iterations += 1
        self.worked = True
        window = 5 + len(self.free) // 2
        self._gains = [*self._gains[1 - window :], gain]
        recent, f = sum(self._gains), self.values[0]
        worthless = 100 * ROUND_OFF * abs(f)
        if self.rival is not None and self.rival.feasible:
            worthless = max(worthless, SETTLED * (f - self.rival.value))
        converged = len(self._gains) == window and recent <= worthless
        self.done = converged or self.iterations > 30 * len(self.free) + 50

    def _give_up_step(self) -> None:
        """Try once more with central differences, unless no step has ever worked."""
        self.done = self.central or not self.iterations or len(self.values) > 1
        self.central, self.stage = True, "gradient"


def damped_bfgs(hessian: Floats, step: Floats, change: Floats) -> Floats:
    """The BFGS update, with `change` pulled toward B·s where needed to stay positive definite."""
    predicted = hessian @ step
    expected, observed = step @ predicted, step @ change
    if observed < 0.2 * expected:
        weight = 0.8 * expected / (expected - observed)
        change = weight * change + (1 - weight) * predicted
    updated: Floats = hessian + np.outer(change, change) / (step @ change)
    return updated - np.outer(predicted, predicted) / expected
