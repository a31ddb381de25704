"""Problems whose variables are one order: declared by the sampling, or made by a repair."""

import reprlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from pymoo.operators.sampling.rnd import PermutationRandomSampling

from meta_adapters.core.arrays import Floats
from meta_adapters.core.box import Box, inverse
from meta_adapters.core.variables import Variables, order_variables

PROBES = 8  # With three items or more, so many random points are not all orders by chance.
FEWEST_ITEMS = 3


class Order(NamedTuple):
    """Every point holds each of `items` once. A repair may need other keys to make that point."""

    items: Any
    is_inverted: bool = False  # The repair sorts, as `argsort` does, where others rank.
    is_descending: bool = False


class OrderSpace(Variables):
    """The bounds are ignored, as by pymoo's own operators: its examples state wrong ones."""

    def __init__(self, order: Order) -> None:
        self.order = order
        super().__init__(order_variables(len(order.items)), centred=False)

    def decode(self, x: Floats) -> Sequence[Any]:
        items, is_inverted, is_descending = self.order
        places = x.astype(np.intp) if is_inverted else inverse(x)
        return list(items[~places if is_descending else places])

    def encode(self, values: Sequence[Any], name: str = "X") -> Floats:
        rows = self.box.read_points(name, values)
        if (is_wrong := (np.sort(rows) != self.order.items).any(axis=1)).any():
            raise ValueError(
                f"{name}={reprlib.repr(rows[is_wrong.argmax()].tolist())} is not an order: "
                f"give each of {reprlib.repr(self.order.items.tolist())} once."
            )
        return self.to_box(self.order.items.searchsorted(rows))

    def read_starts(self, x0: Any) -> Floats:
        return self.encode(x0, "x0")


def declared_order(problem: Any, sampling: Any) -> Order | None:
    if not isinstance(sampling, PermutationRandomSampling):
        return None
    if getattr(problem, "vars", None) or problem.n_var < 1:
        raise ValueError(
            "sampling=PermutationRandomSampling() makes all variables one order: give the "
            "problem n_var, the number of items, and no vars."
        )
    return Order(np.arange(problem.n_var))


def share_items(rows: Any) -> bool:
    """Whether the rows are orders of the same distinct items."""
    items = np.sort(rows)
    is_distinct = items.shape[1] >= FEWEST_ITEMS and (items[0, :-1] < items[0, 1:]).all()
    return bool(is_distinct and (items == items[0]).all())


def order_made_by(repair: Callable[[Any], Any], box: Box) -> Order | None:
    """If the repair turns any point into an order, the keys from which it makes a chosen one."""
    if box.is_open:
        return None
    made = repair(box.repair(box.sample(PROBES, np.random.default_rng(0))))
    if not share_items(made):
        return None
    for is_inverted, is_descending in np.ndindex(2, 2):
        space = OrderSpace(Order(np.sort(made[0]), bool(is_inverted), bool(is_descending)))
        if np.array_equal(repair(np.array(space.decode(space.encode(made)))), made):
            return space.order
    return None
