"""Names and labels as cells that a spreadsheet leaves alone, and that read back exactly."""

import ast
import contextlib
import enum
import itertools
import math
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

from meta_adapters.core.kinds import Binary, Choice, is_bool, is_number
from meta_adapters.core.space import Space

Key: TypeAlias = Callable[[str], str]

ALWAYS_FILLED = ("evaluation", "status", "search")
BOOKKEEPING = (*ALWAYS_FILLED, "violation")

NUMBERED = re.compile(r"([xfgh])(?:[ _]?(\d+)|\[(\d+)\])(?:\s*[(\[].*[)\]])?|f(?:\s*[(\[].*[)\]])?")
# As spreadsheets in several languages save them.
TRUE = ("true", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar")
FALSE = ("false", "falsch", "faux", "falso", "onwaar")
NOTHING = ("", "none", "nan", "na", "n/a", "null")
LONGEST_DESCRIPTION = 200
LONGEST_WHOLE = 1e12  # Longer rows of digits look like damage, and a spreadsheet may round them.

_MONTHS = (
    "jan(uary?)?|feb(ruary?)?|m[aä]r(ch|z)?|apr(il)?|ma[iy]|jun[ei]?|jul[iy]?|aug(ust)?|"
    "sep(t|tember)?|o[ck]t(ober)?|nov(ember)?|de[cz](ember)?"
)
_CONVERTED = re.compile(
    rf"{'|'.join(TRUE + FALSE + NOTHING)}|inf(inity)?|({_MONTHS})[ ./-]*\d.*", re.I
)
# With another separator than the file's, a formula would begin here.
_FORMULA = re.compile(r'(?<=[,;|])([ "]*)([-=+@])')
_THOUSANDS = re.compile(r" *-?[1-9]\d{0,2}([.,]\d{3})+ *")
_UNIT = re.compile(r"\s*\(.*\)$|\s+\[.*\]$")


def is_taken(name: str) -> bool:
    """Whether a variable of this name would pass for one of the log's own columns."""
    name = name.strip().lower()
    return name in BOOKKEEPING or bool(NUMBERED.fullmatch(name) and name[0] != "x")


def spell(text: str, must_quote: bool = False) -> str:
    """A plain word as it is, and any other text as a Python string in single quotes."""
    is_word = text[:1].isalpha() and text.isprintable() and text == text.strip()
    if is_word and not (must_quote or _CONVERTED.fullmatch(text) or _FORMULA.search(text)):
        return text
    quoted = repr(text + '"')[:-2] + "'"
    return _FORMULA.sub(lambda found: f"{found[1]}\\x{ord(found[2]):x}", quoted)


def unspell(cell: str) -> str:
    if re.fullmatch(r"'([^'\\]|\\[\\'tnrxuU])*'", cell := cell.strip()):
        with contextlib.suppress(SyntaxError, ValueError):
            return str(ast.literal_eval(cell))
    return cell


class Labels:
    """The cells of a choice's options. A number stays one, so that a spreadsheet can plot it."""

    def __init__(self, options: Sequence[Any]) -> None:
        cells = [_label(option) for option in options]
        counts = Counter(cells)
        # Objects with one name are told apart by their places. Text has the first right to it.
        self.cells = [
            cell if counts[cell] == 1 or _is_plain(option) else spell(f"{unspell(cell)} #{index}")
            for index, (option, cell) in enumerate(zip(options, cells, strict=True))
        ]
        is_numeric = is_bool if all(map(is_bool, options)) else _is_short_number
        self._numbers = {i: float(each) for i, each in enumerate(options) if is_numeric(each)}
        # Some spreadsheets drop the first quote.
        spelt = [*(cell.removeprefix("'") for cell in self.cells), *self.cells]
        self._known = {cell: index % len(cells) for index, cell in enumerate(spelt)}
        # Other spellings, from the likeliest: a spreadsheet's, then those of a user's own table.
        texts = [str(option) for option in options]
        saved = [{_fold(cell), _fold(cell.removeprefix("'"))} for cell in self.cells]
        for spellings, option in zip(saved, options, strict=True):
            if option is None or is_bool(option):
                spellings.update(NOTHING if option is None else TRUE if option else FALSE)
        typed = [{_fold(text)} for text in texts]
        self._others = [(True, saved), (False, [{text} for text in texts]), (True, typed)]

    def cell(self, index: int, decimal: str) -> str:
        cell = self.cells[index]
        return cell.replace(".", decimal) if index in self._numbers else cell

    def texts(self) -> list[str]:
        """Without quotes, unless only they tell two labels apart."""
        counts = Counter(texts := [unspell(cell) for cell in self.cells])
        return [t if t and counts[t] == 1 else c for t, c in zip(texts, self.cells, strict=True)]

    def index(self, cell: str) -> int:
        """−1 for a cell that is no option's, or might be several's."""
        if cell not in self._known:
            self._known[cell] = self._find(cell)
        return self._known[cell]

    def _find(self, cell: str) -> int:
        readings = [cell.replace(",", ".")]
        if _THOUSANDS.fullmatch(cell):
            readings.append(re.sub("[.,]", "", cell))
        near = set()
        for reading in readings:
            with contextlib.suppress(ValueError):  # It is no number, or no option is.
                number = float(reading)
                gap, index = min((abs(each - number), i) for i, each in self._numbers.items())
                near |= {index} if gap <= 1e-6 * abs(number) < math.inf else set()
        if near:
            return near.pop() if len(near) == 1 else -1
        for is_folded, spellings in self._others:
            key = _fold(cell) if is_folded else cell
            if found := [index for index, each in enumerate(spellings) if key in each]:
                return found[0] if len(found) == 1 else -1
        return -1


class FoundLabels(Labels):
    """For a log whose space is not known: every cell that turns up is a label."""

    def _find(self, cell: str) -> int:
        self.cells.append(cell)
        return len(self.cells) - 1


class Names:
    """The columns of named variables: their names, and by column the labels of any choices."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self.cells = [spell(name, is_taken(name)) for name in names]
        self.labels: dict[int, Labels] = {}
        self._whole: list[bool] = []

    @staticmethod
    def of(space: Space) -> "Names":
        names, kinds = Names(space.names), space.layout.kinds.values()
        labels = {id(kind): Labels(kind.options) for kind in kinds if isinstance(kind, Choice)}
        bits = Labels((False, True))
        bits.cells = ["0", "1"]  # These mean the same in every language.
        labels |= {id(kind): bits for kind in kinds if isinstance(kind, Binary)}
        names.labels = {i: labels[id(k)] for i, k in enumerate(space.kinds) if id(k) in labels}
        names._whole = space.integer.tolist()
        return names

    def all_text(self) -> str:
        return "".join(self.cells + [c for each in set(self.labels.values()) for c in each.cells])

    def spell_row(self, x: list[float], decimal: str) -> list[str]:
        return [
            self.labels[column].cell(int(value), decimal)
            if column in self.labels
            else str(int(value))
            if self._whole[column] and abs(value) < LONGEST_WHOLE
            else repr(value).replace(".", decimal)
            for column, value in enumerate(x)
        ]

    def find(self, header: Sequence[str], is_own_table: bool) -> dict[int, int]:
        """Each variable's place. Only a user's own table may have a taken name without quotes."""
        bare = [name if is_own_table or not is_taken(name) else "" for name in self.names]
        unled = [cell.removeprefix("'") for cell in self.cells]  # As some spreadsheets save it.
        keys: list[tuple[Key, Key]] = [(str.strip, str.strip), (_fold, _fold), (_fold, _unitless)]
        found: dict[int, int] = {}
        for (key, header_key), spellings in itertools.product(keys, (self.cells, unled, bare)):
            free, taken = defaultdict(list), set(found.values())
            for place, cell in enumerate(header):
                if place not in taken and cell.strip():
                    free[header_key(cell)].append(place)
            for column, spelling in enumerate(spellings):
                if column not in found and (places := free.pop(key(spelling), None)):
                    if len(places) > 1:
                        raise ValueError(f"its header has {spelling} twice: rename one.")
                    found[column] = places[0]
        return dict(sorted(found.items()))


def _fold(text: str) -> str:
    return unicodedata.normalize("NFC", text).strip().casefold()


def _unitless(text: str) -> str:
    return _UNIT.sub("", _fold(text))


def _is_short_number(option: Any) -> bool:
    return is_number(option) and not isinstance(option, enum.Enum) and abs(option) < LONGEST_WHOLE


def _is_plain(option: Any) -> bool:
    return option is None or is_bool(option) or _is_short_number(option) or type(option) is str


def _label(option: Any) -> str:
    """It must be the same in the next process, which an address or a set's order is not."""
    if option is None or is_bool(option) or _is_short_number(option):
        return str(option)
    if isinstance(option, enum.Enum):
        return spell(option.name)
    name = getattr(option, "__name__", None)
    if isinstance(option, str) or isinstance(name, str):
        return spell(str(name or option))
    if isinstance(option, set | frozenset):
        return spell(f"{{{', '.join(sorted(map(repr, option)))}}}")
    return spell(" ".join(re.sub(r" at 0x\w+", "", str(option)).split())[:LONGEST_DESCRIPTION])
