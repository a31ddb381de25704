"""The users' interface: ask and tell, the same for every algorithm."""

import functools
from collections.abc import Callable
from dataclasses import field, replace
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from meta_adapters.core import checkpoint, format1
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.batch import Batch, Result
from meta_adapters.core.box import Box
from meta_adapters.core.checkpoint import CopiedWhole, State
from meta_adapters.core.checks import check_batch_size, check_int, check_optional_int, check_real
from meta_adapters.core.driver import Driver
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.front import MAX_OBJECTIVES, Front
from meta_adapters.core.open_sides import OpenDriver
from meta_adapters.core.options import Options, configurable, option_values
from meta_adapters.core.progress import Progress
from meta_adapters.core.search import Search
from meta_adapters.core.space import Space, read_space


class _Unnamed:
    _space: Space | None = None  # No field, so neither an argument nor an option.


@configurable
class Optimizer(Options, CopiedWhole, _Unnamed):
    """A minimiser driven by `ask` and `tell`.

    Args:
        bounds: One (lower, upper) pair per variable. Equal bounds fix a variable. For Prism,
            None or an infinity leaves a side open. Or a dict of named variables, such as
            `Real` and `Choice`: batches and results then have `params`.
        budget: The number of evaluations planned, if known. It sets defaults and schedules.
        seed: An integer or a numpy Generator.
        x0: A starting point, or rows of them; with names, a dict or a list of dicts. They are
            proposed first, and give open sides their place and first scale.
        integrality: True for each integer variable.
        eq_tol: An equality holds when |h| is at most this.
    """

    options_class: ClassVar[type[Options]] = Options
    search_class: ClassVar[Callable[..., Search]]
    # Raised whenever the points proposed, or the fields of the exact state, change.
    revision: ClassVar[int]
    # Whether nevergrad's and optuna's ranges are to be centred, or left in the user's units.
    centred: ClassVar[bool] = True
    takes_several_objectives: ClassVar[bool] = False
    open_sides: ClassVar[bool] = False  # Whether it is defined without a box.

    bounds: Any = field(kw_only=False)
    budget: int | None = None
    seed: int | Rng | None = None
    x0: Any = None
    integrality: ArrayLike | None = None
    eq_tol: float = 1e-4

    def __post_init__(self) -> None:
        self._check_options()
        check_optional_int("budget", self.budget, 1)
        check_real("eq_tol", self.eq_tol, 0)
        if not isinstance(self.seed, np.random.Generator):
            check_optional_int("seed", self.seed, 0)
        box = read_space(self.bounds, self.integrality)
        if isinstance(box, Space):
            self._space, box = box, box.searched
        progress = Progress(np.random.default_rng(self.seed), Feasibility(self.eq_tol))
        self._driver = self._new_driver(box, self.budget, progress)

    def _new_driver(self, box: Box, budget: int | None, progress: Progress) -> Driver:
        space = self._space
        refuse_open_sides(type(self), space or box)
        starts = None if self.x0 is None else (space or box).read_inside("x0", self.x0)
        if space and starts is not None:
            starts = space.to_box(starts)
        return new_driver(type(self), self, box, budget, progress, starts)

    def __setattr__(self, name: str, value: object) -> None:
        super().__setattr__(name, value)
        if name == "budget" and "_driver" in vars(self):  # A run may be given more.
            self._driver.budget = self.budget

    @property
    def box(self) -> Box:
        return self._driver.box

    @property
    def best(self) -> Result | None:
        """The best point told so far, feasibility first. None before the first result."""
        best, space = self._driver.best, self._space
        if best is None or space is None:
            return best
        named = _named(best, space)
        if best.recommended is not best:
            vars(named)["_recommended"] = _named(best.recommended, space)
        return named

    @property
    def recommended(self) -> Result | None:
        """Where the true optimum most likely is: `best`, unless Prism has seen noise."""
        best = self.best
        return best and best.recommended

    @property
    def front(self) -> Front | None:
        """With several objectives, up to 200 points that trade them off. None before a result."""
        if (points := self._driver.front()) is None:
            return None
        rank = points.rank()
        values = np.where(rank.failed, np.nan, points.objectives)
        x = self._space.from_box(points.x) if self._space else points.x.copy()
        front = Front(x, values, rank.feasible, rank.violation, self.nfev)
        if self._space:
            vars(front)["params"] = self._space.layout.params(x)
        return front

    @property
    def nfev(self) -> int:
        """The number of results told."""
        return self._driver.nfev

    @property
    def remaining(self) -> int | None:
        """The budget less the points asked for, or told if those are more. None without one."""
        return self._driver.remaining

    def ask(self, n: int | None = None) -> Batch:
        """Propose exactly n points, or the algorithm's natural batch.

        The natural batch is cut to the remaining budget, so it is empty once that is spent.
        """
        if n is not None:
            check_int("n", n, 0)
            check_batch_size(f"ask(n={n})", n, self.box.dim)
        batch = self._driver.ask(n)
        if self._space is None:
            return batch
        x = self._space.from_box(batch.x)
        x.flags.writeable = False  # `tell` would not see a change. It takes one as `x=`.
        return Batch(x, batch.tickets, self._space.layout.params(x), batch.x)

    def tell(
        self,
        batch: Any,
        f: ArrayLike,
        g: ArrayLike | None = None,
        h: ArrayLike | None = None,
        *,
        x: Any = None,
    ) -> None:
        """Report results, in any order and any subsets.

        Args:
            batch: A batch from `ask`, a part of one, or any other points, in the forms of `x0`.
            f: One objective value per point, or for Prism a row of several. NaN marks a
                failed evaluation.
            g: Inequality values, shape (n, m), feasible when ≤ 0.
            h: Equality values, shape (n, k), feasible when |h| ≤ `eq_tol`.
            x: The points really evaluated, if they were rounded or repaired.
        """
        driver = self._driver
        if isinstance(batch, Batch):
            tickets = batch.tickets
            if x is not None:
                evaluated = self._read("x", x)
            elif self._space is None:
                evaluated = batch.x
            else:
                known = batch.coordinates
                evaluated = self._read("batch", batch.x) if known is None else known
            if evaluated.shape != (expected := (len(tickets), driver.box.dim)):
                raise ValueError(
                    f"x has shape {evaluated.shape}: give one row per point of the batch, "
                    f"{expected}."
                )
        else:
            tickets, evaluated = None, self._read("batch", batch if x is None else x)
        if len(evaluated):
            driver.tell(evaluated, tickets, f, g, h)

    def _read(self, name: str, points: Any) -> Floats:
        if self._space is None:
            return self.box.read_points(name, points)
        return self._space.to_box(self._space.read_points(name, points))

    def __getstate__(self) -> State:
        settings = {name: value for name, value in vars(self).items() if name != "_driver"}
        if self._space:
            settings |= {"bounds": None, "_space": self._space.to_plain()}
        elif self.bounds is self.box:
            settings["bounds"] = self.box.to_plain()["bounds"]
        return checkpoint.write(type(self).__name__, self.revision, settings, self._driver)

    def __setstate__(self, state: State) -> None:
        with checkpoint.reading(state):
            if state["format"] == 1:
                state = format1.upgrade(state["fields"])
            vars(self).update(state["settings"])
            if plain := state["settings"].get("_space"):
                self._space = Space.from_plain(plain)
                self.bounds = dict(self._space.layout.kinds)
            self._check_options()
            self._driver = checkpoint.resume(state, self.revision, self._new_driver)
        if state["revision"] != self.revision:
            checkpoint.warn_of_warm_start(type(self).__name__)


