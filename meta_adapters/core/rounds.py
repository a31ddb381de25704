"""Rounds: a search plans some points, and learns once enough results have come in."""

import functools

import numpy as np

from meta_adapters.core.arrays import Bools, Floats, Ints
from meta_adapters.core.batch import NONE, Batch
from meta_adapters.core.points import Points
from meta_adapters.core.search import Plan, Told


def no_tickets(n: int) -> Ints:
    return np.full((n, 3), NONE, np.intp)


@functools.lru_cache(maxsize=64)
def _blank_round(size: int) -> tuple[Ints, Ints, Bools]:
    """Tickets with slots alone, the slots, and none answered. All rounds of a size share these."""
    slots, answered = np.arange(size, dtype=np.intp), np.zeros(size, bool)
    slots.flags.writeable = answered.flags.writeable = False
    return slots.repeat(3).reshape(size, 3), slots, answered


class Round:
    """Hands out a plan's slots and collects results."""

    def __init__(self, number: int, plan: Plan) -> None:
        self.number = number
        self.plan = plan
        self.size = size = len(plan.x)
        tickets, self.slots, self.answered = _blank_round(size)
        self.tickets = tickets = tickets.copy()
        tickets[:, 0], tickets[:, 2] = number, plan.member
        self.handed = 0
        self.n_planned = 0
        self.n_extra = 0
        self.parts: list[tuple[Points, Ints, Ints]] = []

    def filled(self, n: int) -> int:
        """The size of a natural batch that has n of the plan's points."""
        n = n or self.size
        return n + -n % self.plan.multiple

    def hand_out(self, n: int | None) -> Batch:
        """Up to n of the slots that are neither out nor answered; all of them for None."""
        start = self.handed
        if not (start or self.n_planned) and (n is None or n >= self.size):
            self.handed = self.size
            return Batch(self.plan.x.copy(), self.tickets.copy())
        free = start + (~self.answered[start:]).nonzero()[0][:n]
        if len(free):
            self.handed = int(free[-1]) + 1
        return Batch(self.plan.x.take(free, axis=0), self.tickets.take(free, axis=0))

    def recognise(self, x: Floats) -> Ints:
        """Tickets for bare points: those equal to an open slot get its ticket."""
        tickets = no_tickets(len(x))
        slots: dict[bytes, list[int]] = {}
        for slot in np.flatnonzero(~self.answered).tolist():
            slots.setdefault(self.plan.x[slot].tobytes(), []).append(slot)
        for row, point in enumerate(x):
            if matches := slots.get(point.tobytes()):
                tickets[row] = self.tickets[matches.pop(0)]
        return tickets

    def is_exactly(self, tickets: Ints) -> bool:
        return not self.parts and tickets.tobytes() == self.tickets.tobytes()

    def collect(self, points: Points, tickets: Ints) -> None:
        slot, self.answered = np.full(len(points), NONE, np.intp), self.answered.copy()
        for row, (number, claimed, _) in enumerate(tickets.tolist()):
            if number == self.number and 0 <= claimed < self.size and not self.answered[claimed]:
                self.answered[claimed] = True
                slot[row] = claimed
                self.n_planned += 1
            else:
                self.n_extra += 1
        self.parts.append((points, slot, tickets.copy()))

    def results_needed(self, patience: int) -> int:
        """`patience` is how many extras a strict round takes in before it gives up waiting."""
        if self.plan.strict:
            patience = max(patience, self.plan.patience, self.size)
            return min(self.size - self.n_planned, patience - self.n_extra)
        return self.size - self.n_planned - self.n_extra

    def held(self) -> list[Points]:
        return [part[0] for part in self.parts]

    def results(self) -> Told:
        points, slots, parts = zip(*self.parts, strict=True)
        slot = np.concatenate(slots)
        order = np.where(slot == NONE, self.size, slot).argsort(kind="stable")
        number, _, member = np.concatenate(parts)[order].T
        return Told(
            Points.join(points)[order],
            member,
            slot[order[: self.n_planned]],
            whole=self.n_planned == self.size and not self.n_extra,
            age=np.where(number == NONE, NONE, self.number - number),
        )
