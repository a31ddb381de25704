"""Drives a core optimizer from pymoo's life cycle."""

import dataclasses
import math
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.initialization import Initialization
from pymoo.core.population import Population
from pymoo.util.display.single import SingleObjectiveOutput

from meta_adapters.core import checkpoint, format1
from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.checkpoint import CopiedWhole, State
from meta_adapters.core.checks import check_real
from meta_adapters.core.driver import Driver
from meta_adapters.core.feasibility import Feasibility
from meta_adapters.core.ledger import Ledger
from meta_adapters.core.optimizer import Optimizer, new_driver
from meta_adapters.core.options import Options, configurable, refuse_unknown
from meta_adapters.core.progress import Progress
from meta_adapters.core.ranking import FAILED, Rank
from meta_adapters.core.singles import NO_TICKET
from meta_adapters.pymoo.evaluator import DirectEvaluator
from meta_adapters.pymoo.limits import limit
from meta_adapters.pymoo.roster import Roster
from meta_adapters.pymoo.space import ArraySpace, MixedSpace, space_of
from meta_adapters.pymoo.tolerances import feasibility_of

DEFAULT_EVALUATIONS = 100_000
TICKET = "meta_adapters_ticket"
_UNCONSTRAINED = Ledger(Feasibility(), (0, 0))


@configurable
class Bridge(Options, CopiedWhole, Algorithm):  # type: ignore[misc]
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
        self._driver: Driver | None = None
        self._roster, self._opt_rank = Roster({}), FAILED
        self._n_proposed = self._n_free = 0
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
        if self._driver and problem is not self.problem:  # Another problem: start over.
            self._driver, self.is_initialized, self.evaluator.n_eval = None, False, 0
        if settings.get("termination", self.termination) is None:
            settings["termination"] = ("n_evals", DEFAULT_EVALUATIONS)
        if "callback" in settings and settings["callback"] is None:
            del settings["callback"]
        verbose = self.verbose if verbose is None else verbose
        super().setup(problem, verbose=verbose, progress=progress, **settings)
        self._check_options()
        self._check_operators()
        return self

    def __getstate__(self) -> State:
        settings, core = dict(vars(self)), self.core_class
        driver, roster, rank = map(settings.pop, ("_driver", "_roster", "_opt_rank"))
        settings.pop("_space", None)
        is_ours = type(self.evaluator) is DirectEvaluator
        evaluator = vars(settings.pop("evaluator")) if is_ours else None
        bridge = {"individuals": roster.by_point, "rank": tuple(rank), "evaluator": evaluator}
        return checkpoint.write(core.__name__, core.revision, settings, driver) | {"bridge": bridge}

    def __setstate__(self, state: State) -> None:
        state, core = format1.labelled(state), self.core_class
        with checkpoint.reading(state):
            if state["format"] == 1:
                state = format1.upgrade_pymoo(state["fields"])
            self.__dict__.update(state["settings"])
            bridge, self._driver = state["bridge"], None
            self._roster, self._opt_rank = Roster(bridge["individuals"]), Rank(*bridge["rank"])
            if bridge["evaluator"] is not None:
                self.evaluator = DirectEvaluator()
                vars(self.evaluator).update(bridge["evaluator"])
            if state["run"] is None:
                return
            self._check_options()
            self._driver = checkpoint.resume(state, core.revision, partial(new_driver, core, self))
            if self.random_state is state["run"]["progress"]["generator"]:  # type: ignore[has-type]
                self.random_state = self._driver.rng  # pymoo's operators draw from the same one.
        # The copies in a saved history have none themselves, and would each warn again.
        if state["revision"] != core.revision and self.history is not None:
            checkpoint.warn_of_warm_start(core.__name__)

    @cached_property
    def _space(self) -> ArraySpace | MixedSpace:
        return space_of(self.problem)

    @property
    def pop(self) -> Any:
        """The individuals that the search holds; the latest ones while it holds none."""
        if self._pop is None and self._driver:
            held = self._roster.find(self._driver.population)
            self._pop = _population(held) if held else self.off
        return self._pop

    @pop.setter
    def pop(self, individuals: Any) -> None:
        self._pop = individuals

    def infill(self) -> Any:
        """`_infill` has stamped the generation on its individuals, far faster than pymoo would."""
        return self._infill() if self.is_initialized else super().infill()

    def _initialize_infill(self) -> Any:
        if self._driver:  # A second ask before the first tell.
            return self._infill()
        driver = self._start()
        if self.sampling is None:
            return self._infill()
        first = Initialization(self.sampling, self.repair).do(
            self.problem, driver.natural_size, algorithm=self, random_state=self.random_state
        )
        driver.box.read_inside("sampling", self._space.encode([one.X for one in first]))
        is_new = np.array([not one.evaluated for one in first])
        first = first[~is_new | (is_new.cumsum() <= self._allowance())]
        self._n_free = int((~is_new).sum())
        self._n_proposed += len(first) - self._n_free
        return first

    def _infill(self) -> Any:
        assert self._driver is not None
        batch = self._driver.ask(int(min(self._driver.natural_size, self._allowance())))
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
        if self._driver is None:  # Told before anything was asked.
            self._initialize()
            self._start()
        self._take_in(infills)

    def _advance(self, infills: Any = None, **kwargs: Any) -> bool:
        """False, which makes pymoo skip its end of a generation, while one is under way."""
        assert self._driver is not None
        generation = self._driver.search.generation
        self._take_in(infills)
        spent: bool = self.evaluator.n_eval >= limit(self.termination, "n_max_evals")
        return spent or self._driver.search.generation > generation

    def _set_optimum(self) -> None:
        """`_take_in` keeps `opt`, which pymoo would look for in `pop` alone."""
        if self.save_history and self._driver:
            self._roster.keep_only(self._driver)  # History copies the whole algorithm.

    def _start(self) -> Driver:
        self._driver = self._new_driver(self._planned_budget(), self.random_state)
        self._roster = Roster({})
        self._n_proposed = self._n_free = 0
        return self._driver

    def _new_driver(self, budget: int | None, rng: Rng) -> Driver:
        return new_driver(self.core_class, self, self._space.box, budget, Progress(rng))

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
                cost = self._new_driver(budget, np.random.default_rng(0)).search.generation_size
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
        driver = self._driver
        assert driver is not None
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
            config = vars(self).get("config", individuals[0].config)
            driver.set_feasibility(feasibility_of(config))
        tickets = [one.data.pop(TICKET, NO_TICKET) for one in individuals]
        known = any(ticket is not NO_TICKET for ticket in tickets)
        driver.tell(x, np.array(tickets, np.intp) if known else None, f, g, h)
        # Values set by hand, and the constraint wrappers, leave the evaluator's count behind.
        self.evaluator.n_eval = max(self.evaluator.n_eval, driver.nfev - self._n_free)
        self._update_optimum(individuals, x, f, g, h)
        self._roster.add(x, individuals, driver)
        self._pop = None

    def _update_optimum(
        self, individuals: list[Any], x: Floats, f: Floats, g: Floats | None, h: Floats | None
    ) -> None:
        """By the user's tolerances, whatever a constraint wrapper has the search go by."""
        if g is None:
            points = _UNCONSTRAINED.read(x, f, None, None)
        else:
            rule = feasibility_of(vars(self).get("default_config", individuals[0].config))
            points = Ledger(rule).read(x, f, g, h)
            points.cv[:] = rule.relaxed(points.cv)
        row = points.key.argmin()
        if self.opt is None or points.rank(row) < self._opt_rank:  # type: ignore[has-type]
            self.opt, self._opt_rank = _population([individuals[row]]), points.rank(row)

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
