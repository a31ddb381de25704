"""Rebuilds the core's search from a study's history.

The core's state depends only on its seed and on the results told, in order. Every process
tells the same records in the same order, so all hold the same search without storing it.
"""

import copy
import functools
import hashlib
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from meta_adapters.core.arrays import Floats
from meta_adapters.core.box import Box
from meta_adapters.core.driver import Driver
from meta_adapters.core.rounds import no_tickets
from meta_adapters.core.singles import NO_TICKET, Loss, Singles, Ticket
from meta_adapters.optuna.history import History, Record, Values
from meta_adapters.optuna.space import Space

SNAPSHOT_EVERY = 32


class Settings(NamedTuple):
    """What a sampler gives each of its searches."""

    search: str  # The algorithm and its options, as text.
    stream: str  # Those of them that seed its generator.
    seed: int
    make_core: Callable[[Box, int], Driver]


def digest(text: str) -> str:
    return hashlib.blake2b(text.encode(errors="backslashreplace"), digest_size=6).hexdigest()


class Replay:
    """One search: an algorithm with its options, on one space.

    Trials that come before the search's own first are its warm start, told all at once.
    That first trial also gives the seed, which workers that were seeded differently adopt.
    """

    def __init__(self, history: History, space: Space, settings: Settings) -> None:
        self.history = history
        self.space = space
        *texts, self.seed, self._make_core = settings
        self.search, self._stream = (digest(text + space.describe()) for text in texts)
        self._snapshots: list[tuple[int, Driver]] | None = None
        self._told = 0
        self._has_own_trial = False
        self.singles: Singles[tuple[Floats, Values], Values]
        self._rebuild()

    def catch_up(self, first_new: int) -> None:
        """Tell the new records, of which the earliest is at position `first_new`."""
        if first_new < self._told:
            self._rewind(first_new)
        elif not self._has_own_trial:
            tag = self.history.records[first_new].tag
            if tag is not None and (tag.search, tag.seed) == (self.search, self.seed):
                self._has_own_trial = True
            else:
                self._rebuild()
        self._tell_rest()

    def _rewind(self, position: int) -> None:
        """Another process saw trials finish in another order, and its tag counts."""
        usable = [(told, core) for told, core in self._snapshots or [] if told <= position]
        self._snapshots = usable  # From now on, not None: it is worth keeping some.
        if usable:
            self._told = usable[-1][0]
            self._use(copy.deepcopy(usable[-1][1]))
        else:
            self._rebuild()

    def _rebuild(self) -> None:
        records = self.history.records
        own = (row for row, record in enumerate(records) if self._ticket(record) is not None)
        self._told = next(own, len(records))
        self._has_own_trial = self._told < len(records)
        if self._has_own_trial and (tag := records[self._told].tag) is not None:
            self.seed = tag.seed
        seed = int(digest(f"{self._stream} {self.seed}"), 16)
        core = self._make_core(self.space.box, seed)
        if self._snapshots is not None:
            self._snapshots = []
        if self._told:
            values, f, g = zip(*map(self._result, range(self._told)), strict=True)
            core.tell(self.space.encode(values), no_tickets(self._told), f, g)
        self._use(core)
        self._tell_rest()

    def _use(self, core: Driver) -> None:
        self.singles = Singles(core, self._proposals, self.space.encode)

    def _proposals(self, x: Floats) -> list[tuple[Floats, Values]]:
        return list(zip(x, self.space.decode(x), strict=True))

    def _tell_rest(self) -> None:
        records = self.history.records
        while self._told < len(records):
            ticket = self._ticket(records[self._told]) or NO_TICKET
            self.singles.report(ticket, *self._result(self._told))
            self._told += 1
            due = (
                self._told % SNAPSHOT_EVERY == 0 and len(records) - self._told < 2 * SNAPSHOT_EVERY
            )
            if due and self._snapshots is not None:
                snapshot = (self._told, copy.deepcopy(self.singles.flush()))
                self._snapshots = [*self._snapshots[-2:], snapshot]

    def _ticket(self, record: Record) -> Ticket | None:
        return record.tag.ticket if record.tag and record.tag.search == self.search else None

    def _result(self, position: int) -> tuple[Values, Loss, list[float]]:
        record, space = self.history.records[position], self.space
        losses, values = self.history.losses_at(position), dict(record.values)
        for column, (name, (low, high)) in enumerate(space.recorded.items()):
            if name not in values:
                values[name] = self._unused_value(record, name, column)
            elif share := space.shares.get(name):
                asked, proposed = record.ranges[name], self._unused_value(record, name, column)
                is_kept = share.value_in(asked, proposed) == values[name]
                values[name] = proposed if is_kept else share.share_in(asked, values[name])
            elif not low <= values[name] <= high:  # It says nothing of today's range.
                values[name] = space.axes[name].nearest(values[name])
                losses = [math.nan] * len(losses)
        g = [record.constraints.get(name, record.unreported) for name in space.constraints]
        return values, losses if len(losses) > 1 else losses[0], g

    def _unused_value(self, record: Record, name: str, column: int) -> float:
        """The value proposed for a parameter that a trial did not use, or else a random one."""
        low, high = self.space.recorded[name]
        if record.tag and low <= (value := record.tag.latent.get(name, math.nan)) <= high:
            return value
        return self.space.axes[name].at_quantile(_share(record.number, column))


@functools.lru_cache(maxsize=2**15)  # Each new branch starts a search, which needs them all again.
def _share(number: int, column: int) -> float:
    return float(np.random.default_rng([number, column]).random())
