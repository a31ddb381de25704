"""Prism's public class and its options."""

from typing import Annotated, Any

from meta_adapters.algorithms.prism.portfolio import STRATEGIES
from meta_adapters.algorithms.prism.search import Executor
from meta_adapters.core.checks import MAX_POP_SIZE, check_batch_size, check_choice
from meta_adapters.core.optimizer import Optimizer
from meta_adapters.core.options import Between, Options, configurable
from meta_adapters.core.search import Context


@configurable
class PrismOptions(Options):
    """Options, none of them needed:
    workers: How many evaluations run at once. Natural batches are multiples of it. Without
        this hint, Prism counts the evaluations that are in flight.
    pop_size: The population of its evolutionary strategies, in place of its own choice.
    without: A strategy, or several, to leave out: "subspace", "axes", "quadratic", "descent",
        "covariance", "differential", "annealing", "surrogate" or "evolution".
    """

    pop_size: Annotated[int | None, Between(4, MAX_POP_SIZE)] = None
    without: str | tuple[str, ...] = ()
    workers: Annotated[int | None, Between(1)] = None

    def _check_options(self) -> None:
        super()._check_options()
        for name in self._left_out():
            check_choice("without", name, STRATEGIES)

    def _left_out(self) -> tuple[str, ...]:
        given: Any = self.without
        return tuple(given) if isinstance(given, tuple | list | set) else (given,)


def _search(options: PrismOptions, context: Context) -> Executor:
    check_batch_size(f"pop_size={options.pop_size}", options.pop_size or 1, context.space.dim)
    check_batch_size(f"workers={options.workers}", options.workers or 1, context.space.dim)
    return Executor(context, options.workers, options.pop_size, options._left_out())


@configurable
class Prism(PrismOptions, Optimizer):
    """Our own optimizer, which chooses its course from the problem and from what it observes."""

    options_class = PrismOptions
    search_class = staticmethod(_search)
    revision = 4
    open_sides = True
    takes_several_objectives = True
    centred = False  # It reads scales from the bounds and from the size of values.
