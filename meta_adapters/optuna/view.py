"""One process's view of one study, and the proposals it makes from it."""

from collections.abc import Callable, Collection

from optuna.trial import FrozenTrial

from meta_adapters.core.arrays import Rng
from meta_adapters.core.batch import NONE
from meta_adapters.core.box import Box
from meta_adapters.core.driver import Driver
from meta_adapters.optuna.history import History, Values, internal_values
from meta_adapters.optuna.novelty import Tried, nearest_untried
from meta_adapters.optuna.replay import Replay
from meta_adapters.optuna.space import SpaceObserver
from meta_adapters.optuna.tag import Tag, read_tag


class StudyView:
    def __init__(
        self, sign: float, settings: str, seed: int, make_core: Callable[[Box, int], Driver]
    ) -> None:
        self._history = History(sign)
        self._observer = SpaceObserver()
        self._tried = Tried()
        self._proposed: set[int] = set()  # Clipped or overridden, these are not in `_tried`.
        self._arguments = (settings, seed, make_core)
        self._just_finished: list[FrozenTrial] = []
        self.replay: Replay | None = None

    def update(self, trials: list[FrozenTrial]) -> None:
        self._just_finished = self._history.newly_finished(trials)
        space_changed, positions = False, []
        for trial in self._just_finished:
            position, record = self._history.add(trial)
            positions.append(position)
            space_changed |= self._observer.observe(trial, record)
            self._tried.add(self._varying(record.values), record.complete)
            if record.tag is not None:
                self._proposed.add(record.tag.point)
        if space_changed:
            space = self._observer.space()
            self.replay = Replay(self._history, space, *self._arguments) if space else None
            self._tried.exhausted = False
        elif positions and self.replay is not None:
            self.replay.catch_up(min(positions))

    def propose(
        self, number: int, names: Collection[str], stream: Callable[[], Rng], spare: bool
    ) -> tuple[Values, Tag]:
        """Values for every known parameter, avoiding what other trials have or have had.

        Parameters outside `names` are being held fixed. `stream` makes the trial's random
        generator, which most trials never need.
        """
        replay = self.replay
        assert replay is not None
        others = [trial for trial in self._history.running if trial.number != number]
        tags = [tag for tag in map(read_tag, others) if tag and tag.search == replay.search]
        planned = None if spare else replay.singles.first_open({tag.ticket[:2] for tag in tags})
        ticket, values = planned or replay.singles.spare(stream())

        claimed = {tag.point for tag in tags}
        running = [self._varying(internal_values(trial)) for trial in others]

        fixed = {}
        if len(names) < len(values):
            latest = self._history.records[-1].values
            fixed = {name: latest[name] for name in values.keys() & latest if name not in names}

        def is_repeat(values: Values) -> bool:
            point = _fingerprint(values)
            known = point in claimed or point in self._proposed
            return known or self._tried.repeats(values | fixed if fixed else values, running)

        if not self._tried.exhausted and is_repeat(values):
            untried = nearest_untried(replay.space, values, is_repeat, stream())
            self._tried.exhausted = not untried and all(
                a.n_values for a in replay.space.axes.values()
            )
            values = untried or values
        always = self._observer.conditions.always_present or values
        latent = {name: value for name, value in values.items() if name not in always}
        return values, Tag(replay.search, replay.seed, ticket, _fingerprint(values), latent)

    def has_tried(self, values: Values) -> bool:
        return self._tried.repeats(self._varying(values), [])

    def collides(self, number: int, tag: Tag) -> bool:
        """Whether the last update showed another trial with this slot or this point."""
        trials = self._history.running + self._just_finished
        for other in map(read_tag, (trial for trial in trials if trial.number != number)):
            if other is not None and other.search == tag.search:
                same_slot = tag.ticket[1] != NONE and other.ticket[:2] == tag.ticket[:2]
                if same_slot or (other.point == tag.point and not self._tried.exhausted):
                    return True
        return False

    def _varying(self, values: Values) -> Values:
        """Without the parameters that have only ever had one possible value."""
        names = self._observer.names
        return values if values.keys() <= names else {n: values[n] for n in values.keys() & names}


def _fingerprint(values: Values) -> int:
    """The hash of floats is the same in every process. 53 bits survive any JSON reader."""
    return hash(tuple(values.values())) % 2**53
