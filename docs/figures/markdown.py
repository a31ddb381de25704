"""The shapes that the manual's figures take."""

import textwrap
from collections.abc import Iterable, Sequence

from docs.figures.scores import SCORE, Measure, Scores
from docs.figures.stored import RACES

LISTED_LOSSES = 4
_WIDTH = 90


def table(header: Sequence[str], rows: Iterable[Sequence[str]], labels: int = 1) -> str:
    """The first `labels` columns are text, and the others figures."""
    rule = "|" + "---|" * labels + "--:|" * (len(header) - labels)
    first, *others = (f"| {' | '.join(row)} |" for row in (header, *rows))
    return "\n".join([first, rule, *others])


def commands(*names: str) -> str:
    lines = (
        " \\\n    ".join(textwrap.wrap(f"meta-adapters {command}", _WIDTH, break_on_hyphens=False))
        for name in names
        for command in RACES[name]
    )
    return "\n".join(["```sh", *lines, "```"])


def standings(name: str, *measures: Measure) -> str:
    """A row for each entrant. Our published algorithms share one, which has their range."""
    columns = [Scores(name, measure) for measure in measures or [SCORE]]
    first = columns[0]
    errors = dict(zip(first.race.solvers, first.race.standard_errors(), strict=True))
    published = [each for each in first.means if each not in first.peers and "Prism" not in each]
    grouped = published if len(published) > 2 else []
    rows = []
    for entrant in first.means:
        if entrant in grouped[:1]:
            ranges = (sorted(each.means[one] for one in grouped) for each in columns)
            spans = zip(columns, ranges, strict=True)
            cells = [f"{each.text(span[0])} to {each.text(span[-1])}" for each, span in spans]
            rows.append([f"The published methods, led by {short(entrant)}", *cells])
        elif entrant not in grouped:
            cells = [each.cell(entrant) for each in columns]
            if first.measure is SCORE and errors[entrant] >= 0:
                cells[0] += f" ± {errors[entrant]:.3f}"
            rows.append([entrant, *cells])
    return table(["Entrant", *(each.measure.name for each in columns)], rows)


def grid(corner: str, rows: dict[str, Scores]) -> str:
    """A row for each race, with its best figure in bold."""
    peers = tuple(dict.fromkeys(peer for each in rows.values() for peer in each.peers))
    lines = []
    for label, each in rows.items():
        best = each.cell(next(iter(each.means)))
        cells = (each.cell(entrant) for entrant in (each.prism, *peers))
        lines.append([label, *(f"**{cell}**" if cell == best else cell for cell in cells)])
    return table([corner, "Prism", *map(short, peers)], lines)


def losses(scores: Scores, opening: str = "Prism") -> str:
    lost, total = scores.losses(), len(scores.by_problem)
    if not lost:
        return f"{opening} loses on none of the {total} problems."
    parts = []
    for problem in lost[:LISTED_LOSSES]:
        own, peer = scores.by_problem[problem], scores.best_peer_on(problem)
        figures = f"{scores.text(own[scores.prism])} against {scores.text(own[peer])}"
        parts.append(f"`{problem}` ({figures} for {short(peer)})")
    joint = ", most of all on" if len(lost) > LISTED_LOSSES else ":"
    return f"{opening} loses on {len(lost)} of the {total} problems{joint} {', '.join(parts)}."


def short(entrant: str) -> str:
    """Without its framework, unless several have one of that name."""
    framework, _, name = entrant.replace("(hint=false)", "").rpartition(":")
    return f"{framework}'s {name}" if name in ("DE", "GA", "CMA", "CMA-ES") else name
