"""Published and measured figures side by side, for the terminal and for CSV."""

from dataclasses import dataclass

import rich.table
from rich import box
from rich.console import Console

from meta_adapters.bench.reproduce.experiment import Outcome, Setup
from meta_adapters.bench.reproduce.tables import STATISTICS, Figure, Table, figures

CSV_COLUMNS = (
    *("paper", "table", "label", "problem", "variant", "statistic", "published", "measured"),
    *("runs", "paper_runs", "budget", "paper_budget", "updating"),
)
_UNLIMITED_WIDTH = 1000


@dataclass(frozen=True)
class Comparison:
    """The chosen cells of one of a paper's tables, each with the setup to run."""

    paper: str
    table: Table
    setups: dict[Figure, Setup]
    seeds: range

    def report(self, outcomes: dict[tuple[Setup, int], Outcome]) -> list[tuple[object, ...]]:
        """Print the cells that have runs, as Markdown, and return a row of the CSV for each."""
        measured, counts, lines = {}, set(), []
        for cell, setup in self.setups.items():
            if runs := [outcomes[setup, seed] for seed in self.seeds if (setup, seed) in outcomes]:
                value = STATISTICS[cell.statistic](runs)
                measured[cell] = 0.0 if abs(value) <= self.table.zero_below else value
                counts.add(len(runs))
                updating = setup.options.get("updating", "deferred")
                effort = len(runs), self.table.runs, setup.budget, self.table.setup(cell).budget
                where = self.paper, self.table.name, *cell
                lines.append((*where, measured[cell], *effort, updating))
        if measured:
            span = " to ".join(map(str, sorted({min(counts), max(counts)})))
            every = figures(self.paper, self.table)
            shown, total = (len({cell.problem for cell in cells}) for cells in (measured, every))
            print(f"\n{self.paper}, table {self.table.name}: {self.table.title}")
            print(f"Runs: {span} (paper: {self.table.runs}).", end=" ")
            print(f"Problems: {shown} of {total}. Updating: {updating}.")
            # A narrow terminal may wrap the lines, but must not shorten the numbers.
            Console(width=_UNLIMITED_WIDTH, markup=False).print(self._grid(measured))
            if any(map(self._is_cut, measured)):
                print("* Budget cut below the paper's: the figures are not comparable.")
            print(self.table.note, end="\n" if self.table.note else "", flush=True)
        return list(lines)

    def _is_cut(self, cell: Figure) -> bool:
        return self.setups[cell].budget < self.table.setup(cell).budget

    def _grid(self, measured: dict[Figure, float]) -> rich.table.Table:
        """A row per problem and statistic, and for each variant its figures."""
        in_paper = {cell.variant for cell in measured if cell.published is not None}
        rows: dict[tuple[str, str], dict[str, str]] = {}
        for cell, value in measured.items():
            budget = f"{self.setups[cell].budget:,}{'*' * self._is_cut(cell)}"
            name = f"{cell.label} {cell.problem}".strip()
            row = rows.setdefault((name, cell.statistic), {"budget": budget})
            if cell.variant in in_paper:
                column = f"{cell.variant} paper" if len(in_paper) > 1 else "paper"
                row[column] = _number(cell.published, cell.statistic)
            row[cell.variant] = _number(value, cell.statistic)
        columns = dict.fromkeys(column for row in rows.values() for column in row)
        right = (rich.table.Column(column, justify="right") for column in columns)
        grid = rich.table.Table("problem", "statistic", *right, box=box.MARKDOWN)
        for names, row in rows.items():
            grid.add_row(*names, *(row.get(column, "-") for column in columns))
        return grid


def _number(value: float | None, statistic: str) -> str:
    if value is None:
        return "-"
    if value == float("inf"):
        return "infeasible"
    if statistic == "evaluations" or statistic.endswith("%"):
        return f"{value:,.0f}"
    return f"{value:.3g}" if statistic == "error" or abs(value) < 1e-4 else f"{value:.7g}"
