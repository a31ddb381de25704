"""Drives a core optimizer from pymoo's life cycle."""

import dataclasses
import math
from typing import Any, ClassVar

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.initialization import Initialization
from pymoo.core.population import Population
from pymoo.util.display.single import SingleObjectiveOutput

from meta_adapters.core.arrays import Floats
from meta_adapters.core.checks import check_real
from meta_adapters.core.optimizer import Optimizer, driver_of
from meta_adapters.core.options import Options, configurable, option_values, refuse_unknown
from meta_adapters.core.singles import NO_TICKET
from meta_adapters.pymoo.evaluator import DirectEvaluator
from meta_adapters.pymoo.limits import limit
from meta_adapters.pymoo.roster import Roster
from meta_adapters.pymoo.space import space_of
from meta_adapters.pymoo.tolerances import feasibility_of

DEFAULT_EVALUATIONS = 100_000
TICKET = "meta_adapters_ticket"


@configurable
class Bridge(Options, Algorithm):  # type: ignore[misc]
    """A pymoo Algorithm whose search is `core_class`."""

    core_class: ClassVar[type[Optimizer]]

    sampling: Any = None
    repair: Any = None
    termination: Any = None
    output: Any = None
    display: Any = None
    callback: Any = None
    archive: Any = None
    return_least_infeasible: bool = False
    save_history: bool = False
    verbose: bool = False
    seed: int | None = None
    evaluator: Any = None

    def __post_init__(self) -> None:
        self._check_options()
        self._pop: Any = None
        self._core: Optimizer | None = None
        self.output = self.output or SingleObjectiveOutput()
        self.evaluator = self.evaluator or DirectEvaluator()
        Algorithm.__init__(self, **vars(self))

    def setup(
        self, problem: Any, verbose: bool | None = None, progress: bool = False, **settings: Any
    ) -> Any:
        # The checks are here because pymoo's constraint wrappers never call `_setup`.
        known = [field.name for field in dataclasses.fields(self)]
        refuse_unknown(self, settings, [*known, "progress"])
        self._space = space_of(problem)
        if self._core is not None and problem is not self.problem:  # Another problem: start over.
            self._core, self.is_initialized, self.evaluator.n_eval = None, False, 0
        if settings.get("termination", self.termination) is None:
            settings["termination"] = ("n_evals", DEFAULT_EVALUATIONS)
        if "callback" in settings and settings["callback"] is None:
            del settings["callback"]
        verbose = self.verbose if verbose is None else verbose
        super().setup(problem, verbose=verbose, progress=progress, **settings)
        self._check_options()
        self._check_operators()
        return self

    @property
    def pop(self) -> Any:
        """The individuals that the search holds; the latest ones while it holds none."""
        if self._pop is None and self._core is not None:
            held = self._roster.find(driver_of(self._core).population)
            self._pop = _population(held) if held else self.off
        return self._pop

    @pop.setter
    def pop(self, individuals: Any) -> None:
        self._pop = individuals

    def infill(self) -> Any:
        """`_infill` has stamped the generation on its individuals, far faster than pymoo would."""
        return self._infill() if self.is_initialized else super().infill()

    def _initialize_infill(self) -> Any:
        if self._core is not None:  # A second ask before the first tell.
            return self._infill()
        core = self._start()
        if self.sampling is None:
            return self._infill()
        first = Initialization(self.sampling, self.repair).do(
            self.problem,
            driver_of(core).natural_size,
            algorithm=self,
            random_state=self.random_state,
        )
        core.box.read_inside("sampling", self._space.encode([one.X for one in first]))
        is_new = np.array([not one.evaluated for one in first])
        first = first[~is_new | (is_new.cumsum() <= self._allowance())]
        self._n_free = int((~is_new).sum())
        self._n_proposed += len(first) - self._n_free
        return first

    def _infill(self) -> Any:
        assert self._core is not None
        batch = self._core.ask(int(min(driver_of(self._core).natural_size, self._allowance())))
        self._n_proposed += len(batch)
        # Copying the fields of one blank individual takes a fifth of the time of making each.
        blank, individuals = vars(Individual()), []
        for x, ticket in zip(self._space.decode(batch.x), batch.tickets.tolist(), strict=True):
            individual = Individual.__new__(Individual)
            data = {TICKET: ticket, "n_gen": self.n_iter, "n_iter": self.n_iter}
            individual.__dict__ = {**blank, "_X": x, "data": data, "evaluated": set()}
            individuals.append(individual)
        infills = _population(individuals)
        if self.repair is None:
            return infills
        return self.repair(self.problem, infills, algorithm=self, random_state=self.random_state)

    def _initialize_advance(self, infills: Any = None, **kwargs: Any) -> None:
        if self._core is None:  # Told before anything was asked.
            self._initialize()
            self._start()
        self._take_in(infills)

    def _advance(self, infills: Any = None, **kwargs: Any) -> bool:
        """False, which makes pymoo skip its end of a generation, while one is under way."""
        assert self._core is not None
        generation = driver_of(self._core).search.generation
        self._take_in(infills)
        spent: bool = self.evaluator.n_eval >= limit(self.termination, "n_max_evals")
        return spent or driver_of(self._core).search.generation > generation

    def _set_optimum(self) -> None:
        """`_take_in` keeps `opt`, which pymoo would look for in `pop` alone."""
        if self.save_history and self._core is not None:
            self._roster.keep_only(driver_of(self._core))  # History copies the whole algorithm.

    def _start(self) -> Optimizer:
        self._core = self._make_core(self._planned_budget(), self.random_state)
        self._roster = Roster()
        self._n_proposed = self._n_free = 0
        self._opt_key = (math.inf, math.inf)
        return self._core

    def _make_core(self, budget: int | None, seed: Any) -> Optimizer:
        options = option_values(self, self.core_class.options_class)
        return self.core_class(self._space.box, budget=budget, seed=seed, **options)

    def _planned_budget(self) -> int | None:
        evaluations = limit(self.termination, "n_max_evals")
        generations = limit(self.termination, "n_max_gen")
        if evaluations < math.inf:
            check_real("n_evals", evaluations, 1)
        budget = None if evaluations == math.inf else math.ceil(evaluations)
        if generations < math.inf:
            # Default sizes follow the budget, and the budget the sizes: a few passes settle both.
            budget = budget or DEFAULT_EVALUATIONS
            for _ in range(4):
                cost = driver_of(self._make_core(budget, 0)).search.generation_size
                budget = math.ceil(min(evaluations, max(1.0, generations) * cost))
        return budget

    def _allowance(self) -> float:
        """How many more points may be proposed. Unlimited if the user asks on after the end."""
        evaluations = limit(self.termination, "n_max_evals")
        for used in (max(self._n_proposed, self.evaluator.n_eval), self.evaluator.n_eval):
            if used < evaluations < math.inf:
                return math.ceil(evaluations - used)
        return math.inf

    def _take_in(self, infills: Any) -> None:
        assert self._core is not None
        core = driver_of(self._core)
        if infills is None:
            raise ValueError("infills=None: pass the evaluated individuals, tell(infills=pop).")
        individuals = [infills] if isinstance(infills, Individual) else infills.tolist()
        if not individuals:
            return
        x = self._space.encode([one.X for one in individuals])
        f = _column(individuals, "F", 1)[:, 0]
        g = h = None
        if self.problem.n_constr:
            g = _column(individuals, "G", self.problem.n_ieq_constr)
            h = _column(individuals, "H", self.problem.n_eq_constr)
            # pymoo's constraint wrappers keep the settings that are in force in `config`.
            core.set_feasibility(feasibility_of(vars(self).get("config", individuals[0].config)))
        tickets = [one.data.pop(TICKET, NO_TICKET) for one in individuals]
        known = any(ticket is not NO_TICKET for ticket in tickets)
        core.tell(x, np.array(tickets, np.intp) if known else None, f, g, h)
        # Values set by hand, and the constraint wrappers, leave the evaluator's count behind.
        self.evaluator.n_eval = max(self.evaluator.n_eval, core.nfev - self._n_free)
        self._update_optimum(individuals, f, g, h)
        self._roster.add(x, individuals, core)
        self._pop = None

    def _update_optimum(
        self, individuals: list[Any], f: Floats, g: Floats | None, h: Floats | None
    ) -> None:
        failed = np.isnan(f)
        violation = np.where(failed, np.inf, 0.0)
        if g is not None and h is not None:
            rule = feasibility_of(vars(self).get("default_config", individuals[0].config))
            violation += rule.relaxed(rule.violation(g, h))
        row = np.lexsort((f, violation))[0]
        key = (violation[row], math.inf if failed[row] else f[row])
        if self.opt is None or key < self._opt_key:  # type: ignore[has-type]
            self.opt, self._opt_key = _population([individuals[row]]), key

    def _check_operators(self) -> None:
        if isinstance(self.sampling, list | tuple):
            self.sampling = np.array(self.sampling)
        sampling = self.sampling
        usable = len(sampling) if isinstance(sampling, np.ndarray) else callable(sampling)
        if sampling is not None and not usable:
            raise ValueError(
                f"sampling={sampling!r} is not allowed: give an array of points, a Population "
                "or a Sampling operator."
            )
        if self.repair is not None and not callable(self.repair):
            raise ValueError(f"repair={self.repair!r} is not allowed: give a Repair operator.")


def _population(individuals: list[Any]) -> Any:
    return np.fromiter(individuals, dtype=object, count=len(individuals)).view(Population)


def _column(individuals: list[Any], name: str, width: int) -> Floats:
    if not width:
        return np.empty((len(individuals), 0))
    try:
        values = np.array([getattr(one, name) for one in individuals], dtype=float)
        return values.reshape(len(individuals), width)
    except ValueError:
        sizes = sorted({np.size(getattr(one, name)) for one in individuals})
        raise ValueError(
            f"infills have {sizes} values of {name} each, and the problem has {width}: "
            "evaluate every individual before tell."
        ) from None
