"""The report's tables."""

import re
from collections import Counter

import numpy as np

from meta_adapters.bench.referee import Array
from meta_adapters.bench.report.standings import Standings, quantile
from meta_adapters.bench.results import Run
from meta_adapters.bench.suites import VARIANTS
from meta_adapters.bench.tables import Table

TIME_NOTE = (
    "Time: simulated, in mean evaluations. Slots filled: the share of workers that had a point, "
    "over all waves."
)


def heading(standings: Standings, workers: bool = True) -> str:
    settings, heats = standings.settings, standings.heats
    dims = sorted({run.dim for run in heats})
    cases = {run.case for run in heats}
    words = [
        _count(len(cases), "problem"),
        f"D = {' and '.join(map(str, dims))}" if len(dims) < 3 else f"D = {dims[0]} to {dims[-1]}",
        _count(settings.budget, "evaluation") + " per variable" * settings.per_variable,
        _count(len({run.seed for run in heats}), "seed"),
    ]
    if settings.spoil:
        words.append(f"spoil {settings.spoil}")
    if workers and settings.in_flight > 1:
        words.append(f"{settings.in_flight} in flight")
    if settings.durations != "uniform":
        words.append(f"{settings.durations} durations")
    return f"{heats[0].problem if len(cases) == 1 else settings.suite}: {', '.join(words)}"


def targets(standings: Standings) -> str:
    return f"{len(standings.targets)} targets, 1e2 to 1e{np.log10(standings.targets[-1]):.0f}"


def summary(standings: Standings, baseline: int, tolerance: float, relative: bool) -> Table:
    columns: dict[str, list[str]] = {"Entrant": standings.entrants}
    notes = []
    if standings.scored:
        columns["Score"] = [f"{share:.3f}" for share in standings.shares.mean(axis=1)]
        errors = standings.standard_errors()
        if np.isfinite(errors).all():
            columns["s.e."] = [f"{error:.3f}" for error in errors]
        columns["Success"] = _percentages(standings.successes(tolerance, relative).mean(axis=1))
        notes.append(
            f"Score: share of {targets(standings)}, reached. "
            + "s.e.: its standard error over instances and seeds. " * ("s.e." in columns)
            + "Success: feasible and within "
            f"{'a relative ' * relative}{tolerance:g} of the best known value."
        )
    elif len(standings.groups) == 1:
        columns["Median"] = [number(value, 7) for value in quantile(standings.errors, 0.5, axis=1)]
        columns["Best"] = [number(value, 7) for value in standings.errors.min(axis=1)]
    if not np.isnan(regrets := standings.regrets).any():
        columns["Regret"] = [number(mean, 3) for mean in regrets.mean(axis=1)]
        if np.isfinite(errors := standings.regret_errors()).all():
            columns["s.e."] = [number(error, 2) for error in errors]
        notes.append(
            "Regret: the mean distance from the best value known, as a share of random search's."
            + " s.e.: its standard error over seeds." * ("s.e." in columns)
        )
    if standings.settings.spoil:
        notes.append("Each run is judged by the true values at the point that it recommends.")
    if standings.constrained:
        columns["Feasible"] = _percentages(np.isfinite(standings.errors).mean(axis=1))
    columns["Mean rank"] = [f"{rank:.2f}" for rank in standings.ranks.mean(axis=1)]
    if len(standings.entrants) > 1:
        p_values = standings.wilcoxon(baseline)
        columns["p"] = [
            f"{p_values[row]:.2g}" if row in p_values else "-" for row in range(len(standings.runs))
        ]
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
        notes.append(
            f"Left out: {_count(standings.left_out, 'run')} on problems or seeds that not every "
            "entrant has run."
        )
    rows = list(zip(*columns.values(), strict=True))
    return Table(heading(standings), list(columns), rows, " ".join(notes))


