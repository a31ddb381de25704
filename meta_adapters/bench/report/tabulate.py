"""The report's tables."""

import re
from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from meta_adapters.bench.report.standings import Standings, quantile
from meta_adapters.bench.store import Run
from meta_adapters.bench.suites import VARIANTS
from meta_adapters.bench.tables import Table
from meta_adapters.problems.problem import Array

_UNSOLVED_NOTE = "none: at least half the runs found no feasible value."
TIME_NOTE = (
    "Time: simulated, in mean evaluations. Slots filled: the share of workers that had a point, "
    "over all waves."
)


def heading(standings: Standings, workers: bool = True) -> str:
    settings, instances = standings.settings, standings.instances
    dims = sorted({run.dim for run in instances})
    cases = {run.case for run in instances}
    sizes = " and ".join(map(str, dims)) if len(dims) < 3 else f"{dims[0]} to {dims[-1]}"
    words = [
        _count(len(cases), "problem"),
        f"D = {sizes}" * (not settings.several),
        _count(settings.budget, "evaluation") + " per variable" * settings.per_variable,
        _count(len({run.seed for run in instances}), "seed"),
        f"spoil {settings.spoil}" * bool(settings.spoil),
        f"{settings.in_flight} in flight" * (workers and settings.in_flight > 1),
        f"{settings.durations} durations" * (settings.durations != "uniform"),
    ]
    name = instances[0].problem if len(cases) == 1 else settings.suite
    return f"{name}: {', '.join(filter(None, words))}"


def summary(standings: Standings, baseline: int, tolerance: float, relative: bool) -> Table:
    columns: dict[str, list[str]] = {"Entrant": standings.solvers}
    notes, errors, regrets = [], standings.standard_errors(), standings.regrets.mean(axis=1)
    if standings.scored:
        columns["Score"] = [f"{share:.3f}" for share in standings.shares.mean(axis=1)]
        notes.append(f"Score: share of {standings.metric.what} reached.")
    elif len(standings.groups) == 1:
        columns["Median"] = [number(value, 7) for value in quantile(standings.errors, 0.5, axis=1)]
        columns["Best"] = [number(value, 7) for value in standings.errors.min(axis=1)]
    if not np.isnan(regrets).any():
        columns["Regret"] = [number(mean, 3) for mean in regrets]
        notes.append("Regret: the mean distance from the best known, over random search's.")
    if not np.isnan(gaps := standings.gaps.mean(axis=1)).any() and not standings.settings.several:
        columns["Gap"] = [f"{gap:.3f}" for gap in gaps]
        notes.append("Gap: 0 at the best value that a peer found, and 1 at random search's.")
    if np.isfinite(errors).all():
        columns["s.e."] = [f"{e:.3f}" if standings.scored else number(e, 2) for e in errors]
        notes.append("s.e.: the standard error of the score, or else of the figure before it.")
    if standings.scored:
        columns["Success"] = _percentages(standings.successes(tolerance, relative).mean(axis=1))
        within = f"{'a relative ' * relative}{tolerance:g}"
        notes.append(f"Success: feasible and within {within} of the best known value.")
    if standings.settings.spoil:
        notes.append("Each run is judged by the true values at what it recommends.")
    if standings.constrained:
        columns["Feasible"] = _percentages(standings.feasible.mean(axis=1))
    columns["Mean rank"] = [f"{rank:.2f}" for rank in standings.ranks.mean(axis=1)]
    if len(standings.solvers) > 1:
        columns["p"] = [f"{p:.2g}" for p in standings.wilcoxon(baseline).values()]
        columns["p"].insert(baseline, "-")
        notes.append(_test_note(standings, baseline))
    if standings.settings.in_flight > 1:
        use = map(list, zip(*map(worker_use, standings.runs), strict=True))
        columns["Time"], columns["Slots filled"] = use
        notes.append(TIME_NOTE)
    columns["CPU s/run"] = [f"{np.mean([r.seconds for r in row]):.2f}" for row in standings.runs]
    crashed = [sum(run.crash is not None for run in row) for row in standings.runs]
    if any(crashed):
        columns["Crashes"] = list(map(str, crashed))
    if standings.left_out:
        left_out = _count(standings.left_out, "run")
        notes.append(f"Left out: {left_out} on problems or seeds that not every entrant has run.")
    rows = list(zip(*columns.values(), strict=True))
    return Table(heading(standings), list(columns), rows, " ".join(notes))


def won_runs(standings: Standings, row: int, peer: int) -> Array:
    """For each run 1, 0 or, for a tie, a half."""
    won: Array = (1 + np.sign(standings.ranks[peer] - standings.ranks[row])) / 2
    return won


def win_share(won: Array) -> str:
    return f"{won.mean():.2f} ± {won.std() / len(won) ** 0.5:.2f}"


def wins(standings: Standings) -> Table:
    rows = []
    for row in standings.ours:
        cells = (win_share(won_runs(standings, row, peer)) for peer in standings.peers)
        rows.append([standings.solvers[row], *cells])
    header = ["Entrant", *(standings.solvers[peer] for peer in standings.peers)]
    note = f"Of {len(standings.instances)} paired runs, ties counting half, ± a standard error."
    return Table("Share of wins against each peer", header, rows, note)


