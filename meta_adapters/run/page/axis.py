"""An axis that suits its values: linear, logarithmic, or logarithmic on both sides of zero."""

import math

import numpy as np

from meta_adapters.core.arrays import Floats

LARGEST = 1e300  # Differences of such values stay finite.
SAMPLE = 20_000  # Values that are enough to choose a scale by.
SQUASHED = 0.01  # A median this small a share of the largest value is lost on a linear axis.
MANY_DECADES, DECADE_SHARE = 5, 0.02  # Uniform values put this share in two decades only.
MOST_DECADES = 16  # On each side of zero.
MOST_TICKS = 6
MOST_LABELS, LONGEST_LABEL, LABEL_CHARACTERS = 8, 16, 46  # The last is for a whole axis.
MARGIN = 0.04
LOG_SCALE = " (log scale)"


class Axis:
    """Shows the values less `origin`."""

    def __init__(self, title: str, values: Floats, origin: float = 0.0, even: bool = False) -> None:
        self.origin = origin
        values = self._shifted(values[np.isfinite(values)])
        low, high = (values.min(), values.max()) if len(values) else (0.0, 1.0)
        sizes = _sizes(values)
        self._finest = 1.0 if (values == np.rint(values)).all() else 1 / LARGEST
        self.is_linear = even or not spans_decades(values)
        # Within this of zero, an axis that has to show zero is linear.
        self._core = 0.0
        if not self.is_linear and low <= 0:
            self._core = max(np.quantile(sizes, DECADE_SHARE), sizes.max() / 10.0**MOST_DECADES)
        self.title = title if self.is_linear else title + LOG_SCALE
        low, high = self._warp(np.array([low, high]))
        margin = MARGIN * (high - low) or MARGIN * abs(low) or 1.0
        self._low, self._high = low - margin, high + margin

    def share(self, values: Floats) -> Floats:
        """Where each value lies, from 0 to 1. Infinities lie at the ends."""
        shares = (self._warp(self._shifted(values)) - self._low) / (self._high - self._low)
        return np.where(np.isinf(values), values > 0, shares)

    def ticks(self) -> list[tuple[float, str]]:
        ticks = self._even_ticks() if self.is_linear else self._decade_ticks()
        shares = (self._warp(np.array(ticks)) - self._low) / (self._high - self._low)
        digits = next(
            (n for n in range(4, 17) if len({f"{t:.{n}g}" for t in ticks}) == len(ticks)), 17
        )
        return [(s, _label(t, digits)) for s, t in zip(shares, ticks, strict=True) if 0 <= s <= 1]

    def _shifted(self, values: Floats) -> Floats:
        return np.clip(values, -LARGEST, LARGEST) - self.origin

    @np.errstate(all="ignore")
    def _warp(self, values: Floats) -> Floats:
        if self.is_linear:
            return values
        if self._core:
            decades = np.log10(np.abs(values) + self._core) - math.log10(self._core)
            return np.asarray(np.sign(values) * decades)
        return np.log10(values)

    def _even_ticks(self) -> list[float]:
        least = max((self._high - self._low) / MOST_TICKS, math.ulp(self._high), self._finest)
        power = 10.0 ** math.floor(math.log10(least))
        step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
        first = math.ceil(self._low / step)
        ticks = [(first + i) * step for i in range(MOST_TICKS + 1)]
        # Long labels need the room of two.
        return ticks[::3] if len({f"{tick:.5g}" for tick in ticks}) < len(ticks) else ticks

    def _decade_ticks(self) -> list[float]:
        step = math.ceil((self._high - self._low) / MOST_TICKS)
        if not self._core:
            powers = range(math.ceil(self._low / step) * step, math.floor(self._high) + 1, step)
            return [10.0**power for power in powers if abs(power) <= math.log10(LARGEST)]
        first = math.ceil(math.log10(self._core) + 0.8 * step)
        powers = range(first, min(first + step * MOST_TICKS, round(math.log10(LARGEST))), step)
        return [0.0, *(sign * 10.0**power for power in powers for sign in (-1, 1))]


class LabelAxis(Axis):
    """Shows the indices of a choice's labels."""

    def __init__(self, title: str, labels: list[str]) -> None:
        super().__init__(title, np.array([-0.4, len(labels) - 0.6]), even=True)
        self._labels = labels

    def ticks(self) -> list[tuple[float, str]]:
        shown = np.arange(0, len(self._labels), math.ceil(len(self._labels) / MOST_LABELS))
        room = min(LONGEST_LABEL, LABEL_CHARACTERS // len(shown) - 1)
        labels = (self._labels[index] for index in shown)
        cut = (text if len(text) <= room else f"{text[: room - 1]}…" for text in labels)
        return list(zip(self.share(shown.astype(float)).tolist(), cut, strict=True))


def spans_decades(values: Floats) -> bool:
    if not len(sizes := _sizes(values)):
        return False
    counts = np.unique(np.floor(np.log10(sizes)), return_counts=True)[1]
    is_spread = np.count_nonzero(counts >= DECADE_SHARE * len(sizes)) >= MANY_DECADES
    return bool(is_spread or np.median(sizes) < SQUASHED * np.abs(values).max())


def _sizes(values: Floats) -> Floats:
    sizes = np.abs(values[values != 0])
    return np.asarray(sizes[:: 1 + len(sizes) // SAMPLE])


def _label(tick: float, digits: int) -> str:
    mantissa, _, power = f"{tick + 0.0:.{max(digits, 5)}g}".partition("e")
    return (f"{mantissa}e{int(power)}" if power else mantissa).replace("-", "−")
