"""The passages of docs/algorithms/: published figures beside measured ones."""

import csv
import functools
from collections.abc import Iterator

from docs.figures.markdown import table
from docs.figures.stored import PAPERS

Row = dict[str, str]
CLOSE = 0.3  # A count of evaluations within this share of the paper's reproduces it.


def oio_to_target() -> list[str]:
    rows = list(_rows("oio", "3"))
    counts = [row for row in rows if row["statistic"] == "evaluations"]
    close = sum(
        abs(float(row["measured"]) / float(row["published"]) - 1) <= CLOSE for row in counts
    )
    shown = "sphere", "rosenbrock", "rastrigin", "schwefel-2.26", "kowalik", "shekel-5"
    return [
        _side_by_side([row for row in counts if row["problem"] in shown]),
        f"Of all {len(counts)} counts, {close} are within {CLOSE:.0%} of the paper's.",
    ]


def oio_values() -> list[str]:
    rows = [
        *_rows("oio", "6", "rosenbrock", "penalized"),
        *_rows("oio", "8", "schwefel-1.2", "rosenbrock", "powell"),
        *_rows("oio", "17", "cec2005-f03", "cec2005-f10"),
    ]
    return [_side_by_side(rows)]


def constrained_oio() -> list[str]:
    hard = [f"cec2010-c{number:02}" for number in (5, 10, 11, 12)]
    fourth = list(_rows("constrained-oio", "4"))
    groups = {
        "g01, g03 to g13": (_rows("constrained-oio", "1"), "success %"),
        "g14 to g24, but g20 and g22": (_rows("constrained-oio", "3"), "feasible %"),
        "CEC 2010's C05, C10 to C12": ([r for r in fourth if r["problem"] in hard], "feasible %"),
        "The rest of CEC 2010": ([r for r in fourth if r["problem"] not in hard], "feasible %"),
        "Six designs": (_rows("constrained-oio", "designs"), "success %"),
        "g02, with POIO": (_rows("constrained-oio", "1", "g02"), "mean"),
    }
    lines = []
    for label, (rows, statistic) in groups.items():
        own = [row for row in rows if row["statistic"] == statistic and row["published"]]
        means = (sum(float(r[key]) for r in own) / len(own) for key in ("published", "measured"))
        lines.append([label, statistic, own[0]["runs"], *map(_number, means)])
    return [table(["Problems", "Statistic", "Runs each", "Paper", "Ours"], lines, 2)]


def oobo() -> list[str]:
    rows = [
        *_rows("oobo", "2", "sphere", "rosenbrock"),
        *_rows("oobo", "3", "schwefel-2.26", "rastrigin", "penalized-2"),
        *_rows("oobo", "4", "shekel-10"),
        *_rows("oobo", "8", "cec2017-f05", "cec2017-f12"),
        *(row for row in _rows("oobo", "designs") if row["statistic"] == "best"),
    ]
    return [_side_by_side(rows, digits=6)]


def ideology() -> list[str]:
    small = "booth", "hartmann-6", "michalewicz-2"
    rows = [
        *_rows("ideology", "4", *small, "sphere", "rastrigin", "rosenbrock"),
        *_rows("ideology", "5", "cec2005-f05", "cec2005-f10"),
    ]
    return [_side_by_side(rows, digits=5)]


def soa1d() -> list[str]:
    shown = "soa1d-sphere", "soa1d-ackley", "rastrigin", "schwefel-2.21"
    rows = [
        *_rows("soa1d", "A1-A3", *shown, "cigar"),
        *_rows("soa1d", "A4-A6", *shown),
        *_rows("soa1d", "A7", "styblinski-tang", "schwefel-2.36"),
    ]
    return [_side_by_side(rows)]


@functools.cache
def _all_rows() -> list[Row]:
    return list(csv.DictReader(PAPERS.read_text("utf-8").splitlines()))


def _rows(paper: str, name: str, *problems: str) -> Iterator[Row]:
    for row in _all_rows():
        if (row["paper"], row["table"]) == (paper, name) and row["problem"] in (
            problems or [row["problem"]]
        ):
            yield row


def _side_by_side(rows: list[Row], digits: int = 4) -> str:
    """A line for each problem, with the paper's figure and ours for each variant."""
    in_paper = {row["variant"] for row in rows if row["published"]}
    lines: dict[tuple[str, ...], dict[str, str]] = {}
    for row in rows:
        name = f"{row['label']} {row['problem']}" if row["table"] != "designs" else row["problem"]
        cells, variant = lines.setdefault((row["table"], name, row["runs"]), {}), row["variant"]
        is_alone = in_paper == {variant}
        if row["published"]:
            heading = "Paper" if is_alone else f"{variant}, paper"
            cells[heading] = _number(float(row["published"]), digits)
        cells["Ours" if is_alone else variant] = _number(float(row["measured"]), digits)
    columns = list(dict.fromkeys(column for cells in lines.values() for column in cells))
    body = ([*key, *(cells.get(each, "") for each in columns)] for key, cells in lines.items())
    return table(["Table", "Problem", "Runs", *columns], body, 2)


def _number(value: float, digits: int = 4) -> str:
    if abs(value) >= 10 ** (digits - 1):
        text = f"{value:,.0f}"
    else:
        text = f"{value:.{digits if abs(value) >= 1e-3 else 2}g}"
    return "−" + text[1:] if value < 0 else text
