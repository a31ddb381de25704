"""The passages of the README and of docs/benchmarks/. Each function gives one's paragraphs."""

import re

import numpy as np

from docs.figures import stored
from docs.figures.markdown import commands, grid, losses, short, standings, table
from docs.figures.scores import (
    FEASIBLE,
    GAP,
    GAP_FROM_ZERO,
    LOSS,
    MISSING,
    REGRET,
    SCORE,
    Scores,
    success,
)
from meta_adapters.algorithms import ALGORITHMS
from meta_adapters.bench.report.tabulate import variant_means, win_share

PUBLISHED = set(ALGORITHMS) - {"Prism"}
DISCRETE = ("bits", "categories", "orders", "mixed")
PLANS = {
    "yasmallbbob": "10 to 40 evaluations",
    "yabbob": "50 to 1,600 evaluations",
    "yaparabbob": "100 workers, 8 or 16 waves",
    "yanoisybbob": "Noise that hides the slope",
    "yahdbbob": "100 or 1,000 variables",
    "real-world": "Mirrors, coatings, tours, a topology",
}


def headline() -> list[str]:
    races = {
        "10 reals, 10,000 evaluations (BBOB) | Targets reached": Scores("bbob"),
        "5 reals, 200 optuna trials | Targets reached": Scores("bbob-trials"),
        "10 reals, noisy values | Targets reached": Scores("spoilt-noise"),
        "Constraints (CEC 2006) | Runs solved": Scores("cec2006", success()),
        "Constraints, rounded values (CUTEst) | Runs solved": Scores(
            "cutest-digits", success(relative=True), "held-out"
        ),
        "Bits | Gap to the best ↓": Scores("bits", GAP_FROM_ZERO),
        "Categories | Gap to the best ↓": Scores("categories", GAP_FROM_ZERO),
        "Orders | Gap to the best ↓": Scores("orders", GAP_FROM_ZERO),
        "Tuning, 30 trials (YAHPO Gym) | Regret ↓": Scores("yahpo-gp", REGRET),
        "Fronts, 200 evaluations | Hypervolume missing ↓": Scores("fronts-200", MISSING),
        "Constrained fronts, 20,000 | Gap to the best ↓": Scores("fronts-constrained", GAP),
    }
    rows = [
        [
            label,
            each.cell(each.prism),
            f"{each.cell(each.peers[0])}, {short(each.peers[0])}",
            f"{len(each.losses())} of {len(each.by_problem)}",
        ]
        for label, each in races.items()
    ]
    shares = [Scores(plan).wins_against("nevergrad:NGOpt").mean() for plan in PLANS]
    return [
        table(["Kind of problem", "Measure", "Prism", "Best peer", "Problems lost"], rows, 4),
        f"On six of nevergrad's own benchmark plans, Prism beats NGOpt in {min(shares):.0%} to "
        f"{max(shares):.0%} of the runs, ties counting half.",
    ]


def versions() -> list[str]:
    found = {}
    for name in ("yabbob", "bbob-trials", "bbob"):
        for run in stored.report(name).runs:
            found |= run.packages
    listed = ("numpy", "scipy", "pymoo", "nevergrad", "optuna")
    return [f"The versions were {', '.join(f'{name} {found[name]}' for name in listed)}."]


def bbob() -> list[str]:
    return [commands("bbob"), standings("bbob", SCORE, success()), _lost("bbob")]


def bbob_trials() -> list[str]:
    serial, parallel = Scores("bbob-trials"), Scores("bbob-trials-4")
    kept = parallel.means[parallel.prism] / serial.means[serial.prism]
    return [
        commands("bbob-trials"),
        standings("bbob-trials"),
        f"{_lost('bbob-trials')} With `--in-flight 4` it keeps {kept:.0%} of its score.",
    ]


def other_suites() -> list[str]:
    rows = {
        "BBOB, 40 variables": Scores("bbob-40d"),
        "CEC 2017": Scores("cec2017"),
        "bbob-noisy": Scores("bbob-noisy"),
    }
    lost = (losses(each, f"On {label}, Prism") for label, each in rows.items())
    return [commands("bbob-40d", "cec2017", "bbob-noisy"), grid("Score", rows), *lost]


def many_variables() -> list[str]:
    return [commands("bbob-160d"), standings("bbob-160d"), _lost("bbob-160d")]


def spoilt() -> list[str]:
    kinds = {
        "exact": "Exact",
        "digits": "Six digits",
        "float32": "Single precision",
        "jitter": "Random error of 1e-6",
        "rough": "Repeatable error of 1e-6",
        "nan": "NaN in 10% of calls",
        "noise": "Random error of 5%",
    }
    rows = {f"{text} (`{kind}`)": Scores(f"spoilt-{kind}") for kind, text in kinds.items()}
    return [
        commands("spoilt-digits"),
        grid("Values, and `--spoil`", rows),
        _lost("spoilt-digits", "With six digits, Prism"),
        _lost("spoilt-noise", "With 5% noise, Prism"),
    ]


