"""One process's view of one study, and the proposals it makes from it."""

import itertools
from collections.abc import Collection

from numpy.random import default_rng
from optuna.trial import FrozenTrial

from meta_adapters.core.batch import NONE
from meta_adapters.optuna.history import History, Values, internal_values
from meta_adapters.optuna.novelty import Tried, nearest_untried, rounded_away
from meta_adapters.optuna.replay import Replay, Settings
from meta_adapters.optuna.space import Space, SpaceObserver
from meta_adapters.optuna.tag import Tag

RECENT = 1000  # Trials that a proposal with shares of ranges is compared with.


class StudyView:
    def __init__(self, signs: list[float], settings: Settings, centred: bool) -> None:
        self.history = History(signs)
        self._observer = SpaceObserver(centred)
        self._tried = Tried()
        self._proposed: set[int] = set()  # Fitted or overridden, these are not in `_tried`.
        self._settings = settings
        self._n_replayed = 0  # The leading records that the replay has been told.
        self.replay: Replay | None = None
        self.proposals: dict[int, tuple[Space, Values]] = {}  # Made here, for running trials.

    def update(self, trials: list[FrozenTrial]) -> None:
        kept, new = self.history.update(trials)
        self._n_replayed = min(self._n_replayed, kept)
        space_changed = False
        for record in new:
            self.proposals.pop(record.number, None)
            space_changed |= self._observer.observe(trials[record.number], record)
            self._tried.add(self._varying(record.values), record.complete)
            if record.tag is not None:
                self._proposed.add(record.tag.point)
        if space_changed:
            space = self._observer.space()
            self.replay = Replay(self.history, space, self._settings) if space else None
            self._tried.exhausted = False
            self._n_replayed = len(self.history.records)

    def propose(
        self, number: int, names: Collection[str], entropy: tuple[int, ...], spare: bool
    ) -> tuple[Values, Tag]:
        """Values for every known parameter, avoiding what other trials have or have had.

        Parameters outside `names` are being held fixed. `entropy` seeds the trial's random
        generator, which most trials never need.
        """
        replay, history = self.replay, self.history
        assert replay is not None
        # Only now, since the tag is about to fix the order in which these results were told.
        if self._n_replayed < len(history.records):
            replay.catch_up(self._n_replayed)
            self._n_replayed = len(history.records)
        taken, claimed, running = set(), set(), []
        for trial in history.running:
            if trial.number != number:
                running.append(self._varying(internal_values(trial)))
                if (tag := history.tags.get(trial.number)) and tag.search == replay.search:
                    taken.add(tag.ticket[:2])
                    claimed.add(tag.point)
        planned = None if spare else replay.singles.first_open(taken)
        ticket, (x, values) = planned or replay.singles.spare(default_rng(entropy))

        fixed, space = {}, replay.space
        if len(names) < len(values):
            latest = history.records[-1].values
            fixed = {name: latest[name] for name in values.keys() & latest if name not in names}

        def is_repeat(values: Values, point: int | None = None) -> bool:
            point = point or space.fingerprint(values)
            known = point in claimed or point in self._proposed
            if space.shares:
                return known or any(space.leads_to(values, r) for r in history.records[-RECENT:])
            return known or self._tried.repeats(values | fixed if fixed else values, running)

        point = space.fingerprint(values)
        if not self._tried.exhausted and is_repeat(values, point):
            meant = itertools.filterfalse(is_repeat, rounded_away(space, x, values))
            untried = next(meant, None) or nearest_untried(
                space, values, is_repeat, default_rng(entropy)
            )
            self._tried.exhausted = not untried and all(a.n_values for a in space.axes.values())
            values = untried or values
            point = space.fingerprint(values)
        self.proposals[number] = space, values
        always = (self._observer.conditions.always_present or values.keys()) - space.shares.keys()
        latent = {name: value for name, value in values.items() if name not in always}
        # A second claim overwrites the trial's first tag, whose sightings others go by.
        seen = (
            history.tags[number].seen if number in history.tags else []
        ) + history.order.unlisted()
        return values, Tag(replay.search, replay.seed, ticket, point, latent, seen)

    def collides(self, number: int, tag: Tag) -> bool:
        """Whether the last update showed another trial with this slot or this point."""
        for other_number, other in self.history.tags.items():
            if other_number != number and other.search == tag.search:
                same_slot = tag.ticket[1] != NONE and other.ticket[:2] == tag.ticket[:2]
                if same_slot or (other.point == tag.point and not self._tried.exhausted):
                    return True
        return False

    def _varying(self, values: Values) -> Values:
        """Without the parameters that have only ever had one possible value."""
        names = self._observer.names
        return values if values.keys() <= names else {n: values[n] for n in values.keys() & names}
