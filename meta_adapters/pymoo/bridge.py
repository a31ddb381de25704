"""Drives a core optimizer from pymoo's life cycle."""

import dataclasses
import math
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.initialization import Initialization
from pymoo.core.variable import get
from pymoo.util.display.multi import MultiObjectiveOutput
from pymoo.util.display.single import SingleObjectiveOutput

from meta_adapters.algorithms import Adapter
from meta_adapters.core import checkpoint, format1
from meta_adapters.core.arrays import Floats
from meta_adapters.core.box import Box
from meta_adapters.core.checkpoint import CopiedWhole, State
from meta_adapters.core.driver import Driver
from meta_adapters.core.open_sides import window_around
from meta_adapters.core.optimizer import check_objectives, new_driver, refuse_open_sides
from meta_adapters.core.options import Options, configurable, refuse_unknown
from meta_adapters.core.progress import Progress
from meta_adapters.core.ranking import FAILED, Rank
from meta_adapters.core.roster import Roster
from meta_adapters.core.singles import NO_TICKET
from meta_adapters.pymoo.individuals import best_of, revalued, values_of
from meta_adapters.pymoo.internals import DirectEvaluator, new_population, population_of
from meta_adapters.pymoo.limits import limit, planned_budget
from meta_adapters.pymoo.orders import Order, declared_order, order_made_by, share_items
from meta_adapters.pymoo.space import ArraySpace, Space, space_of
from meta_adapters.pymoo.tolerances import feasibility_of

DEFAULT_EVALUATIONS = 100_000
TICKET = "meta_adapters_ticket"