def workers() -> list[str]:
    rows = {str(count): Scores(f"workers-{count}") for count in (1, 8, 32, 128)}
    lost = _lost("workers-128", "With 128 workers, Prism")
    return [commands("workers-8"), grid("Workers", rows), lost]


def ablation() -> list[str]:
    scores = Scores("ablation")
    rows = ([f"`{entrant}`", scores.cell(entrant)] for entrant in scores.means)
    return [commands("ablation"), table(["Entrant", "Score"], rows)]


def cec2006() -> list[str]:
    solved = success()
    lost = losses(Scores("cec2006", solved))
    return [commands("cec2006"), standings("cec2006", solved, FEASIBLE), lost]


def cutest() -> list[str]:
    solved = success(relative=True)
    rows = {
        f"{values}, {half} half": Scores(f"cutest-{name}", solved, half)
        for name, values in (("exact", "Exact"), ("digits", "Six digits"))
        for half in ("development", "held-out")
    }
    return [
        commands("cutest-exact", "cutest-digits"),
        grid("Solved", rows),
        losses(Scores("cutest-exact", solved), "With exact values, Prism"),
    ]


def designs() -> list[str]:
    return [commands("designs"), standings("designs", success(1e-6, relative=True))]


def cec2010() -> list[str]:
    return [commands("cec2010"), standings("cec2010", FEASIBLE)]


def discrete() -> list[str]:
    peers, rows = ("baseline:Local", "pymoo:GA"), []
    for suite in DISCRETE:
        for part in ("", "held-out"):
            plain, floored = Scores(suite, GAP, part), Scores(suite, GAP_FROM_ZERO, part)
            cells = [plain.cell(plain.prism), floored.cell(plain.prism), *map(plain.cell, peers)]
            label = f"`{suite}`" + ", held out" * bool(part)
            rows.append([label, str(len(plain.by_problem)), *cells])
    header = ["Suite", "Problems", "Prism", "Prism, from 0", *map(short, peers)]
    lost = (losses(Scores(suite, GAP), f"- On `{suite}`, Prism") for suite in DISCRETE)
    return [commands("bits"), table(header, rows), "\n".join(lost)]


def short_fronts() -> list[str]:
    suites, rows, lost = ("bbob-biobj", "zdt", "dtlz", "wfg", "constrained", "engineering"), [], []
    for suite in (*suites, ""):
        cells = []
        for budget in (200, 2000):
            each = Scores(f"fronts-{budget}", MISSING, suite)
            best = [own[each.best_peer_on(problem)] for problem, own in each.by_problem.items()]
            cells += [each.cell(each.prism), each.text(MISSING.mean(np.array(best)))]
            if not suite:
                lost.append(losses(each, f"At {budget:,} evaluations, Prism"))
        rows.append([f"`{suite}`" if suite else "All", *cells])
    header = ["Suite", "Prism, 200", "Best peer, 200", "Prism, 2,000", "Best peer, 2,000"]
    return [commands("fronts-200"), table(header, rows), *lost]


def long_fronts() -> list[str]:
    races = {
        "fronts-long": {"gallery": "no constraints", "bit-fronts": "bits"},
        "fronts-many": {"many": "6 or 8 objectives"},
        "fronts-constrained": {"mw": "constrained"}
        | dict.fromkeys(("ctp", "dascmop", "cdtlz"), "constrained, held out"),
    }
    rows = {
        f"`{suite}`: {text}": Scores(name, GAP, suite)
        for name, suites in races.items()
        for suite, text in suites.items()
    }
    openings = "On `gallery` and `bit-fronts`", "On `many`", "Under constraints"
    pairs = zip(races, openings, strict=True)
    lost = " ".join(losses(Scores(name, GAP), f"{opening}, Prism") for name, opening in pairs)
    return [commands(*races), grid("Gap", rows), lost]


def optuna_fronts() -> list[str]:
    scores = Scores("fronts-trials", MISSING)
    return [commands("fronts-trials"), grid("Missing", {"100 trials": scores}), losses(scores)]


def plans() -> list[str]:
    rows = []
    for plan, settings in PLANS.items():
        scores = Scores(plan)
        other = next(peer for peer in scores.peers if peer != "nevergrad:NGOpt")
        won = [scores.wins_against(peer) for peer in ("nevergrad:NGOpt", other)]
        cells = map(win_share, won)
        rows.append([f"`{plan}`", settings, short(other), str(len(won[0])), *cells])
    header = ["Plan", "Settings", "Other peer", "Runs", "Against NGOpt", "Against the other"]
    return [commands(*PLANS), table(header, rows, 3)]