def worker_use(runs: list[Run]) -> tuple[str, str]:
    """The mean time and the share of slots filled. Without waves, no worker ever waits."""
    slots = sum(run.waves * run.in_flight if run.waves else run.evaluations for run in runs)
    filled = sum(run.evaluations for run in runs) / max(slots, 1)
    return f"{np.mean([run.time for run in runs]):.1f}", f"{filled:.1%}"


def crashes(standings: Standings) -> Table:
    counts = Counter((run.entrant, run.crash) for row in standings.runs for run in row if run.crash)
    rows = [(entrant, crash, str(count)) for (entrant, crash), count in counts.most_common(20)]
    note = "A crashed run is scored on what it had found, or on nothing if its process died."
    return Table("Crashes", ("Entrant", "Error", "Runs"), rows, note, labels=2)


def per_function(standings: Standings, title: str, values: Array, style: str) -> Table:
    """Rows are functions; `style` is "median" or the format of a mean."""
    digits = 2 if standings.scored else 5
    rows = []
    for label, heats in standings.groups.items():
        if style == "median":
            cells = [number(value, digits) for value in quantile(values[:, heats], 0.5, axis=1)]
        else:
            cells = [format(value, style) for value in values[:, heats].mean(axis=1)]
        rows.append([label, *cells])
    unsolved = any("none" in row[1:] for row in rows)
    note = "none: at least half the runs found no feasible value." if unsolved else ""
    return Table(title, ["Function", *standings.entrants], rows, note)


def variant_means(standings: Standings) -> Array | None:
    """Scores when centred, shifted and rotated, in rows; None if this is no audit."""
    variants = np.array([run.variant for run in standings.heats])
    if set(variants) != set(VARIANTS):
        return None
    return np.array([standings.shares[:, variants == name].mean(axis=1) for name in VARIANTS])


def bias(standings: Standings, scores: Array) -> list[Table]:
    variants = np.array([run.variant for run in standings.heats])
    medians = [quantile(standings.errors[:, variants == name], 0.5, axis=1) for name in VARIANTS]
    losses, errors = [], []
    for row, entrant in enumerate(standings.entrants):
        drops = [f"{drop:+.3f}" for drop in scores[:-1, row] - scores[1:, row]]
        losses.append([entrant, *(f"{score:.3f}" for score in scores[:, row]), *drops])
        errors.append([entrant, *(number(median[row], 2) for median in medians)])
    header = ["Entrant", *(name.capitalize() for name in VARIANTS)]
    note = (
        f"Share of {targets(standings)}, reached. Rotated functions are shifted too. Shift loss "
        "is centred minus shifted, and rotation loss is shifted minus rotated. Without bias both "
        "are near 0."
    )
    return [
        Table(f"Bias {heading(standings)}", [*header, "Shift loss", "Rotation loss"], losses, note),
        Table("Median error", header, errors),
    ]


def packages(standings: Standings) -> Table:
    users: dict[str, dict[str, None]] = {}
    for row in standings.runs:
        for run in row:
            versions = ", ".join(f"{name} {version}" for name, version in run.packages.items())
            users.setdefault(versions, {})[run.entrant] = None
    rows = [(", ".join(entrants), versions) for versions, entrants in users.items()]
    return Table("Package versions", ("Entrants", "Versions"), rows, labels=2)


def number(value: float, digits: int) -> str:
    """Short enough for 20 columns: 4.6e2, not 4.6e+02."""
    if not np.isfinite(value):
        return "none"
    return re.sub(r"e\+?(-?)0*", r"e\1", f"{value:.{digits}g}")


def _test_note(standings: Standings, baseline: int) -> str:
    if standings.blocks_are_functions:
        blocks = _count(len(standings.groups), "function")
    else:
        blocks = _count(len(standings.heats), "paired run")
    friedman = standings.friedman()
    return (
        f"p: Wilcoxon test against {standings.entrants[baseline]} over {blocks}, Holm-corrected."
        + ("" if friedman is None else f" Friedman test of all ranks: p = {friedman:.2g}.")
    )


def _percentages(shares: Array) -> list[str]:
    return [f"{share:.1%}" for share in shares]


def _count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
