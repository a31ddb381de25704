"""Who can enter a race with several objectives."""

import re
from collections.abc import Iterable

from meta_adapters.bench.entrants import Entrant, check_options, parse_entrants, split_list
from meta_adapters.bench.names import resolve

PEERS = ("pymoo:NSGA-II", "pymoo:SMS-EMOA", "pymoo:GDE3", "optuna:TPE", "optuna:NSGA-II")
OURS = ("Prism", "pymoo:Prism", "optuna:Prism")
# GDE3 draws three other members for each trial.
_LEAST_POPULATION = 4
_SHORT_RUN = 1_000


def read_entrants(texts: Iterable[str], budget: int) -> list[Entrant]:
    """`pymoo:peers` stands for pymoo's three, as they come and with two smaller populations."""
    sizes = ["", "(pop_size=20)", f"(pop_size={10 if budget < _SHORT_RUN else 50})"]
    groups = {
        "pymoo:peers": [peer + size for peer in PEERS[:3] for size in sizes],
        "optuna:peers": [*PEERS[3:], "optuna:NSGA-II(pop_size=20)"],
    }
    typed = [part for text in texts for part in split_list(text)]
    found = [_read(text) for part in typed for text in groups.get(part.casefold(), [part])]
    if not found:
        raise ValueError("entrants is empty; name at least one, such as Prism or pymoo:peers")
    return list(dict.fromkeys(found))


def _read(text: str) -> Entrant:
    typed, bracket, options = text.partition("(")
    label = resolve("entrant for several objectives", typed.strip(), (*OURS, *PEERS))
    if label in OURS:
        (entrant,) = parse_entrants(label + bracket + options)
        check_options(entrant)
        return entrant
    framework, name = label.split(":")
    if not bracket:
        return Entrant(framework, name)
    size = re.fullmatch(r"\s*pop_size\s*=\s*(\d+)\s*\)", options)
    if name == "TPE":
        raise ValueError(f"{text}: {label} takes no options here")
    if size is None or int(size[1]) < _LEAST_POPULATION:
        raise ValueError(f"{text}: its only option is pop_size, of {_LEAST_POPULATION} or more")
    return Entrant(framework, name, (("pop_size", int(size[1])),))