def yahpo() -> list[str]:
    rows = {f"{trials} trials": Scores(f"yahpo-{trials}", REGRET) for trials in (30, 100)}
    longer = rows["100 trials"]
    regrets = sorted(own[longer.prism] for own in longer.by_problem.values())
    counts = [f"{len(each.losses())} of {len(each.by_problem)}" for each in rows.values()]
    rows["30 trials, a sample of the tasks"] = sample = Scores("yahpo-gp", REGRET)
    race = sample.race
    times = race.each(lambda run: 1e3 * run.seconds / run.evaluations).mean(axis=1)
    costs = [f"{short(name)} {ms:.0f} ms" for name, ms in zip(race.solvers, times, strict=True)]
    return [
        commands("yahpo-30", "yahpo-gp"),
        grid("Regret", rows),
        f"Prism loses on {counts[0]} tasks at 30 trials, and on {counts[1]} at 100, where five "
        f"tasks make up {sum(regrets[-5:]) / sum(regrets):.0%} of its regret. In a study of 30, a "
        f"trial takes {', '.join(costs)}.",
    ]


def pruners() -> list[str]:
    scores = Scores("yahpo-curves", REGRET)
    rows = (
        [pruner.title(), *(scores.cell(f"optuna:{n}(pruner={pruner})") for n in ("Prism", "TPE"))]
        for pruner in ("median", "hyperband")
    )
    return [commands("yahpo-curves"), table(["Regret, by pruner", "Prism", "TPE"], rows)]


def branches() -> list[str]:
    rows = {f"`{task}`": Scores("branches", LOSS, f"{task}*") for task in ("layers", "models")}
    return [commands("branches"), grid("Loss", rows)]


def audit() -> list[str]:
    race = stored.report("audit").standings
    rows = (
        [entrant, *(f"{score:.2f}" for score in scores)]
        for entrant, scores in zip(race.solvers, np.transpose(variant_means(race)), strict=True)
    )
    return [commands("audit"), table(["Entrant", "Centred", "Shifted", "Rotated too"], rows)]


def overhead() -> list[str]:
    frameworks = ("minimize", "pymoo", "nevergrad", "optuna")
    costs = [_overhead_table(f"Overhead through {framework}") for framework in frameworks]
    rows = [
        ["Prism", *(_cost(each, "Prism") for each in costs)],
        ["The published methods", *map(_published_costs, costs)],
    ]
    for label, peers in {
        "Differential evolution": ("DE(vectorized=true)", "DE", "TwoPointsDE", ""),
        "CMA-ES": ("", "CMA-ES", "CMA", "CmaEs"),
        "Random sampling": ("", "", "", "Random"),
        "TPE": ("", "", "", "TPE"),
    }.items():
        rows.append([label, *map(_cost, costs, peers)])
    shares = [cells[2] for cells in _overhead_table("Overhead with several objectives").values()]
    return [
        commands("overhead"),
        table(["µs per evaluation", *frameworks], rows),
        f"With two and three objectives, Prism takes {' and '.join(shares)} times the time of "
        "pymoo's NSGA-II.",
    ]


def growth() -> list[str]:
    titles = {
        "Time against dimension": "Time, 100 to 1,000 variables",
        "Time against study size": "Time, 1,000 to 10,000 trials",
        "Peak memory": "Memory, 1e5 to 1e6 evaluations",
    }
    tables = list(map(_overhead_table, titles))
    rows = ([name, *(f"{each[name][2]}×" for each in tables)] for name in tables[0])
    peak = float(tables[2]["Prism"][1])
    return [table(["Growth", *titles.values()], rows), f"Prism's peak is {peak:.0f} MB."]


def _lost(name: str, opening: str = "Prism") -> str:
    return losses(Scores(name), opening)


def _overhead_table(title: str) -> dict[str, list[str]]:
    """Each entrant's cells, by its name without the framework."""
    section = stored.OVERHEAD.read_text("utf-8").split(f"### {title}\n")[1].split("###")[0]
    rows = [line.split(" | ") for line in re.findall(r"^\| (.*) \|$", section, re.MULTILINE)[2:]]
    return {name.split(":")[-1]: cells for name, *cells in rows}


def _cost(rows: dict[str, list[str]], name: str) -> str:
    return f"{float(rows[name][0]):,.0f}" if name else ""


def _published_costs(rows: dict[str, list[str]]) -> str:
    costs = [float(cells[0]) for name, cells in rows.items() if name in PUBLISHED]
    return f"{min(costs):,.3g} to {max(costs):,.3g}"
