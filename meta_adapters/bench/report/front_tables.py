"""The tables of a race with several objectives: geometric means of the missing shares."""

from statistics import geometric_mean

import numpy as np

from meta_adapters.bench.report.standings import Standings
from meta_adapters.bench.tables import Table
from meta_adapters.problems.problem import Array

# A share above this means that hardly a point came within the reference point.
_NO_VOLUME = 0.999


def overview(standings: Standings) -> list[Table]:
    shares, peers, everyone = standings.missing, standings.peers, standings.solvers
    suites = standings.suites
    columns = suites | ({"All": list(range(shares.shape[1]))} if len(suites) > 1 else {})

    def means(values: Array, style: str) -> list[str]:
        return [format(geometric_mean(values[problems]), style) for problems in columns.values()]

    rows = []
    for row in np.log(shares).mean(axis=1).argsort(kind="stable"):
        runs = standings.runs[row]
        cost = sum(run.seconds for run in runs) / max(1, sum(run.evaluations for run in runs))
        rows.append([everyone[row], *means(shares[row], "#.3g"), f"{cost * 1e6:,.0f}"])
    best_peer = shares[peers].min(axis=0, initial=1)
    if len(peers) > 1:
        rows.append(["The best peer on each problem", *means(best_peer, "#.3g"), ""])
    title = f"Missing hypervolume after {standings.settings.budget:,} evaluations"
    note = (
        f"Geometric means; lower is better. Problems: {shares.shape[1]}. Runs on each: "
        f"{len(standings.instances) // shares.shape[1]}. The last column is CPU time per "
        "evaluation, the problem's included."
    )
    per_variable = " per variable" * standings.settings.per_variable
    tables = [Table(title + per_variable, ["Entrant", *columns, "µs"], rows, note)]
    if standings.ours and peers:
        solved, rows = shares.min(axis=0) <= _NO_VOLUME, []
        for row in standings.ours:
            ratios = shares[row] / best_peer
            counts = (ratios[solved] < 1).sum(), (ratios[solved] > 1).sum()
            rows.append([everyone[row], *means(ratios, ".2f"), *map(str, counts)])
        note = (
            "Geometric means; below 1 is ahead. Problems on which no entrant gained any volume, "
            f"which count as 1: {(~solved).sum()}."
        )
        header = ["Entrant", *columns, "Ahead on", "Behind on"]
        tables.append(Table("Ratio to the best peer on each problem", header, rows, note))
    gaps = zip(everyone, standings.by_group(standings.gaps), strict=True)
    rows = [[name, *(f"{own[p].mean():.3f}" for p in columns.values())] for name, own in gaps]
    note = "Arithmetic means of the share of the best run's hypervolume that a run lacks."
    return [*tables, Table("Gap to the best run", ["Entrant", *columns], rows, note)]


def by_problem(standings: Standings) -> Table:
    ours, peers, rows = standings.ours, standings.peers, []
    for name, shares in zip(standings.groups, standings.missing.T, strict=True):
        cells = [f"{shares[row]:#.3g}" for row in ours]
        if peers:
            best = min(peers, key=shares.__getitem__)
            cells = [f"{shares[row]:#.3g} ({shares[row] / shares[best]:.2f})" for row in ours]
            cells[:0] = standings.solvers[best], f"{shares[best]:#.3g}"
        rows.append([name, *cells])
    peer = ["Best peer", "Its share"] if peers else []
    header = ["Problem", *peer, *(standings.solvers[row] for row in ours)]
    note = "In brackets, the ratio to the best peer." if peers and ours else ""
    return Table("Missing hypervolume by problem", header, rows, note, 1 + bool(peers))
