import re
from html.parser import HTMLParser

import numpy as np
import pytest
from bench_helpers import FIXTURE, made_up_run

from meta_adapters.bench import Report, race
from meta_adapters.bench.report.standings import Standings, holm, quantile


def rows(report):
    """The first table's cells, by entrant and column."""
    grid = report.markdown().split("\n\n")[1].splitlines()
    header, _, *body = ([cell.strip() for cell in line[1:-1].split("|")] for line in grid)
    return {row[0]: dict(zip(header, row, strict=True)) for row in body}


def test_scores_rates_and_ranks_worked_by_hand():
    runs = [
        made_up_run("A", "p", 1e-9),
        made_up_run("B", "p", 1e-12),  # ties with A: both have reached every target
        made_up_run("C", "p", 1.0),
        made_up_run("A", "q", 1e-4),
        made_up_run("B", "q", None, violation=2.0),
        made_up_run("C", "q", None, violation=0.5),
    ]
    report = Report(runs)
    assert report.scores == pytest.approx({"A": (51 + 31) / 102, "B": 51 / 102, "C": 11 / 102})
    assert report.ranks == {"A": 1.25, "B": 2.25, "C": 2.5}
    assert [(row["Success"], row["Feasible"]) for row in rows(report).values()] == [
        ("100.0%", "100.0%"),
        ("50.0%", "50.0%"),
        ("0.0%", "50.0%"),
    ]


def test_gaps_worked_by_hand():
    values = {
        "baseline:RandomSearch": [10, 14, None, None],
        "baseline:Local": [2, 4, 5, 9],
        "Prism": [1, None, 6, 30],
    }
    runs = [
        made_up_run(entrant, "pq"[place // 2], value, seed=place % 2, best_known=None)
        for entrant, row in values.items()
        for place, value in enumerate(row)
    ]
    # On p the unit is the median of random search. On q, where it fails, a peer's worst is.
    expected = [(0.8 + 1 + 1 + 1) / 4, (0 + 0.2 + 0 + 1) / 4, (-0.1 + 1 + 0.25 + 1) / 4]
    assert Report(runs).gaps == pytest.approx(dict(zip(values, expected, strict=True)))
    assert rows(Report(runs))["baseline:Local"]["Gap"] == "0.300"
    assert "Gap" not in Report(runs[4:]).markdown()


def test_the_tolerance_can_be_relative():
    runs = [made_up_run("A", "p", 6000.1, best_known=6000.0)]
    assert rows(Report(runs))["A"]["Success"] == "0.0%"
    assert rows(Report(runs, relative=True))["A"]["Success"] == "100.0%"


def test_curves_step_at_the_recorded_evaluations():
    standings = Standings([made_up_run("A", "p", 0, trace=[(3, 1.0), (500, 1e-4)])])
    counts = standings.checkpoints
    expected = np.select([counts < 3, counts < 500], [0, 11 / 51], 31 / 51)
    assert standings.metric.share(standings.curves)[0, 0] == pytest.approx(expected)


def test_p_values_for_a_clean_sweep_do_not_grow_stronger_with_instances():
    runs = [
        made_up_run(entrant, f"f{function}-i{instance}", value)
        for entrant, value in {"A": 1.0, "B": 2.0, "C": 3.0}.items()
        for function in range(8)
        for instance in range(3)
    ]
    standings = Standings(runs)
    # Eight wins of eight: 2 / 2^8, doubled by Holm. Friedman's statistic is 16 with 2 degrees.
    assert standings.wilcoxon(0) == pytest.approx({1: 4 / 256, 2: 4 / 256})
    assert standings.friedman() == pytest.approx(np.exp(-8))
    assert rows(Report(runs, baseline="C"))["C"]["p"] == "-"


def test_all_ties_give_no_verdict():
    standings = Standings([made_up_run(e, f"f{n}", 1.0) for e in "ABC" for n in range(7)])
    assert (standings.wilcoxon(0), standings.friedman()) == ({1: 1.0, 2: 1.0}, None)


def test_holm():
    assert holm([0.04, 0.01, 0.03, 0.6]) == pytest.approx([0.09, 0.04, 0.09, 0.6])


def test_quartiles_with_infeasible_runs():
    values = np.array([[-3, -1, np.inf], [np.inf] * 3])
    found = [quantile(values, share, axis=1).tolist() for share in (0.25, 0.5, 0.75)]
    assert found == [[-2, np.inf], [-1, np.inf], [np.inf, np.inf]]


def test_entrants_are_compared_on_shared_instances_only():
    runs = [made_up_run("A", "hard", 1.0), made_up_run("A", "easy", 0.0)]
    report = Report([*runs, made_up_run("B", "hard", 1.0)])
    assert report.scores["A"] == report.scores["B"]
    assert "Left out: 1 run" in report.markdown()
    with pytest.raises(ValueError, match="choose fewer entrants"):
        Report([*runs, made_up_run("B", "other", 1.0)])


def test_a_report_on_part_of_a_file():
    report = Report.load(FIXTURE, "cobyqa, ours", exclude=["g06"], seeds=[2])
    assert {(run.entrant, run.problem, run.seed) for run in report.runs} == {
        (entrant, problem, 2)
        for entrant in ("scipy:COBYQA", "ConstrainedOIO")
        for problem in ("g08", "g11")
    }
    with pytest.raises(ValueError, match="Did you mean 'pymoo:DE'"):
        Report.load(FIXTURE, "pymoo:GA")
    with pytest.raises(ValueError, match="no run with the chosen"):
        Report.load(FIXTURE, dim=[7])


def test_the_audit_exposes_a_pull_toward_the_origin(tmp_path):
    entrants = ["OOBO", "scipy:DE(vectorized=true, popsize=4)"]
    report = race("audit", entrants, budget=3000, dim=10, include="sphere", seeds=1, workers=1)
    losses = {entrant[:4]: float(row["Shift loss"]) for entrant, row in rows(report).items()}
    assert losses["OOBO"] > 0.4
    assert abs(losses["scip"]) < 0.15
    bias, _ = report.save_plots(tmp_path / "audit")
    assert bias.name == "audit-bias.png"
    assert bias.read_bytes().startswith(b"\x89PNG")


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.links, self.text = [], [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.links += [value for key, value in attributes if key.endswith(("href", "src"))]

    def handle_data(self, data):
        self.text.append(data)


@pytest.mark.parametrize("best_known", [0.0, None])
def test_the_page_is_self_contained_and_names_stay_text(tmp_path, capsys, best_known):
    odd = r"<u>a|b</u> [bold] $\nope$ {{7*7}}"
    names = [odd, *(f"entrant {number}" for number in range(19))]
    runs = [
        made_up_run(name, problem, value, best_known=best_known)
        for number, name in enumerate(names)
        for problem, value in ((odd, 1.0 + number), ("never feasible", None))
    ]
    report = Report(runs)
    report.save_html(tmp_path / "r.html")
    page = Page((tmp_path / "r.html").read_text(encoding="utf-8"))
    assert (page.tags.count("svg"), page.tags.count("button"), page.tags.count("u")) == (2, 20, 0)
    assert all(link.startswith("#") for link in page.links)
    assert odd in page.text
    report.print()
    assert odd in capsys.readouterr().out
    grid = report.markdown().split("\n\n")[1].splitlines()
    assert len({len(re.split(r"(?<!\\)\|", line)) for line in grid}) == 1
