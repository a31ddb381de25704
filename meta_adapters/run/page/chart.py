"""One SVG chart, whose size does not grow with the number of points."""

from collections.abc import Sequence
from html import escape

import numpy as np

from meta_adapters.core.arrays import Bools, Floats, Ints
from meta_adapters.run.page.axis import LOG_SCALE, Axis

SMALL, WIDE = (360, 270), (1100, 340)
PARALLEL, PARALLEL_MARGIN = (1100, 440), 60
TOP, RIGHT, BOTTOM = 8, 14, 42
TITLE_ROOM, CHARACTER_WIDTH = 26, 6.5
MOST_MARKS = 1200  # Of one kind. Nearby points share a mark.
STRIP_HEIGHT, STRIP_GAP, STRIP_BINS = 20, 6, 30


class Chart:
    def __init__(
        self, across: Axis, up: Axis, size: tuple[int, int] = SMALL, strip: bool = False
    ) -> None:
        self._across, self._up, self._size = across, up, size
        labels = [label for _, label in up.ticks()] + ["failed"]
        self._left = round(TITLE_ROOM + CHARACTER_WIDTH * max(map(len, labels)))
        self._top = TOP + strip * (STRIP_HEIGHT + STRIP_GAP)
        self._width, self._height = size[0] - self._left - RIGHT, size[1] - self._top - BOTTOM
        self._parts: list[str] = []
        self._draw_axes()

    def dots(self, kind: str, x: Floats, y: Floats) -> None:
        """`kind` is a class of the page's style. Points beyond the axes are left out."""
        pixels = self._pixels(x, y)
        for cell in range(1, self._size[0]):
            cells = pixels // cell @ [self._size[1], 1]
            pixels = pixels[np.unique(cells, return_index=True)[1]]
            if len(pixels) <= MOST_MARKS:
                break
        self._path(kind, "".join(f"M{across} {up}h0" for across, up in pixels.tolist()))

    def steps(self, kind: str, x: Floats, y: Floats) -> None:
        """A line that holds each value until the next, for increasing x."""
        if len(pixels := self._pixels(x, y)):
            first, last = pixels[0], pixels[np.diff(pixels[:, 0], append=-1) != 0]
            moves = "".join(f"H{across}V{up}" for across, up in last.tolist())
            self._path(kind, f"M{first[0]} {first[1]}{moves}H{self._left + self._width}")

    def level(self, y: float) -> None:
        if 0 <= (share := self._up.share(np.array([y]))[0]) <= 1:
            self._path("level", f"M{self._left} {self._y(share):.0f}h{self._width}")

    def failure_strip(self, x: Floats, failed: Bools) -> None:
        """Above the chart, the share of the evaluations in each bin that failed."""
        bins = np.clip(self._across.share(x) * STRIP_BINS, 0, STRIP_BINS - 1).astype(int)
        counts, width = np.bincount(bins), self._width / STRIP_BINS
        self._text("end", self._left - 5, TOP + STRIP_HEIGHT - 5, "failed")
        for place, n in enumerate(np.bincount(bins[failed]).tolist()):
            if n:
                height = max(2.0, STRIP_HEIGHT * n / counts[place])
                self._parts.append(
                    f'<rect class="share" x="{self._left + place * width:.1f}" '
                    f'y="{TOP + STRIP_HEIGHT - height:.1f}" width="{width - 1:.1f}" '
                    f'height="{height:.1f}"><title>{n:,} of {counts[place]:,} failed</title></rect>'
                )
        self._path("grid", f"M{self._left} {TOP}h{self._width}m0 {STRIP_HEIGHT}H{self._left}")

    def svg(self) -> str:
        return _svg(self._size, f"{self._up.title} against {self._across.title}", self._parts)

    def _pixels(self, x: Floats, y: Floats) -> Ints:
        across, up = self._across.share(x), self._up.share(y)
        seen = (across >= 0) & (across <= 1) & (up >= 0) & (up <= 1)
        pixels = np.column_stack([self._left + self._width * across[seen], self._y(up[seen])])
        return np.asarray(np.rint(pixels), np.intp)

    def _y(self, share: Floats | float) -> Floats | float:
        return self._top + self._height * (1 - share)

    def _draw_axes(self) -> None:
        left, bottom, grid = self._left, self._top + self._height, ""
        for share, label in self._across.ticks():
            grid += f"M{(x := left + self._width * share):.0f} {self._top}V{bottom}"
            self._text("middle", x, bottom + 15, label)
        for share, label in self._up.ticks():
            grid += f"M{left} {(y := float(self._y(share))):.0f}h{self._width}"
            self._text("end", left - 5, y + 4, label)
        self._path("grid", grid)
        self._path("frame", f"M{left} {self._top}V{bottom}h{self._width}")
        title = _cut(self._across.title, self._width)
        self._text("title", left + self._width / 2, bottom + 34, title)
        self._parts.append('<g transform="rotate(-90)">')
        self._text("title", -self._top - self._height / 2, 13, _cut(self._up.title, self._height))
        self._parts.append("</g>")

    def _path(self, kind: str, moves: str) -> None:
        if moves:
            self._parts.append(f'<path class="{kind}" d="{moves}"/>')

    def _text(self, kind: str, x: float, y: float, text: str) -> None:
        self._parts.append(_text(kind, x, y, text))


def parallel_coordinates(axes: Sequence[Axis], values: Floats, titles: Sequence[str]) -> str:
    """An upright axis for each column, and a line for each row, coloured by its first value."""
    (width, height), top = PARALLEL, 2 * TOP
    across = np.linspace(PARALLEL_MARGIN, width - PARALLEL_MARGIN, len(axes))
    shares = np.column_stack([axis.share(v) for axis, v in zip(axes, values.T, strict=True)])
    bottom, parts = height - BOTTOM, []
    ups = bottom - (bottom - top) * shares
    for share, row, title in zip(shares[:, 0], ups, titles, strict=True):
        points = " ".join(f"{x:.0f} {y:.0f}" for x, y in zip(across, row, strict=True))
        colour = f"color-mix(in oklab, var(--ok) {100 * share:.0f}%, var(--best))"
        parts.append(
            f'<path class="line" style="--colour:{colour}" d="M{points}">'
            f"<title>{escape(title)}</title></path>"
        )
    for x, axis in zip(across, axes, strict=True):
        parts.append(f'<path class="frame" d="M{x:.0f} {top}V{bottom}"/>')
        for share, label in axis.ticks():
            parts.append(_text("end halo", x - 4, bottom - (bottom - top) * share + 4, label))
        name, scale, _ = axis.title.partition(LOG_SCALE)
        name = _cut(name, width // len(axes) - TITLE_ROOM)
        parts += [_text("title", x, bottom + 18, name), _text("middle", x, bottom + 32, scale)]
    return _svg(PARALLEL, "Parallel coordinates of the objectives", parts)


def _svg(size: tuple[int, int], label: str, parts: list[str]) -> str:
    return (
        f'<svg viewBox="0 0 {size[0]} {size[1]}" role="img" aria-label="{escape(label)}">'
        f"{''.join(parts)}</svg>"
    )


def _text(kind: str, x: float, y: float, text: str) -> str:
    return f'<text class="{kind}" x="{x:.0f}" y="{y:.0f}">{escape(text)}</text>'


def _cut(title: str, pixels: int) -> str:
    """A long title loses its middle: its ends name the column and the scale."""
    half = int((pixels + TITLE_ROOM) / CHARACTER_WIDTH / 2)
    return title if len(title) <= 2 * half else f"{title[:half]}…{title[-half:]}"
