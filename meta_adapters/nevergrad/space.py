"""Maps a nevergrad parametrization to a box.

Each Data parameter is a leaf. Its variables are its values just after its bounds apply: the
exponent of a Log, and whole numbers for integers and choices.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from nevergrad.parametrization.choice import BaseChoice
from nevergrad.parametrization.data import Data
from nevergrad.parametrization.helpers import flatten, list_data

from meta_adapters.core.arrays import Floats
from meta_adapters.core.variables import OPEN_REACH, Variables, variables_from
from meta_adapters.nevergrad.internals import Layers, store, stored

CERTAIN_LOGIT = 50.0  # Any other option then has probability e^−50.
ROUND_OFF = 1e-10  # Of a range.
FINE_SIGMA = 0.1  # Of a range. nevergrad's own choice is a sixth.
SQUASH_MARGIN = 1e-9  # A squashing bound is reached only at infinity.
STEPS = 20  # Drawn at once, since a small one leaves integers as they are.
POWER_ERROR = 4 * np.finfo(float).eps  # Of a logarithm and then a power.


class Space(Variables):
    def __init__(self, parametrization: Any, centred: bool) -> None:
        self.parametrization = parametrization
        self._leaves = leaves = [_leaf_of(data) for data in list_data(parametrization)]
        ends = np.cumsum([0, *(len(leaf.variables) for leaf in leaves)]).tolist()
        self._parts = list(map(slice, ends, ends[1:]))
        variables = [variable for leaf in leaves for variable in leaf.variables]
        self._sigmas = np.array([variable.scale for variable in variables])
        super().__init__(variables, centred=centred)
        self._start = [variable.start for variable in variables]
        # Whether a candidate's value needs no first read, which settles choices and later bounds.
        self.is_plain = isinstance(parametrization, Data) and Layers(parametrization).is_plain

    def fit_box(self, sides: Floats) -> None:
        """An option's parameters count only while their Choice picks that option."""
        super().fit_box(sides)
        box, steps = self.box, self._sigmas / self._unit
        # A sigma of 1 is the default, and an open side's window already follows its sigma.
        is_fine = (self._sigmas != 1) & (steps < FINE_SIGMA * box.width) & np.isfinite(box.width)
        if (is_fine & ~box.integer).any():
            box.steps = np.where(is_fine, steps, np.inf)
        leaf = 0  # A Choice comes before its options' leaves, and its index after them.
        for _, node in flatten(self.parametrization):
            leaf += isinstance(node, Data)
            if not isinstance(node, BaseChoice) or len(stored(node.indices)) > 1:
                continue
            owners = [k for k, option in enumerate(node.choices) for _ in list_data(option)]
            parent = self._parts[leaf + len(owners)].start
            for owner, part in zip(owners, self._parts[leaf:], strict=False):
                rule = parent, (*range(owner), *range(owner + 1, len(node)))
                self.box.switches |= dict.fromkeys(range(part.start, part.stop), rule)

    def starts(self) -> Floats | None:
        """The initial value, unless it and sigma are the defaults that go with the bounds."""
        first, box = self.box.repair(self.to_box([self._start])), self.box
        if box.is_open or box.steps is not None:
            return first
        middle = box.lower + np.where(box.integer, box.width // 2, box.width / 2)
        off_centre = np.abs(first - middle) > ROUND_OFF * box.width + box.integer
        return first if (off_centre & ~box.categorical).any() else None

    def near(self, candidate: Any, decades: float) -> Floats:
        """A step from the candidate, or else from the start, of sigma times up to 10^±decades."""
        box, rng = self.box, self.parametrization.random_state
        centre = self.to_box([self._start])[0] if candidate is None else self.point(candidate)
        centre = box.repair(centre)
        sigma = self._widths() / (2 * OPEN_REACH)
        sizes = 10 ** rng.uniform(-decades, decades, (STEPS, 1))
        x = box.repair(centre + sizes * sigma * rng.standard_normal((STEPS, box.dim)))
        return x[(x != centre).any(axis=1).argmax(), None]

    def decode(self, x: Floats) -> list[tuple[Floats, ...]]:
        """For each row of x: the row, then the array that each leaf is to store."""
        values = self.from_box(x)
        pairs = zip(self._leaves, self._parts, strict=True)
        return list(zip(x, *(leaf.raw(values[:, part]) for leaf, part in pairs), strict=True))

    def candidate(self, arrays: Sequence[Floats]) -> Any:
        child = self.parametrization.spawn_child()
        leaves = [child] if isinstance(child, Data) else list_data(child)
        for data, array in zip(leaves, arrays, strict=True):
            store(data, array.copy())
        return child

    def point(self, candidate: Any) -> Floats:
        pairs = zip(self._leaves, list_data(candidate), strict=True)
        x = self.to_box([np.concatenate([leaf.read(data) for leaf, data in pairs])])[0]
        inside = self.box.repair(x)
        return np.where(np.abs(x - inside) < ROUND_OFF * self._widths(), inside, x)

    def _widths(self) -> Floats:
        """Of the box, or with open sides of the first window."""
        sides = self.box.sides if self.box.window is None else self.box.window
        return sides[:, 1] - sides[:, 0]


class NumericLeaf:
    def __init__(self, data: Any, layers: Layers) -> None:
        self.shape = stored(data).shape
        lower, upper = layers.bounds
        self.lower = self._flat(-np.inf if lower is None else lower)
        self.upper = self._flat(np.inf if upper is None else upper)
        self._squash, self._inner = layers.squash, None
        if self._squash is not None:
            margin = SQUASH_MARGIN * (self.upper - self.lower)
            self._inner = (self.lower + margin, self.upper - margin)
        elif layers.log_base:  # Round-off must not take a Log past its bounds.
            sizes = np.nan_to_num(np.abs([self.lower, self.upper]), posinf=0.0)
            margins = POWER_ERROR * (sizes + 1 / layers.log_base)
            self._inner = (self.lower + margins[0], self.upper - margins[1])

        self.integer, self._offset = layers.is_integer, self._flat(layers.offset)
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
        raw = stored(data) if self._squash is None else self._squash.forward(stored(data))
        values: Floats = np.ravel(raw) + self._offset
        return np.clip(np.rint(values), self.lower, self.upper) if self.integer else values

    def raw(self, values: Floats) -> Floats:
        """For each row of values, the array that the parameter stores."""
        raw = values - self._offset
        if self._inner is not None:
            raw = np.clip(raw, *self._inner)
        raw = raw.reshape(-1, *self.shape)
        return raw if self._squash is None else np.array(list(map(self._squash.backward, raw)))


class SoftmaxLeaf:
    """The indices of a Choice: one coordinate per pick, not one logit per option."""

    def __init__(self, data: Any) -> None:
        self._options = count = stored(data).shape[1]
        # Not `read`, which would sample before the user has set the seed.
        start = stored(data).argmax(axis=1)
        self.variables = variables_from(low=0, high=count - 1, categorical=True, start=start)

    def read(self, data: Any) -> Floats:
        return np.array(data.value, dtype=float).ravel()

    def raw(self, values: Floats) -> Floats:
        logits: Floats = CERTAIN_LOGIT * (np.arange(self._options) == values[..., None])
        return logits


def _leaf_of(data: Any) -> NumericLeaf | SoftmaxLeaf:
    layers = Layers(data)
    return SoftmaxLeaf(data) if layers.is_softmax else NumericLeaf(data, layers)