def _named(result: Result, space: Space) -> Result:
    x = space.from_box(result.x[None])
    named = replace(result, x=x[0])
    vars(named)["params"] = space.layout.params(x)[0]
    return named


def new_driver(
    algorithm: type[Optimizer],
    holder: Options,
    box: Box,
    budget: int | None,
    progress: Progress,
    starts: Floats | None = None,
) -> Driver:
    """A search by `algorithm`, with the values that `holder` has for its options."""
    options = algorithm.options_class(**option_values(holder, algorithm.options_class))
    starts = np.empty((0, box.dim)) if starts is None else starts
    kind = OpenDriver if box.is_open else Driver
    return kind(functools.partial(algorithm.search_class, options), box, budget, starts, progress)


def refuse_open_sides(algorithm: type[Optimizer], box: Box) -> None:
    if box.is_open and not algorithm.open_sides:
        index = int(np.isinf(box.width).argmax())
        key = box.names[index] if isinstance(box, Space) else index
        raise ValueError(
            f"bounds[{key!r}]={tuple(box.sides[index].tolist())} is not finite, and "
            f"{algorithm.__name__} is defined on a box: give finite bounds, or use Prism."
        )


def check_objectives(algorithm: type[Optimizer], given: str, count: int, suffix: str = "") -> None:
    """For an adapter that knows their number before the driver does. `suffix` ends its names."""
    if count > 1 and not algorithm.takes_several_objectives:
        raise ValueError(
            f"{given}. Several objectives need Prism{suffix}, since {algorithm.__name__}{suffix} "
            f"takes one: use Prism{suffix}, or combine them into one."
        )
    if not 1 <= count <= MAX_OBJECTIVES:
        raise ValueError(
            f"{given}, and the limit is 1 to {MAX_OBJECTIVES} objectives: combine some, or make "
            "constraints of them."
        )


def driver_of(optimizer: Optimizer) -> Driver:
    """The driver behind a user's optimizer."""
    return optimizer._driver
