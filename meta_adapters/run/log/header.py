"""A log's columns, and the mark that says which search wrote a row."""

import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from meta_adapters.run.log.dialect import BOM, Dialect
from meta_adapters.run.log.names import ALWAYS_FILLED, BOOKKEEPING, NUMBERED, Names

FORMAT = 2  # That of named variables. A log of numbered ones stays format 1.
GROUPS = "xfgh"  # Variables, objectives, inequalities and equalities.

_MARK = re.compile(r"v(\d+) (\w+)(?: seed=(\d+))? after=(\d+)(?: variables=(\d+))?", re.IGNORECASE)


class Header:
    """`columns` has the places of each group's members, and `own` those of the bookkeeping."""

    def __init__(self, names: Sequence[str], variables: Names | None = None) -> None:
        self.names, self.variables = list(names), variables
        self.own: dict[str, int] = {}
        plain = [name.strip().lower() for name in names]
        named = variables.find(names, not set(ALWAYS_FILLED) <= set(plain)) if variables else {}
        found: dict[str, list[tuple[int, int]]] = {group: [] for group in GROUPS}
        found["x"], claimed = list(named.items()), set(named.values())
        self.others: list[int] = []  # The places of the user's further columns.
        for place, name in enumerate(plain):
            if place in claimed or not name:
                continue
            if name in BOOKKEEPING:
                self.own.setdefault(name, place)
            elif (match := NUMBERED.fullmatch(name)) and not (variables and name[0] == "x"):
                found[name[0]].append((int(match[2] or match[3] or 0), place))
            else:
                self.others.append(place)
        self._numbers = {group: sorted(number for number, _ in found[group]) for group in GROUPS}
        self.columns = {group: [place for _, place in sorted(found[group])] for group in GROUPS}
        self.widths = {group: len(found[group]) for group in GROUPS}
        self.value_columns = [place for group in GROUPS for place in self.columns[group]]

    @staticmethod
    def new(widths: Mapping[str, int], variables: Names | None) -> "Header":
        names = [f"{group}{i}" for group in GROUPS for i in range(widths[group])]
        if widths["f"] == 1:
            names[names.index("f0")] = "f"
        if variables:
            names[: widths["x"]] = variables.cells
        violation = ["violation"] * bool(widths["g"] or widths["h"])
        return Header(["evaluation", *names, *violation, "status", "search"], variables)

    @property
    def likeness(self) -> int:
        """How much this line looks like a header: 0 for not at all."""
        has_variables = self.widths["x"] or (self.variables and self.others)
        return len(self.value_columns) + len(self.own) if has_variables and self.widths["f"] else 0

    def check(self) -> None:
        if self.variables and self.widths["x"] < len(cells := self.variables.cells):
            first = min(set(range(len(cells))) - set(self._numbers["x"]))
            raise ValueError(
                f"it has no column for the variable {cells[first]}: add one, or name another file."
            )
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


def is_torn_header(text: str, variables: Names | None) -> bool:
    """Whether a file that holds just this text, with no line end, is a log that has just begun."""
    if variables:
        start = Dialect().text([["evaluation", *variables.cells]]).rstrip()
        if start.startswith(re.sub("[\udc80-\udcff]+$", "", text := text.lstrip(BOM))):
            return True  # Perhaps with half a character.
        text = text.replace(start, "evaluation", 1)
    *whole, last = text.split(",")
    if not whole:
        return "evaluation".startswith(last)
    known = all(name in BOOKKEEPING or NUMBERED.fullmatch(name) for name in whole)
    begun = re.fullmatch(r"[xfgh]\d*", last) or any(n.startswith(last) for n in BOOKKEEPING)
    return whole[0] == "evaluation" and known and bool(begun)


class Mark(NamedTuple):
    """The `search` cell. That search was started from the first `after` rows."""

    algorithm: str
    seed: int | None
    after: int
    variables: int | None = None  # The number of their columns, if they have names.

    def __str__(self) -> str:
        seed = "" if self.seed is None else f" seed={self.seed}"
        search = f"{self.algorithm}{seed} after={self.after}"
        return f"v2 {search} variables={self.variables}" if self.variables else f"v1 {search}"

    @staticmethod
    def read(cell: str) -> "Mark | None":
        if not (match := _MARK.match(cell.strip())):
            return None
        if int(match[1]) > FORMAT:
            raise ValueError(
                f"it has format {match[1]}, and this release reads formats up to {FORMAT}: "
                "upgrade meta_adapters."
            )
        seed, variables = (None if text is None else int(text) for text in match.group(3, 5))
        return Mark(match[2], seed, int(match[4]), variables)
