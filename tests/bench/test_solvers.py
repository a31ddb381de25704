import pytest

from meta_adapters.algorithms import ALGORITHMS
from meta_adapters.bench.solvers import check_options, parse_solvers


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("oobo", "OOBO"),
        ("PyMoo : oio", "pymoo:OIO"),
        ("tpe", "optuna:TPE"),
        ("optuna:OIO(hint=False)", "optuna:OIO(hint=false)"),
        ("OIO(z='a',b=[1,x,1e-3], c=None)", "OIO(b=[1, x, 0.001], c=none, z=a)"),
        ("OIO()", "OIO"),
    ],
)
def test_every_spelling_gives_one_label_that_reads_back(text, label):
    [entrant] = parse_solvers(text)
    assert entrant.label == label
    assert parse_solvers(label) == [entrant]


def test_lists_groups_and_repeats():
    entrants = parse_solvers(["pymoo:ours, pymoo:DE(F=0.5,CR=0.9)", "pymoo:oio"])
    assert [entrant.name for entrant in entrants] == [*ALGORITHMS, "DE"]
    assert entrants[-1].options == (("CR", 0.9), ("F", 0.5))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("OOB0", "Did you mean 'OOBO'"),
        ("pymo:DE", "Did you mean 'pymoo'"),
        ("scipy:OIO", "Choose from: DE, COBYQA"),
        ("DE", "pymoo:DE or scipy:DE"),
        ("OIO(pop_size=10", "cannot read the entrant"),
        ("OIO(10)", "name=value"),
        ("OIO(a=1, a=2)", "each option once"),
        ("OIO(pop_size=print(1))", "cannot read the value"),
        ("OIO(pop_size=2*5)", "cannot read the value"),
        ("OIO(popsize=10)", "popsize"),
        ("OIO(pop_size=-1)", "pop_size"),
        ("pymoo:OIO(hint=false)", "hint"),
        ("optuna:OIO(hint=3)", "true or false"),
        ("pymoo:DE(popsize=10)", "it takes pop_size"),
        ("COBYQA(start=left)", "random or centre"),
        (" , ", "empty"),
    ],
)
def test_mistakes_are_named(text, message):
    with pytest.raises(ValueError, match=message):
        check_options(*parse_solvers(text))
