"""One SVG chart, whose size does not grow with the number of points."""

from html import escape

import numpy as np

from meta_adapters.core.arrays import Bools, Floats, Ints
from meta_adapters.run.page.axis import Axis

SMALL, WIDE = (360, 270), (1100, 340)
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
        label = escape(f"{self._up.title} against {self._across.title}")
        return (
            f'<svg viewBox="0 0 {self._size[0]} {self._size[1]}" role="img" aria-label="{label}">'
            f"{''.join(self._parts)}</svg>"
        )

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
        self._text("title", left + self._width / 2, bottom + 34, _cut(self._across, self._width))
        self._parts.append('<g transform="rotate(-90)">')
        self._text("title", -self._top - self._height / 2, 13, _cut(self._up, self._height))
        self._parts.append("</g>")

    def _path(self, kind: str, moves: str) -> None:
        if moves:
            self._parts.append(f'<path class="{kind}" d="{moves}"/>')

    def _text(self, kind: str, x: float, y: float, text: str) -> None:
        self._parts.append(f'<text class="{kind}" x="{x:.0f}" y="{y:.0f}">{escape(text)}</text>')


def _cut(axis: Axis, pixels: int) -> str:
    """A long title loses its middle: its ends name the column and the scale."""
    half = int((pixels + TITLE_ROOM) / CHARACTER_WIDTH / 2)
    return (
        axis.title if len(axis.title) <= 2 * half else f"{axis.title[:half]}…{axis.title[-half:]}"
    )