@configurable
class Bridge(Options, Adapter, CopiedWhole, Algorithm):  # type: ignore[misc]
    """A pymoo Algorithm whose search is `core_class`."""

    # Whether the search's own generations count. If not, each is `n_offsprings` results.
    has_generations: ClassVar[bool] = True
    # Whether to search orders when a repair makes them. Random keys need no telling.
    looks_for_orders: ClassVar[bool] = False

    x0: Any = None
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

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # Not in the class's body, where the default of the option would hide it.
        cls.pop_size = property(Bridge._pop_size, Bridge._set_pop_size)

    def __post_init__(self) -> None:
        self._options()._check_options()
        self._pop: Any = None
        self._driver: Driver | None = None
        self._order: Order | None = None
        self._roster, self._opt_rank = Roster({}), FAILED
        self._clear_counts()
        self.evaluator = self.evaluator or DirectEvaluator()
        Algorithm.__init__(self, **vars(self))

    def _clear_counts(self, n_before: int = 0) -> None:
        """`n_before` is what the evaluator had counted when the search began."""
        self._n_before = self._n_proposed = n_before
        self._planned_for: tuple[float, float] | None = None  # The limits that set the budget.
        self._offspring: list[Any] = []
        self._front_is_stale = self._opt_is_unread = False

    def setup(
        self, problem: Any, verbose: bool | None = None, progress: bool = False, **settings: Any
    ) -> Any:
        # The checks are here because pymoo's constraint wrappers never call `_setup`.
        known = [field.name for field in dataclasses.fields(self)]
        refuse_unknown(type(self).__name__, settings, [*known, "progress"])
        check_objectives(self.core_class, f"The problem has n_obj={problem.n_obj}", problem.n_obj)
        if self._driver is None or problem is not self.problem:
            self._order = declared_order(problem, settings.get("sampling", self.sampling))
        space = space_of(problem, self._order)
        refuse_open_sides(self.core_class, space.box)
        self._space = space
        if self._driver and problem is not self.problem:  # Another problem: start over.
            self._driver, self.is_initialized, self.evaluator.n_eval = None, False, 0
            if problem.n_obj != self.problem.n_obj:
                self.output = self.display = None
        if settings.get("termination", self.termination) is None and problem.n_obj == 1:
            settings["termination"] = ("n_evals", DEFAULT_EVALUATIONS)
        if settings.get("output", self.output) is None:
            kind = SingleObjectiveOutput if problem.n_obj == 1 else MultiObjectiveOutput
            settings["output"] = kind()
        if "callback" in settings and settings["callback"] is None:
            del settings["callback"]
        verbose = self.verbose if verbose is None else verbose
        self.random_state: Any = None
        super().setup(problem, verbose=verbose, progress=progress, **settings)
        if self.random_state is None:  # Before 0.6.2, pymoo seeds numpy's global generator.
            seed = np.random.randint(2**31) if self.seed is None else self.seed  # noqa: NPY002
            self.random_state = np.random.default_rng(seed)
        self._options()._check_options()
        self._check_operators()
        if self._driver is None:
            self._clear_counts()
            self._planned_for = self._limits()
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
            settings = dict(state["settings"])
            self._clear_counts(-settings.pop("_n_free", 0))  # Format 1 charged free results.
            settings.setdefault("_opt", settings.pop("opt", None))
            self.__dict__.update({"_order": None} | settings)
            bridge, self._driver = state["bridge"], None
            self._roster, self._opt_rank = Roster(bridge["individuals"]), Rank(*bridge["rank"])
            if bridge["evaluator"] is not None:
                self.evaluator = DirectEvaluator()
                vars(self.evaluator).update(bridge["evaluator"])
            if state["run"] is None:
                return
            self._options()._check_options()
            self._driver = checkpoint.resume(state, core.revision, self._new_driver)
            if self.random_state is state["run"]["progress"]["generator"]:
                self.random_state = self._driver.rng  # pymoo's operators draw from the same one.
        # The copies in a saved history have none themselves, and would each warn again.
        if state["revision"] != core.revision and self.history is not None:
            checkpoint.warn_of_warm_start(core.__name__)

    @cached_property
    def _space(self) -> Space:
        return space_of(self.problem, self._order)

    def _options(self) -> Options:
        """An option may be one of pymoo's variables, as for HyperparameterProblem."""
        kind = self.core_class.options_class
        given = {f.name: vars(self).get(f.name, f.default) for f in dataclasses.fields(kind)}
        return kind(**{name: get(value) for name, value in given.items()})

    def _pop_size(self) -> Any:
        """The option if it was given, else the size that the search has now or will begin with."""
        if vars(self)["pop_size"] is not None or self._planned_for is None:
            return vars(self)["pop_size"]
        driver = self._driver or self._trial_driver(self._planned_budget())
        return len(self._roster.find(driver, revalued)) or driver.natural_size

    def _set_pop_size(self, size: Any) -> None:
        self.__dict__["pop_size"] = size

    @property
    def n_offsprings(self) -> int | None:
        """About how many evaluations a generation takes."""
        if self.problem is None:
            return None
        if self._driver and self._driver.n_objectives == self.problem.n_obj:
            return self._generation_size(self._driver)
        return self._size_for(self._planned_budget())

    def _size_for(self, budget: int | None) -> int:
        return self._generation_size(self._trial_driver(budget))

    def _generation_size(self, driver: Driver) -> int:
        """In whole waves of the workers, so that a generation's end leaves none idle."""
        size, workers = driver.search.generation_size, get(vars(self).get("workers")) or 1
        return int(size + -size % workers)

    @property
    def opt(self) -> Any:
        """The best individual, or the front. Thinning that is slow, so it waits for a reader."""
        if self._front_is_stale and self._driver and not self._opt_is_unread:
            self._front_is_stale = False
            if self._driver.has_feasible and (front := self._roster.find(self._driver, revalued)):
                self._opt = population_of(front)
        return self._opt

    @opt.setter
    def opt(self, individuals: Any) -> None:
        self._opt, self._front_is_stale = individuals, False

    @property
    def pop(self) -> Any:
        """The individuals that the search holds; the latest ones while it holds none."""
        if self._pop is None and self._driver:
            held = self._roster.find(self._driver, revalued)
            self._pop = population_of(held) if held else self.off
        return self._pop

    @pop.setter
    def pop(self, individuals: Any) -> None:
        self._pop = individuals

    def next(self) -> None:
        self._opt_is_unread = True  # pymoo's `advance` returns it, and its `next` drops it.
        try:
            super().next()
        finally:
            self._opt_is_unread = False

    def result(self) -> Any:
        self._front_is_stale, self._opt_is_unread = self.problem.n_obj > 1, False
        with np.errstate(over="ignore"):  # pymoo adds up the constraints, which may be huge.
            return super().result()

    def infill(self) -> Any:
        """`_infill` has stamped the generation on its individuals, far faster than pymoo would."""
        return self._infill() if self.is_initialized else super().infill()

    def _initialize_infill(self) -> Any:
        if self._driver:  # A second ask before the first tell.
            return self._infill()
        driver = self._start()
        if self.sampling is None or self.x0 is not None:
            first = self._infill()
            return self._initialize_infill() if self._finds_order(first) else first
        first = Initialization(self.sampling, self.repair).do(
            self.problem, driver.natural_size, algorithm=self, random_state=self.random_state
        )
        if self._finds_order(first):
            driver = self._start()
        x = self._space.encode([one.X for one in first])
        if driver.box.is_open and not np.isfinite(x).all():
            raise ValueError(
                f"sampling={self.sampling!r} gives points that are not finite, since the problem "
                "has open sides: give x0 or an array of points instead."
            )
        driver.box.read_inside("sampling", x)
        if driver.box.is_open:
            driver.box.window = window_around(driver.box, x)
            self._start()
        is_new = np.array([not one.evaluated for one in first])
        first = first[~is_new | (is_new.cumsum() <= self._allowance(self._limits()[0]))]
        self._n_proposed += len(first) - int((~is_new).sum())
        return first

    def _finds_order(self, first: Any) -> bool:
        """Whether the repair proves to make orders. If so, the search is to begin anew on them."""
        space = self._space
        if not (self.looks_for_orders and self.repair and isinstance(space, ArraySpace)):
            return False
        if share_items(first.get("X")):
            self._order = order_made_by(self._repaired_rows, space.box)
        if self._order is None:
            return False
        if self.x0 is not None:
            self.x0 = self._repaired_rows(space.read_starts(self.x0))
        self._space, self._driver = space_of(self.problem, self._order), None
        return True

    def _repaired_rows(self, x: Floats) -> Any:
        return self._repaired(new_population(self._space.decode(x), [{} for _ in x])).get("X")

    def _infill(self) -> Any:
        driver = self._driver
        assert driver is not None
        limits = self._limits()
        if limits != self._planned_for:  # The user has changed the termination.
            driver.budget, self._planned_for = self._planned_budget(), limits
        n = min(driver.natural_size, self._allowance(limits[0]))
        if not self.has_generations and (size := self.n_offsprings):
            room = size - len(self._offspring) % size
            n, left = min(n, room), room + (limits[1] - self.n_iter) * size
            if 0 < left < limits[0] - self.evaluator.n_eval:  # A sample has a size of its own.
                driver.budget = driver.nfev + math.ceil(left)
        batch = driver.ask(int(n))
        self._n_proposed += len(batch)
        n_gen, tickets = self.n_iter, batch.tickets.tolist()
        data = [{TICKET: ticket, "n_gen": n_gen, "n_iter": n_gen} for ticket in tickets]
        return self._repaired(new_population(self._space.decode(batch.x), data))

    def _repaired(self, infills: Any) -> Any:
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
        has_bred = self.has_generations and self._driver.search.generation > generation
        return has_bred or self._generation_is_full()

    def _generation_is_full(self) -> bool:
        if self.evaluator.n_eval >= limit(self.termination, "n_max_evals"):
            return True
        return not self.has_generations and len(self._offspring) >= (self.n_offsprings or 0)

    def _post_advance(self) -> None:
        """The end of a generation, at which terminations, output and callbacks read the state."""
        is_sample = self.has_generations or self.sampling is not None
        if self.n_iter == 1 and not is_sample and not self._generation_is_full():
            return  # pymoo takes the first step for a whole generation.
        if self._offspring:
            self.off, self._offspring = population_of(self._offspring), []
        was_unread, self._opt_is_unread = self._opt_is_unread, False
        super()._post_advance()
        self._opt_is_unread = was_unread

    def _set_optimum(self) -> None:
        """pymoo would look for `opt` in `pop` alone."""
        self._front_is_stale = self.problem.n_obj > 1
        if self.save_history and self._driver:
            self._roster.keep_only(self._driver)  # History copies the whole algorithm.

    def _start(self) -> Driver:
        self._clear_counts(self.evaluator.n_eval)
        self._planned_for, self._roster, self._opt_rank = self._limits(), Roster({}), FAILED
        progress = Progress(self.random_state)
        self._driver = self._new_driver(self._space.box, self._planned_budget(), progress)
        return self._driver

    def _new_driver(self, box: Box, budget: int | None, progress: Progress) -> Driver:
        starts = None if self.x0 is None else self._space.read_starts(self.x0)
        return new_driver(self.core_class, self._options(), box, budget, progress, starts)

    def _trial_driver(self, budget: int | None) -> Driver:
        """One that only shows the sizes that go with this budget."""
        progress = Progress(np.random.default_rng(0))
        driver = self._new_driver(self._space.box, budget or DEFAULT_EVALUATIONS, progress)
        if self.problem.n_obj > 1:
            driver.search = driver.search.for_several_objectives()
        return driver

    def _limits(self) -> tuple[float, float]:
        return limit(self.termination, "n_max_evals"), limit(self.termination, "n_max_gen")

    def _planned_budget(self) -> int | None:
        evaluations, generations = self._limits()
        if self._n_before < evaluations:
            evaluations -= self._n_before
        return planned_budget(evaluations, generations, self._size_for)

    def _allowance(self, evaluations: float) -> float:
        """How many more points may be proposed. Unlimited if the user asks on after the end."""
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
        f, g, h = values_of(individuals, self.problem)
        is_single = self.problem.n_obj == 1
        if self.problem.n_constr:
            # pymoo's constraint wrappers keep the settings that are in force in `config`.
            config = vars(self).get("config", individuals[0].config)
            forgiven = 0.0 if is_single else vars(self).get("default_config", config).get("cv_eps")
            driver.set_feasibility(feasibility_of(config, forgiven or 0.0))
        tickets = [one.data.pop(TICKET, NO_TICKET) for one in individuals]
        known = any(ticket is not NO_TICKET for ticket in tickets)
        # Results beyond those that were proposed or evaluated here were paid for elsewhere.
        due = max(self._n_proposed, self.evaluator.n_eval) - self._n_before - driver.nfev
        n_free = len(x) - min(max(due, 0), len(x))
        values = f[:, 0] if is_single else f
        driver.tell(x, np.array(tickets, np.intp) if known else None, values, g, h, n_free)
        # Values set by hand, and the constraint wrappers, leave the evaluator's count behind.
        self.evaluator.n_eval = max(self.evaluator.n_eval, self._n_before + driver.nfev)
        if is_single or self._opt_rank.violation:  # Until there is a front.
            # By the user's tolerances, whatever a constraint wrapper has the search go by.
            config = vars(self).get("default_config", individuals[0].config)
            best, rank = best_of(individuals, x, f, g, h, config)
            if self._opt is None or rank < self._opt_rank:
                self._opt, self._opt_rank = population_of([best]), rank
        self._roster.add(x, f, individuals)
        if self._roster.is_full:
            self._roster.keep_only(driver)
        self._offspring += individuals
        self._pop = None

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
        if self.x0 is not None:
            if sampling is not None and self._order is None:
                raise ValueError("x0 and sampling both give the first points: leave one out.")
            self._space.read_starts(self.x0)
        if self.repair is not None and not callable(self.repair):
            raise ValueError(f"repair={self.repair!r} is not allowed: give a Repair operator.")
