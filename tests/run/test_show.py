"""`meta-adapters show`."""

import re
import xml.etree.ElementTree as ET

import numpy as np
import pandas as pd
import pytest
from logs import limits, run, two

from meta_adapters import Binary, Choice, Integer, minimize
from meta_adapters.bench.cli import main
from meta_adapters.run.page.axis import Axis

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def log(tmp_path):
    return tmp_path / "run.csv"


def shown(log):
    """The page's sections, by title."""
    assert main(["show", str(log)]) == 0
    page = log.with_suffix(".html").read_text("utf-8")
    assert not re.search(r"<script|https?:|\b(nan|inf)[ h\"]", page)
    body = ET.fromstring(page[page.index("<body>") : page.index("</html>")])
    return {section.find("h2").text: section for section in body.iter("section")}


def cells(section):
    return [[cell.text for cell in row] for row in section.iter("tr")]


def dots(chart, kind):
    moves = chart.find(f".//path[@class='{kind}']").get("d")
    return np.array(re.findall(r"M(\d+) (\d+)", moves), float)


def test_the_best_point_is_the_runs_own_while_it_goes_on(log):
    def look(best):
        if best.nfev == 50:
            sections = shown(log)
            assert [float(row[1]) for row in cells(sections["Best point"])[1:]] == [
                best.fun,
                *best.x,
            ]
            assert float(cells(sections["Constraints"])[1][1]) == pytest.approx(best.x[0] - 1, 1e-5)
            assert len(sections["Variables"].findall(".//svg")) == 2
            return True

    call = {"ineq": limits, "eq": lambda x: x[1] - 3, "eq_tol": 1.5, "pop_size": 10}
    assert run(log, budget=99, algorithm="OOBO", callback=look, **call)[0].nfev == 50


def test_the_front_is_the_runs_own(log):
    front, _ = run(log, two, 12, x0=np.linspace([0, 0], [1, 1], 8))
    section = shown(log)["Front"]
    table = np.array(cells(section)[1:], float)
    assert table[:, 1:] == pytest.approx(np.hstack([front.fun, front.x]))
    across, down = dots(section, "front").T
    assert len(across) > 5
    assert (np.diff(down[np.lexsort([down, across])]) >= 0).all(), "the second falls as one rises"


@pytest.mark.parametrize("count", [4, 15])
def test_many_objectives_are_drawn_as_parallel_coordinates(log, count):
    f = np.random.default_rng(0).dirichlet(np.ones(count), 30)  # None beats another.
    table = pd.DataFrame(np.vstack([f, f + 1])).add_prefix("f").assign(x0=np.arange(60) % 7)
    table.to_csv(log, index=False)
    [chart] = shown(log)["Front"].iter("svg")
    lines = chart.findall("path[@class='line']")
    rows = [int(line[0].text.split()[1]) - 1 for line in lines]
    down = np.array([line.get("d")[1:].split()[1::2] for line in lines], float)
    assert (sorted(rows), down.shape) == (list(range(30)), (30, count))
    for drawn, values in zip(down.T, f[rows].T, strict=True):
        assert np.corrcoef(drawn, values)[0, 1] < -0.999


def test_names_and_labels_are_shown(log):
    space = {"mask": Binary(size=70), "f": Integer(1, 9), "wood": Choice(["=oak", None, 3, "3"])}
    best = minimize(lambda p: p["f"] + (p["wood"] != "=oak"), space, "OOBO", 40, 1, log=log)
    sections = shown(log)
    mask = ", ".join(map(str, best.params["mask"].astype(int)))
    assert cells(sections["Best point"])[2:] == [["mask", mask], ["'f'", "1"], ["wood", "=oak"]]
    *_, last = sections["Variables"].iter("svg")
    assert {"wood", "=oak", "None", "3", "'3'"} <= {text.text for text in last.iter("text")}


def test_failures_are_drawn_in_the_variables_that_cause_them(log):
    x = np.random.default_rng(0).random((300, 5))
    f = np.where((x[:, 1] > 0.5) & (x[:, 3] < 0.5), np.nan, x.sum(axis=1))
    pd.DataFrame(x).add_prefix("x").assign(f=f).to_csv(log, index=False)
    sections = shown(log)
    chart = sections["Failures"].find(".//svg")
    assert chart.get("aria-label") == "x3 against x1"
    assert (dots(chart, "failed").min(axis=0) > dots(chart, "ok").mean(axis=0)).all()
    strip = sections["Variables"].findall(".//svg")[1].findall("rect")
    assert sum(int(bar[0].text.split()[0]) for bar in strip) == np.isnan(f).sum()


def test_a_long_log_makes_a_short_page(log):
    x = np.random.default_rng(0).random((30_000, 2))
    np.savetxt(log, x, "%.5f", ",", header="x0,f", comments="")
    shown(log)
    assert log.with_suffix(".html").stat().st_size < 50_000


@pytest.mark.parametrize("signs", [[1], [1, -1], [-1]])
def test_ten_decades_are_spread_evenly(signs):
    values = np.outer(signs, np.logspace(-9, 1, 200))
    axis = Axis("x", values.ravel())
    steps = np.abs(np.diff(axis.share(values[0, 40:])))
    assert steps == pytest.approx(0.93 / 200 / len(signs), rel=0.1)
    for share, label in axis.ticks():
        assert axis.share(np.array([float(label.replace("−", "-"))])) == pytest.approx(share)
    assert len(axis.ticks()) >= 3
    assert Axis("x", np.linspace(-5, 5, 200)).is_linear


@pytest.mark.parametrize(
    "rows",
    [
        ["1,2,0"],
        ["1,nan,nan", "2,nan,1"],
        ["0,0,1", "0,0,2"],
        ["1,inf,-1", "2,-inf,-inf", "3,1e308,inf", "-1e308,-1e308,0", "5e-324,5e-324,0"],
        ["1,1,0", "1.0000000000000002,1.0000000000000002,0"],
    ],
)
@pytest.mark.parametrize("names", ["x0,f,g0", "x0,f0,f1"])
def test_extreme_values_are_drawn(log, names, rows):
    log.write_text("\n".join([names, *rows]))
    assert any(section.find(".//svg") is not None for section in shown(log).values())


def test_a_doubt_is_printed(log, capsys):
    log.write_text("evaluation,x0,f\n41,1,2\n")
    shown(log)
    assert "40 of its rows are deleted" in capsys.readouterr().err


def test_text_stays_text(log):
    log.write_text("x0 (<b>&),f\n1,2\n")
    assert cells(shown(log)["Best point"])[2] == ["x0 (<b>&)", "1.0"]


def test_a_log_that_has_not_begun_and_files_that_are_none(log, capsys):
    log.write_text("evaluation,x")
    assert shown(log) == {}
    log.write_text("a,b\n")
    for words in ([log], [log.parent / "none.csv"], [log, "--html", log]):
        assert main(["show", *map(str, words)]) == 2
    assert re.search("not a log.*not a file.*replace the log", capsys.readouterr().err, re.S)
    assert log.read_text() == "a,b\n"


def test_a_long_name_keeps_its_ends_on_an_axis(log):
    log.write_text(f"x0 ({'long ' * 30}unit),f\n1,2\n3,4\n")
    texts = shown(log)["Variables"].iter("text")
    [title] = [text.text for text in texts if text.text.startswith("x0")]
    assert len(title) < 60 and title.endswith("unit)")
