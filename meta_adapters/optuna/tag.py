"""The small JSON object stored on each proposed trial. It is all the state that is stored."""

from typing import Any, NamedTuple, TypeAlias

from optuna.trial import FrozenTrial

KEY = "meta_adapters"
VERSION = 2

# A logical time, and the first and last of a run of trial numbers then found to be finished.
Sighting: TypeAlias = tuple[int, ...]


class Tag(NamedTuple):
    search: str  # A digest of the algorithm, its options and the space.
    seed: int
    ticket: tuple[int, int, int]  # The core's round, slot and member.
    point: int  # A hash of the proposal, so that workers can avoid it before it is stored.
    latent: dict[str, float]  # Proposed values of parameters that a trial may not use.
    seen: list[Sighting]  # The finished trials that no earlier tag had listed.

    def to_json(self, number: int) -> dict[str, Any]:
        return {
            "version": VERSION,
            "search": self.search,
            "seed": self.seed,
            "ticket": list(self.ticket),
            "point": self.point,
            "latent": self.latent,
            "seen": list(map(list, self.seen)),
            "trial": number,
        }


def read_tag(trial: FrozenTrial) -> Tag | None:
    """None for a trial with no readable tag, which is still learnt from by its parameters."""
    stored = trial.system_attrs.get(KEY)
    if not isinstance(stored, dict) or stored.get("version") not in (1, VERSION):
        return None
    try:
        number, slot, member = ticket = tuple(map(int, stored["ticket"]))
        latent = {name: float(value) for name, value in stored["latent"].items()}
        search, seed, point = str(stored["search"]), int(stored["seed"]), int(stored["point"])
        # Version 1 has no sightings, and those of a renumbered copy would name other trials.
        rows = stored["seen"] if stored.get("trial") == trial.number else ()
        seen: list[Sighting] = [(int(time), int(first), int(last)) for time, first, last in rows]
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        return None
    if seed < 0 or min(ticket) < -1 or max(ticket) >= 2**31:
        return None
    return Tag(search, seed, (number, slot, member), point, latent, seen)
