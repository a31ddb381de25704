"""Geometric means of the missing shares, and their tables."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from statistics import geometric_mean

from meta_adapters.bench.fronts.entrants import OURS
from meta_adapters.bench.fronts.results import Run
from meta_adapters.bench.tables import Table

# A share above this means that hardly a point came within the reference point.
_NO_VOLUME = 0.999


class Standings:
    """The runs of a race in which every entrant met every instance and seed."""

    def __init__(self, runs: Sequence[Run]) -> None:
        self.runs = runs
        self.entrants = list(dict.fromkeys(run.entrant for run in runs))
        self.ours = [name for name in self.entrants if name.partition("(")[0] in OURS]
        self.peers = [name for name in self.entrants if name not in self.ours]
        self.suites: dict[str, list[str]] = defaultdict(list)
        for suite, problem in dict.fromkeys((run.suite, run.problem) for run in runs):
            self.suites[suite].append(problem)
        self.problems = [problem for members in self.suites.values() for problem in members]
        shares = defaultdict(list)
        for run in runs:
            shares[run.entrant, run.problem].append(run.missing)
        self.share = {key: geometric_mean(values) for key, values in shares.items()}

    def leader(self, among: Iterable[str], problem: str) -> str:
        return min(among, key=lambda entrant: self.share[entrant, problem])

    def best_peer_share(self, problem: str) -> float:
        return self.share[self.leader(self.peers, problem), problem]

    def ratio(self, entrant: str, problem: str) -> float:
        return self.share[entrant, problem] / self.best_peer_share(problem)

    def tables(self, details: bool = False) -> list[Table]:
        tables = [self._shares()]
        if self.ours and self.peers:
            tables.append(self._ratios())
        if details:
            tables.append(self._by_problem())
        if crashed := [run for run in self.runs if run.crash]:
            first = {run.entrant: run for run in reversed(crashed)}
            rows = [
                (name, str(sum(r.entrant == name for r in crashed)), run.problem, run.crash or "")
                for name, run in first.items()
            ]
            note = "A run that crashed is scored on what it had evaluated."
            tables.append(Table("Crashes", ("Entrant", "Runs", "First on", "Error"), rows, note, 4))
        return tables

    @property
    def _columns(self) -> dict[str, list[str]]:
        return self.suites | ({"All": self.problems} if len(self.suites) > 1 else {})

    def _shares(self) -> Table:
        def mean(entrant: str, problems: list[str]) -> float:
            return geometric_mean(self.share[entrant, problem] for problem in problems)

        rows = []
        for entrant in sorted(self.entrants, key=lambda name: mean(name, self.problems)):
            own = [run for run in self.runs if run.entrant == entrant]
            cost = sum(run.seconds for run in own) / max(1, sum(run.evaluations for run in own))
            means = (f"{mean(entrant, problems):#.3g}" for problems in self._columns.values())
            rows.append((entrant, *means, f"{cost * 1e6:,.0f}"))
        if len(self.peers) > 1:
            best = (geometric_mean(map(self.best_peer_share, p)) for p in self._columns.values())
            rows.append(("The best peer on each problem", *(f"{b:#.3g}" for b in best), ""))
        each = len(self.runs) // len(self.share)
        return Table(
            f"Missing hypervolume after {self.runs[0].budget:,} evaluations",
            ("Entrant", *self._columns, "µs"),
            rows,
            f"Geometric means; lower is better. Problems: {len(self.problems)}. Runs on each: "
            f"{each}. The last column is CPU time per evaluation, the problem's included.",
        )

    def _ratios(self) -> Table:
        unsolved = {
            problem
            for problem in self.problems
            if self.share[self.leader(self.entrants, problem), problem] > _NO_VOLUME
        }
        rows = []
        for entrant in self.ours:
            ratio = {problem: self.ratio(entrant, problem) for problem in self.problems}
            means = (geometric_mean(map(ratio.__getitem__, p)) for p in self._columns.values())
            decided = [value for problem, value in ratio.items() if problem not in unsolved]
            counts = sum(value < 1 for value in decided), sum(value > 1 for value in decided)
            rows.append((entrant, *(f"{mean:.2f}" for mean in means), *map(str, counts)))
        return Table(
            "Ratio to the best peer on each problem",
            ("Entrant", *self._columns, "Ahead on", "Behind on"),
            rows,
            "Geometric means; below 1 is ahead. Problems on which no entrant gained any volume, "
            f"which count as 1: {len(unsolved)}.",
        )

    def _by_problem(self) -> Table:
        rows = []
        for problem in self.problems:
            row = [problem]
            if self.peers:
                row += [self.leader(self.peers, problem), f"{self.best_peer_share(problem):#.3g}"]
            for entrant in self.ours:
                ratio = f" ({self.ratio(entrant, problem):.2f})" if self.peers else ""
                row.append(f"{self.share[entrant, problem]:#.3g}{ratio}")
            rows.append(row)
        peer = ("Best peer", "Its share") if self.peers else ()
        note = "In brackets, the ratio to the best peer." if self.peers and self.ours else ""
        header = ("Problem", *peer, *self.ours)
        return Table("Missing hypervolume by problem", header, rows, note, 1 + bool(self.peers))
