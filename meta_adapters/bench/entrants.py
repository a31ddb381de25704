"""Entrants as users write them: `[framework:]Name[(option=value, ...)]`. Never evaluated."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from meta_adapters.bench.names import resolve
from meta_adapters.bench.peers import PEERS, Peer

ADAPTERS = ("pymoo", "nevergrad", "optuna")
PRUNERS = ("median", "hyperband")
_PEERS_ONLY = ("scipy", "cma", "fcmaes")

_ENTRANT = re.compile(r"(?:([\w-]+)\s*:\s*)?([\w-]+)\s*(?:\((.*)\))?", re.DOTALL)
_WORD = re.compile(r"[\w./+-]+")
_CONSTANTS = {"true": True, "false": False, "none": None}


@dataclass(frozen=True)
class Entrant:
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

    @property
    def takes_workers(self) -> bool:
        """Whether it is one of ours that can plan for a number of workers."""
        if self.peer is not None:
            return False
        try:
            algorithms()[self.name]([(-1, 1)], workers=2)
        except (TypeError, ValueError):
            return False
        return True

    @property
    def needs_retries(self) -> bool:
        """nevergrad and optuna have their own rules for a failed call; other peers have none."""
        return self.peer is not None and self.framework not in ("nevergrad", "optuna")

    @property
    def label(self) -> str:
        """The one spelling under which its runs are stored."""
        prefix = "" if self.framework == "core" else f"{self.framework}:"
        options = ", ".join(f"{key}={_spell(value)}" for key, value in self.options)
        return prefix + self.name + (f"({options})" if options else "")


def algorithms() -> Mapping[str, Any]:
    from meta_adapters.algorithms import ALGORITHMS

    return ALGORITHMS


def parse_entrants(texts: str | Iterable[str]) -> list[Entrant]:
    """Each text holds one entrant or several with commas; `ours` stands for all our algorithms."""
    found = [
        entrant
        for text in ([texts] if isinstance(texts, str) else texts)
        for part in split_list(text)
        for entrant in _parse(part)
    ]
    if not found:
        raise ValueError("entrants is empty; name at least one, such as pymoo:DE")
    return list({entrant.label: entrant for entrant in found}.values())


def check_options(entrant: Entrant) -> None:
    """Refuse a bad option now, not as a crash in every run."""
    options = dict(entrant.options)
    if entrant.framework == "optuna" and options.pop("pruner", PRUNERS[0]) not in PRUNERS:
        raise ValueError(f"{entrant.label}: pruner must be {' or '.join(PRUNERS)}")
    if entrant.peer is not None:
        for key in options:
            if key not in entrant.peer.options:
                allowed = ", ".join(entrant.peer.options) or "no options"
                raise ValueError(f"{entrant.label}: unknown option {key!r}; it takes {allowed}")
        if options.get("start", "random") not in ("random", "centre"):
            raise ValueError(f"{entrant.label}: start must be random or centre")
        step = options.get("step", 0.1)
        if not isinstance(step, float) or not 0 < step < 0.5:
            raise ValueError(f"{entrant.label}: step is a share of the box; give 0 < step < 0.5")
        return
    if entrant.framework == "optuna" and not isinstance(options.pop("hint", True), bool):
        raise ValueError(f"{entrant.label}: hint must be true or false")
    try:
        algorithms()[entrant.name]([(-1, 1)] * 10, budget=10_000, seed=0, **options)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{entrant.label}: {error}") from error


def split_list(text: str) -> list[str]:
    """Split at the commas outside brackets."""
    parts, depth = [""], 0
    for character in text:
        depth += (character in "([") - (character in ")]")
        if character == "," and depth == 0:
            parts.append("")
        else:
            parts[-1] += character
    return [part.strip() for part in parts if part.strip()]


def _parse(text: str) -> list[Entrant]:
    match = _ENTRANT.fullmatch(text)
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
    return [Entrant(entry, name, ordered) for entry, name in _identify(framework, match[2])]


def _identify(framework: str | None, typed: str) -> list[tuple[str, str]]:
    peers = [(label.split(":")[0], label.split(":")[1]) for label in PEERS]
    peers = [peer for peer in peers if framework in (None, peer[0])]
    matches = [peer for peer in peers if peer[1].casefold() == typed.casefold()]
    if len(matches) > 1:
        labels = " or ".join(":".join(match) for match in matches)
        raise ValueError(f"the entrant {typed!r} is ambiguous; write {labels}")
    if matches:
        return matches
    ours = [] if framework in _PEERS_ONLY else [*algorithms(), "ours"]
    name = resolve("entrant", typed, [*ours, *(peer[1] for peer in peers)])
    return [(framework or "core", each) for each in (algorithms() if name == "ours" else [name])]


def _value(text: str, entrant: str) -> Any:
    if text[:1] + text[-1:] in ("[]", "()"):
        return tuple(_value(item, entrant) for item in split_list(text[1:-1]))
    word = text[1:-1] if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" else text
    if not _WORD.fullmatch(word):
        raise ValueError(
            f"{entrant}: cannot read the value {text!r}; "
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
