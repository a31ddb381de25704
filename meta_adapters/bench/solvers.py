"""Solvers as users write them: `[framework:]Name[(option=value, ...)]`. Never evaluated."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from meta_adapters.algorithms import ALGORITHMS
from meta_adapters.bench.peers import PEERS, Peer
from meta_adapters.core.checks import resolve

ADAPTERS = ("pymoo", "nevergrad", "optuna")
PRUNERS = ("median", "hyperband")
_PEERS_ONLY = ("scipy", "cma", "fcmaes", "baseline")

_SOLVER = re.compile(r"(?:([\w-]+)\s*:\s*)?([\w-]+)\s*(?:\((.*)\))?", re.DOTALL)
_WORD = re.compile(r"[\w./+-]+")
# GDE3 draws three other members for each trial.
_LEAST_POPULATION = 4
_FRONT_PEERS = ("NSGA-II", "SMS-EMOA", "GDE3")
_SHORT_RUN = 1_000
_CONSTANTS = {"true": True, "false": False, "none": None}


@dataclass(frozen=True)
class Solver:
    """An optimizer, the entry point it runs through ("core" for `minimize`) and its options."""

    framework: str
    name: str
    options: tuple[tuple[str, Any], ...] = ()

    @property
    def peer(self) -> Peer | None:
        return PEERS.get(f"{self.framework}:{self.name}")

    @property
    def batched(self) -> bool:
        """Whether its entry point ends one batch before it asks for the next."""
        return self.framework in ("core", "pymoo")

    def takes(self, several: bool) -> bool:
        """Whether it can run with several objectives, or else with one."""
        if self.peer is None:
            return not several or ALGORITHMS[self.name].takes_several_objectives
        return self.peer.several if several else self.peer.one

    @property
    def needs_retries(self) -> bool:
        """nevergrad, optuna and the baselines have rules for a failed call; others have none."""
        return self.peer is not None and self.framework not in ("nevergrad", "optuna", "baseline")

    @property
    def label(self) -> str:
        """The one spelling under which its runs are stored."""
        prefix = "" if self.framework == "core" else f"{self.framework}:"
        options = ", ".join(f"{key}={_spell(value)}" for key, value in self.options)
        return prefix + self.name + (f"({options})" if options else "")


def parse_solvers(texts: str | Iterable[str], budget: int = 0) -> list[Solver]:
    """Each text holds one solver or several with commas; `ours` stands for all our algorithms.

    The group `pymoo:peers` has populations to suit the `budget`.
    """
    sizes = ["", "(pop_size=20)", f"(pop_size={10 if budget < _SHORT_RUN else 50})"]
    groups = {
        "pymoo:peers": [f"pymoo:{name}{size}" for name in _FRONT_PEERS for size in sizes],
        "optuna:peers": ["optuna:TPE", "optuna:NSGA-II", "optuna:NSGA-II(pop_size=20)"],
    }
    found = [
        solver
        for part in split_list(texts)
        for text in groups.get(part.casefold(), [part])
        for solver in _parse(text)
    ]
    if not found:
        raise ValueError("entrants is empty; name at least one, such as pymoo:DE")
    return list({solver.label: solver for solver in found}.values())


def check_options(solver: Solver, several: bool = False) -> None:
    """Refuse a bad option now, not as a crash in every run."""
    if not solver.takes(several):
        everyone = parse_solvers(["ours", *PEERS])
        raise ValueError(
            f"{solver.label} does not take {'several objectives' if several else 'one objective'}; "
            f"choose from: {', '.join(other.label for other in everyone if other.takes(several))}"
        )
    options = dict(solver.options)
    if solver.framework == "optuna" and options.pop("pruner", PRUNERS[0]) not in PRUNERS:
        raise ValueError(f"{solver.label}: pruner must be {' or '.join(PRUNERS)}")
    if solver.peer is not None:
        for key in options:
            if key not in solver.peer.options:
                allowed = ", ".join(solver.peer.options) or "no options"
                raise ValueError(f"{solver.label}: unknown option {key!r}; it takes {allowed}")
        if options.get("start", "random") not in ("random", "centre"):
            raise ValueError(f"{solver.label}: start must be random or centre")
        size = options.get("pop_size", _LEAST_POPULATION)
        if several and not (isinstance(size, int) and size >= _LEAST_POPULATION):
            raise ValueError(f"{solver.label}: give a pop_size, of {_LEAST_POPULATION} or more")
        step = options.get("step", 0.1)
        if not isinstance(step, float) or not 0 < step < 0.5:
            raise ValueError(f"{solver.label}: step is a share of the box; give 0 < step < 0.5")
        return
    if solver.framework == "optuna" and not isinstance(options.pop("hint", True), bool):
        raise ValueError(f"{solver.label}: hint must be true or false")
    try:
        ALGORITHMS[solver.name]([(-1, 1)] * 10, budget=10_000, seed=0, **options)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{solver.label}: {error}") from error


def split_list(texts: str | Iterable[str]) -> list[str]:
    """Split each text at the commas outside brackets."""
    if not isinstance(texts, str):
        return [part for text in texts for part in split_list(text)]
    parts, depth = [""], 0
    for character in texts:
        depth += (character in "([") - (character in ")]")
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()]


def _parse(text: str) -> list[Solver]:
    match = _SOLVER.fullmatch(text)
    if match is None:
        raise ValueError(
            f"cannot read the entrant {text!r}; write it like OIO, pymoo:DE or 'OIO(pop_size=20)'"
        )
    framework = match[1] and resolve("framework", match[1], (*ADAPTERS, *_PEERS_ONLY))
    options: dict[str, Any] = {}
    for pair in split_list(match[3] or ""):
        key, equals, value = (word.strip() for word in pair.partition("="))
        if not equals or not key.isidentifier() or key in options:
            raise ValueError(f"{text}: cannot read {pair!r}; give each option once, as name=value")
        options[key] = _value(value, text)
    ordered = tuple(sorted(options.items()))
    return [Solver(entry, name, ordered) for entry, name in _identify(framework, match[2])]


def _identify(framework: str | None, typed: str) -> list[tuple[str, str]]:
    peers = [(label.split(":")[0], label.split(":")[1]) for label in PEERS]
    peers = [peer for peer in peers if framework in (None, peer[0])]
    matches = [peer for peer in peers if peer[1].casefold() == typed.casefold()]
    if len(matches) > 1:
        labels = " or ".join(":".join(match) for match in matches)
        raise ValueError(f"the entrant {typed!r} is ambiguous; write {labels}")
    if matches:
        return matches
    ours = [] if framework in _PEERS_ONLY else [*ALGORITHMS, "ours"]
    name = resolve("entrant", typed, [*ours, *(peer[1] for peer in peers)])
    return [(framework or "core", each) for each in (ALGORITHMS if name == "ours" else [name])]


def _value(text: str, solver: str) -> Any:
    if text[:1] + text[-1:] in ("[]", "()"):
        return tuple(_value(item, solver) for item in split_list(text[1:-1]))
    word = text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text
    if not _WORD.fullmatch(word):
        raise ValueError(
            f"{solver}: cannot read the value {text!r}; "
            "give a number, a word, true, false, none or a [list] of those"
        )
    for number in (int, float):
        try:
            return number(word)
        except ValueError:
            continue
    return _CONSTANTS.get(word.casefold(), word)


def _spell(value: Any) -> str:
    if isinstance(value, tuple):
        return f"[{', '.join(map(_spell, value))}]"
    return value if isinstance(value, str) else repr(value).lower()
