"""Maps a nevergrad parametrization to a box.

Each Data parameter is a leaf. Its variables are its values just after its bounds apply: the
exponent of a Log, and whole numbers for integers and choices.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from nevergrad.parametrization import _datalayers as layers
from nevergrad.parametrization._layering import Int
from nevergrad.parametrization.data import Data
from nevergrad.parametrization.helpers import list_data

from meta_adapters.core.arrays import Floats
from meta_adapters.core.variables import Variables, variables_from

CERTAIN_LOGIT = 50.0  # Any other option then has probability e^−50.
SQUASHING = ("arctan", "tanh", "gaussian")
ROUND_OFF = 1e-10  # Of a range.
SQUASH_MARGIN = 1e-9  # A squashing bound is reached only at infinity.


class Space(Variables):
    def __init__(self, parametrization: Any, centred: bool) -> None:
        self.parametrization = parametrization
        self._leaves = leaves = [_leaf_of(data) for data in list_data(parametrization)]
        ends = np.cumsum([0, *(len(leaf.variables) for leaf in leaves)]).tolist()
        self._parts = list(map(slice, ends, ends[1:]))
        variables = [variable for leaf in leaves for variable in leaf.variables]
        super().__init__(variables, centred=centred)
        self._start = [variable.start for variable in variables]

    def starts(self) -> Floats | None:
        """The initial value, unless it is the default, the middle of the bounds."""
        first = self.box.repair(self.to_box([self._start]))
        box = self.box
        middle = box.lower + np.where(box.integer, box.width // 2, box.width / 2)
        off_centre = ~box.categorical & (
            np.abs(first - middle) > ROUND_OFF * box.width + box.integer
        )
        return first if self.has_open_sides or off_centre.any() else None

    def decode(self, x: Floats) -> list[tuple[Floats, ...]]:
        """For each row of x: the row, then the array that each leaf is to store."""
        values = self.from_box(x)
        pairs = zip(self._leaves, self._parts, strict=True)
        return list(zip(x, *(leaf.raw(values[:, part]) for leaf, part in pairs), strict=True))

    def candidate(self, arrays: Sequence[Floats]) -> Any:
        # set_standardized_data would do the same, at a fifth of the cost of an evaluation.
        child = self.parametrization.spawn_child()
        leaves = [child] if isinstance(child, Data) else list_data(child)
        for data, array in zip(leaves, arrays, strict=True):
            del data.value
            data._value = array.copy()
        return child

    def point(self, candidate: Any) -> Floats:
        x = self.to_box([self.values(candidate)])[0]
        inside = self.box.repair(x)
        return np.where(
            np.abs(x - inside) < ROUND_OFF * self.box.width, inside, x
        )  # Round-off is not outside.

    def values(self, candidate: Any) -> Floats:
        pairs = zip(self._leaves, list_data(candidate), strict=True)
        return np.concatenate([leaf.read(data) for leaf, data in pairs])


class NumericLeaf:
    def __init__(self, data: Any) -> None:
        self.shape = data._value.shape
        operations = layers.Operation.filter_from(data)
        is_bounded = bool(operations) and isinstance(operations[0], layers.BoundLayer)
        bound: Any = operations[0] if is_bounded else None
        lower, upper = bound.bounds if bound else (None, None)
        self.lower = self._flat(-np.inf if lower is None else lower)
        self.upper = self._flat(np.inf if upper is None else upper)
        self._squash = bound._transform if getattr(bound, "_method", "") in SQUASHING else None
        if self._squash is not None:
            margin = SQUASH_MARGIN * (self.upper - self.lower)
            self._inner = (self.lower + margin, self.upper - margin)

        # An integer stays one through offsets only; a TransitionChoice has an offset of −0.5.
        rest = operations[1:] if bound else operations
        casts = Int.filter_from(data)
        self.integer = bool(casts) and all(isinstance(step, layers.Add) for step in rest)
        self._offset = self._flat(sum(step._offset for step in rest) if self.integer else 0.0)
        self.lower, self.upper = self.lower + self._offset, self.upper + self._offset
        self.integer &= bool((np.ceil(self.lower) <= np.floor(self.upper)).all())
        if self.integer:
            self.lower, self.upper = np.ceil(self.lower), np.floor(self.upper)
        start, scale = self.read(data), self._flat(data.sigma.value)
        self.variables = variables_from(
            low=self.lower, high=self.upper, integer=self.integer, start=start, scale=scale
        )

    def _flat(self, value: Any) -> Floats:
        return np.broadcast_to(np.asarray(value, dtype=float), self.shape).ravel()

    def read(self, data: Any) -> Floats:
        raw = data._value if self._squash is None else self._squash.forward(data._value)
        values: Floats = np.ravel(raw) + self._offset
        return np.clip(np.rint(values), self.lower, self.upper) if self.integer else values

    def raw(self, values: Floats) -> Floats:
        """For each row of values, the array that the parameter stores."""
        raw = (values - self._offset).reshape(-1, *self.shape)
        if self._squash is None:
            return raw
        lower, upper = (side.reshape(self.shape) for side in self._inner)
        return np.array([self._squash.backward(row) for row in np.clip(raw, lower, upper)])


class SoftmaxLeaf:
    """The indices of a Choice: one coordinate per pick, not one logit per option."""

    def __init__(self, data: Any) -> None:
        self._options = count = data._value.shape[1]
        # Not `read`, which would sample before the user has set the seed.
        start = data._value.argmax(axis=1)
        self.variables = variables_from(low=0, high=count - 1, categorical=True, start=start)

    def read(self, data: Any) -> Floats:
        return np.array(data.value, dtype=float).ravel()

    def raw(self, values: Floats) -> Floats:
        logits: Floats = CERTAIN_LOGIT * (np.arange(self._options) == values[..., None])
        return logits


def _leaf_of(data: Any) -> NumericLeaf | SoftmaxLeaf:
    is_softmax = any(isinstance(layer, layers.SoftmaxSampling) for layer in data._layers)
    return SoftmaxLeaf(data) if is_softmax else NumericLeaf(data)