def worker_use(runs: list[Run]) -> tuple[str, str]:
    """The mean time and the share of slots filled. Without waves, no worker ever waits."""
    slots = sum(run.waves * run.in_flight if run.waves else run.evaluations for run in runs)
    filled = sum(run.evaluations for run in runs) / max(slots, 1)
    return f"{np.mean([run.time for run in runs]):.1f}", f"{filled:.1%}"


def crashes(standings: Standings) -> Table:
    counts = Counter((run.entrant, run.crash) for row in standings.runs for run in row if run.crash)
    rows = [(solver, crash, str(count)) for (solver, crash), count in counts.most_common(20)]
    note = "A crashed run is scored on what it had found, or on nothing if its process died."
    return Table("Crashes", ("Entrant", "Error", "Runs"), rows, note, labels=2)


def details(standings: Standings, tolerance: float, relative: bool) -> list[Table]:
    """Tables whose rows are functions."""
    scored, mean = standings.scored, standings.by_group
    medians = standings.by_group(standings.errors, partial(quantile, share=0.5))
    regrets, solved = mean(standings.regrets), standings.successes(tolerance, relative)
    digits = partial(number, digits=2 if scored else 5)
    gaps, single = mean(standings.gaps), not standings.settings.several
    sheets: list[tuple[bool, str, Array, Callable[[float], str]]] = [
        (single, f"Median {'error' if scored else 'value'}", medians, digits),
        (single and scored, "Score", mean(standings.shares), "{:.2f}".format),
        (single and scored, "Success", mean(solved), "{:.0%}".format),
        (not scored, "Mean rank", mean(standings.ranks), "{:.1f}".format),
        (not np.isnan(regrets).any(), "Regret", regrets, "{:.2f}".format),
        (not np.isnan(gaps).any(), "Gap", gaps, "{:.3f}".format),
        (standings.constrained, "Feasible", mean(standings.feasible), "{:.0%}".format),
    ]
    tables = []
    for _, name, values, style in (sheet for sheet in sheets if sheet[0]):
        rows = [[key, *map(style, values[:, n])] for n, key in enumerate(standings.groups)]
        note = _UNSOLVED_NOTE if np.isinf(values).any() else ""
        tables.append(Table(f"{name} by function", ["Function", *standings.solvers], rows, note))
    return tables


def variant_means(standings: Standings) -> Array | None:
    """Scores when centred, shifted and rotated, in rows; None if this is no audit."""
    variants = np.array([run.variant for run in standings.instances])
    if set(variants) != set(VARIANTS):
        return None
    return np.array([standings.shares[:, variants == name].mean(axis=1) for name in VARIANTS])


def bias(standings: Standings, scores: Array) -> list[Table]:
    variants = np.array([run.variant for run in standings.instances])
    medians = [quantile(standings.errors[:, variants == name], 0.5, axis=1) for name in VARIANTS]
    losses, errors = [], []
    for row, solver in enumerate(standings.solvers):
        drops = [f"{drop:+.3f}" for drop in scores[:-1, row] - scores[1:, row]]
        losses.append([solver, *(f"{score:.3f}" for score in scores[:, row]), *drops])
        errors.append([solver, *(number(median[row], 2) for median in medians)])
    header = ["Entrant", *(name.capitalize() for name in VARIANTS)]
    note = (
        f"Share of {standings.metric.what} reached. Rotated functions are shifted too. Shift loss "
        "is centred minus shifted, and rotation loss is shifted minus rotated. Without bias both "
        "are near 0."
    )
    return [
        Table(f"Bias {heading(standings)}", [*header, "Shift loss", "Rotation loss"], losses, note),
        Table("Median error", header, errors),
    ]


def packages(standings: Standings) -> Table:
    users: dict[str, dict[str, None]] = {}
    for run in (run for row in standings.runs for run in row):
        versions = ", ".join(f"{name} {version}" for name, version in run.packages.items())
        users.setdefault(versions, {})[run.entrant] = None
    rows = [(", ".join(solvers), versions) for versions, solvers in users.items()]
    return Table("Package versions", ("Entrants", "Versions"), rows, labels=2)


def number(value: float, digits: int) -> str:
    """Short enough for 20 columns: 4.6e2, not 4.6e+02."""
    if not np.isfinite(value):
        return "none"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.{digits}g}")


def _test_note(standings: Standings, baseline: int) -> str:
    blocks = _count(len(standings.instances), "paired run")
    if standings.blocks_are_functions:
        blocks = _count(len(standings.groups), "function")
    friedman = standings.friedman()
    return (
        f"p: Wilcoxon test against {standings.solvers[baseline]} over {blocks}, Holm-corrected."
        + ("" if friedman is None else f" Friedman test of all ranks: p = {friedman:.2g}.")
    )


def _percentages(shares: Array) -> list[str]:
    return [f"{share:.1%}" for share in shares]


def _count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
