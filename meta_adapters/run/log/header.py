"""A log's columns, and the mark that says which search wrote a row."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

FORMAT = 1
GROUPS = "xfgh"  # Variables, objectives, inequalities and equalities.
ALWAYS_FILLED = ("evaluation", "status", "search")
BOOKKEEPING = (*ALWAYS_FILLED, "violation")

_NUMBERED = re.compile(
    r"([xfgh])(?:[ _]?(\d+)|\[(\d+)\])(?:\s*[(\[].*[)\]])?|f(?:\s*[(\[].*[)\]])?"
)
_MARK = re.compile(r"v(\d+) (\w+)(?: seed=(\d+))? after=(\d+)", re.IGNORECASE)


class Header:
    """`columns` has the places of each group's members, and `own` those of the bookkeeping."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self.own: dict[str, int] = {}
        found: dict[str, list[tuple[int, int]]] = {group: [] for group in GROUPS}
        for place, name in enumerate(name.strip().lower() for name in names):
            if name in BOOKKEEPING:
                self.own.setdefault(name, place)
            elif match := _NUMBERED.fullmatch(name):
                found[name[0]].append((int(match[2] or match[3] or 0), place))
        self._numbers = {group: sorted(number for number, _ in found[group]) for group in GROUPS}
        self.columns = {group: [place for _, place in sorted(found[group])] for group in GROUPS}
        self.widths = {group: len(found[group]) for group in GROUPS}
        self.value_columns = [place for group in GROUPS for place in self.columns[group]]

    @staticmethod
    def new(widths: Mapping[str, int]) -> "Header":
        names = [f"{group}{i}" for group in GROUPS for i in range(widths[group])]
        if widths["f"] == 1:
            names[names.index("f0")] = "f"
        violation = ["violation"] * bool(widths["g"] or widths["h"])
        return Header(["evaluation", *names, *violation, "status", "search"])

    def check(self) -> None:
        for group, numbers in self._numbers.items():
            if numbers not in ([*range(len(numbers))], [*range(1, len(numbers) + 1)]):
                names = ", ".join(self.names[place] for place in self.columns[group])
                raise ValueError(
                    f"its header has the columns {names}: number them from 0 or from 1, "
                    "without gaps or repeats."
                )

    def more_names(self, group: str, width: int) -> list[str]:
        first = self._numbers[group][0]
        return [f"{group}{first + i}" for i in range(self.widths[group], width)]


def is_torn_header(text: str) -> bool:
    """Whether a file that holds just this text, with no line end, is a log that has just begun."""
    *whole, last = text.split(",")
    if not whole:
        return "evaluation".startswith(last)
    known = all(name in BOOKKEEPING or _NUMBERED.fullmatch(name) for name in whole)
    begun = re.fullmatch(r"[xfgh]\d*", last) or any(n.startswith(last) for n in BOOKKEEPING)
    return whole[0] == "evaluation" and known and bool(begun)


class Mark(NamedTuple):
    """The `search` cell. That search was started from the first `after` rows."""

    algorithm: str
    seed: int | None
    after: int

    def __str__(self) -> str:
        seed = "" if self.seed is None else f" seed={self.seed}"
        return f"v{FORMAT} {self.algorithm}{seed} after={self.after}"

    @staticmethod
    def read(cell: str) -> "Mark | None":
        if not (match := _MARK.match(cell.strip())):
            return None
        if int(match[1]) > FORMAT:
            raise ValueError(
                f"it has format {match[1]}, and this release reads formats up to {FORMAT}: "
                "upgrade meta_adapters."
            )
        return Mark(match[2], None if match[3] is None else int(match[3]), int(match[4]))
