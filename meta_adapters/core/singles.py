"""Serves a caller that takes one point at a time, at the cost of one batch a round."""

from collections.abc import Callable, Container, Sequence
from typing import Any, Generic, TypeAlias, TypeVar

import numpy as np

from meta_adapters.core.arrays import Floats, Rng
from meta_adapters.core.batch import NONE, Batch
from meta_adapters.core.driver import Driver

Ticket: TypeAlias = tuple[int, int, int]
Loss: TypeAlias = float | Sequence[float]
NO_TICKET: Ticket = (NONE, NONE, NONE)
Proposal = TypeVar("Proposal")
Point = TypeVar("Point")


class Singles(Generic[Proposal, Point]):
    """Decodes a round's points together, and holds results back until they could end it.

    The search is the same as if each result were told at once.
    """

    def __init__(
        self,
        driver: Driver,
        decode: Callable[[Floats], Sequence[Proposal]],
        encode: Callable[[Sequence[Point]], Floats],
    ) -> None:
        self.driver = driver
        self._decode, self._encode = decode, encode
        self._waiting: list[tuple[Ticket, Point, Loss, Sequence[float]]] = []
        self._needed = 0
        self._round = NONE
        self._open: dict[tuple[int, int], tuple[Ticket, Proposal]] | None = None

    def first_open(self, taken: Container[tuple[int, int]] = ()) -> tuple[Ticket, Proposal] | None:
        """The first point of the round that has no result and whose (round, slot) is not taken."""
        if self._open is None:
            self._open = self._open_pairs()
            for ticket, *_ in self._waiting:
                self._open.pop(ticket[:2], None)
        for place, pair in self._open.items():
            if place not in taken:
                return pair
        return None

    def spare(self, rng: Rng | None = None) -> tuple[Ticket, Proposal]:
        return self._pairs(self.driver.spare_batch(1, rng))[0]

    def hand_out(self) -> tuple[Ticket, Proposal]:
        pair = self.first_open() or self.spare()
        self._close(pair[0])
        return pair

    def report(self, ticket: Ticket, point: Point, f: Loss, g: Sequence[float]) -> None:
        if not self._waiting:
            self._needed = self.driver.results_needed
        self._waiting.append((ticket, point, f, g))
        self._close(ticket)
        if len(self._waiting) >= self._needed:
            self.flush()

    def reject(self, ticket: Ticket, point: Point) -> None:
        self.flush()
        self.driver.reject(self._encode([point]), np.array([ticket], np.intp))
        self.flush()

    def flush(self) -> Driver:
        """Tell the driver what is waiting, and return it."""
        if self._waiting:
            tickets, points, f, g = zip(*self._waiting, strict=True)
            self._waiting = []
            x = self._encode(points)
            values = np.array(f) if set(map(type, f)) == {float} else f  # Read far sooner.
            self.driver.tell(x, np.array(tickets, np.intp), values, g if len(g[0]) else None)
        if self.driver.round_number != self._round:
            self._open = None
        return self.driver

    def to_plain(self) -> dict[str, Any]:
        return {"waiting": self._waiting, "open": None if self._open is None else list(self._open)}

    def restore(self, waiting: list[Any], still_open: list[tuple[int, int]] | None) -> None:
        if still_open is not None:
            pairs = self._open_pairs()
            self._open = {place: pairs[place] for place in still_open}
        for result in waiting:
            self.report(*result)

    def _open_pairs(self) -> dict[tuple[int, int], tuple[Ticket, Proposal]]:
        self._round = self.driver.round_number
        return {pair[0][:2]: pair for pair in self._pairs(self.driver.open_batch())}

    def _close(self, ticket: Ticket) -> None:
        if self._open:
            self._open.pop(ticket[:2], None)

    def _pairs(self, batch: Batch) -> list[tuple[Ticket, Proposal]]:
        return list(zip(map(tuple, batch.tickets.tolist()), self._decode(batch.x), strict=True))
