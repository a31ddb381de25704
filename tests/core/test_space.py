"""Named variables with ask and tell."""

import copy
import gzip
import pickle
import pickletools
from pathlib import Path

import numpy as np
import pytest
from spaces import SPACE, START, assert_in_space, cost, plain, two_costs

from meta_adapters import OOBO, Batch, Binary, Choice, Integer, Permutation, Prism, Real
from meta_adapters.algorithms import ALGORITHMS

pytestmark = pytest.mark.filterwarnings("error")

STORED = Path(__file__).parents[1] / "fixtures" / "checkpoint-named-v2.pkl.gz"
START_ROW = [0.001, 0.3, 2, 7, 2, 0.1, 0.9, 1, 0, 0, 1, 3, 0, 2, 1.1]


def drive(optimizer, evaluations, function=cost):
    seen = []
    while optimizer.nfev < evaluations:
        batch = optimizer.ask(5)
        optimizer.tell(batch, [function(p) for p in batch.params])
        seen += batch.params
    return seen


def test_every_algorithm_stays_in_the_space_and_improves(name):
    optimizer = ALGORITHMS[name](SPACE, budget=200, seed=1, x0=START)
    seen = drive(optimizer, 200)
    for point in seen:
        assert_in_space(point)
    assert plain(seen[0]) == START
    assert plain(optimizer.best.params) == plain(min(seen, key=cost))
    assert optimizer.best.fun == cost(optimizer.best.params) < cost(seen[0]) - 3


def test_x_is_in_the_users_units_and_either_form_is_read():
    for x0 in (START, [START], START_ROW):
        assert Prism(SPACE, x0=x0).ask(1).x.tolist() == [START_ROW]
    optimizer = OOBO(SPACE)
    optimizer.tell([START, START | {"rate": -1.0}, START | {"gap": 0.72}], [2, 1, 0])
    assert (optimizer.best.x.tolist(), plain(optimizer.best.params)) == (START_ROW, START)
    optimizer.tell(optimizer.ask(1), -1, x=START | {"rate": 1 / 3, "gap": 0.1 + 0.2})
    assert plain(optimizer.best.params) == START | {"rate": 1 / 3}


def test_parts_of_a_batch_keep_their_params():
    batch = OOBO(SPACE, seed=1).ask(6)
    joined = Batch.join([batch[4], batch[:2], batch[np.arange(6) == 3], batch[[]]])
    assert [p["rate"] for p in joined.params] == batch.x[[4, 0, 1, 3], 0].tolist()
    assert joined.x[:, 0] == pytest.approx(np.exp(joined.coordinates[:, 0]))
    assert OOBO([(0, 1)]).ask().params is None


def test_a_pair_is_searched_as_in_a_list_of_bounds():
    named, listed = OOBO({"a": (1, 4), "b": Integer(-3, 9)}, seed=1), [(1, 4), (-3, 9)]
    assert np.array_equal(named.ask().x, OOBO(listed, integrality=[0, 1], seed=1).ask().x)


@pytest.mark.parametrize(
    ("kind", "values"),
    [
        (Integer(3, 12, step=4), {3, 7, 11}),
        (Integer(2, 10, step=4, log=True), {2, 6, 10}),
        (Real(0.1, 1, step=0.3, log=True), {0.1, 0.4, 0.7, 1.0}),
        (Real(0.001, 0.001, log=True), {0.001}),
        (Integer(5, 5, log=True), {5}),
        (Choice(range(3)), {0, 1, 2}),
        (Choice([sum, max, (1, 2)]), {sum, max, (1, 2)}),
        (Binary(), {False, True}),
    ],
    ids=str,
)
def test_every_value_is_drawn_and_no_other(kind, values):
    drawn = [p["v"] for p in OOBO({"v": kind, "w": (0, 1)}, pop_size=100, seed=1).ask().params]
    assert {(value, type(value)) for value in drawn} == {(value, type(value)) for value in values}


def test_each_decade_gets_its_share():
    rates = OOBO({"rate": Real(1e-4, 1, log=True)}, pop_size=2000, seed=1).ask().x
    assert np.histogram(np.log10(rates), 4, (-4, 0))[0] == pytest.approx(500, abs=70)


def test_a_choice_is_the_object_itself_even_among_equal_ones():
    options = [1, True, "1", [1], np.ones(2)]
    space = {"one": Choice(options), "two": Choice(options, size=2)}
    for option in options:
        [point] = Prism(space, x0={"one": option, "two": [option, 1]}).ask(1).params
        assert point["one"] is point["two"][0] is option


def test_open_sides():
    space = {"a": (0, None), "n": Integer(None, None), "on": Binary()}
    optimizer = Prism(space, budget=300, seed=1, x0={"a": 1, "n": 0, "on": False})
    drive(optimizer, 300, lambda p: (p["a"] - 20) ** 2 + (p["n"] + 9) ** 2 - p["on"])
    assert optimizer.best.fun < 4
    with pytest.raises(ValueError, match=r"bounds\['a'\].*use Prism"):
        OOBO(space)


def test_the_recommended_point_has_params():
    rng = np.random.default_rng(1)
    optimizer = Prism({"a": Real(0.01, 9, log=True)}, budget=400, seed=1)
    drive(optimizer, 400, lambda p: np.log(p["a"] / 3) ** 2 + rng.normal(0, 0.3))
    advised = optimizer.recommended
    assert advised.params["a"] == advised.x[0] == pytest.approx(3, rel=0.5)
    assert advised.fun > optimizer.best.fun


@pytest.mark.parametrize("function", [cost, two_costs])
def test_a_checkpoint_is_plain_and_continues_exactly(function):
    optimizer = Prism(SPACE, budget=60, seed=1, x0=START)
    drive(optimizer, 10, function)
    pending = optimizer.ask(2)
    data = pickle.dumps(optimizer)
    texts = {text for _, text, _ in pickletools.genops(data) if isinstance(text, str)}
    assert [text for text in texts if "meta_adapters" in text] == [Prism.__module__]
    courses = []
    for twin in (pickle.loads(data), copy.deepcopy(optimizer), optimizer):
        twin.tell(pickle.loads(pickle.dumps(pending)), [function(p) for p in pending.params])
        courses.append([plain(p) for p in drive(twin, 22, function)])
    assert courses[0] == courses[1] == courses[2]


@pytest.mark.filterwarnings("ignore:This checkpoint is from another revision")
def test_the_stored_checkpoint_opens():
    optimizer, pending = pickle.loads(gzip.decompress(STORED.read_bytes()))
    assert (optimizer.nfev, plain(optimizer.best.params)) == (10, START)
    optimizer.tell(pending, [0, -2])
    assert_in_space(drive(optimizer, 20)[0])
    assert plain(optimizer.best.params) == plain(pending.params[1])


def test_a_checkpoint_of_another_revision_keeps_its_params(monkeypatch):
    optimizer = OOBO(SPACE, seed=1)
    optimizer.tell(START, 0)
    data = pickle.dumps(optimizer)
    monkeypatch.setattr(OOBO, "revision", OOBO.revision + 1)
    with pytest.warns(UserWarning, match="another revision"):
        resumed = pickle.loads(data)
    assert_in_space(drive(resumed, 5)[0])
    assert plain(resumed.best.params) == START


@pytest.mark.parametrize(
    ("kind", "fix"),
    [
        (Real(2, 1), "put the lower bound first"),
        (Real(0, 1, log=True), "raise the lower bound"),
        (Real(0, np.nan), "None for no bound"),
        (Real(1, None, log=True), "not finite"),
        (Real(-1e308, 1e308), "narrow it"),
        (Real(0, 1, step=0), "step=0.*above 0"),
        (Real(0, 1, step=2), "step=2"),
        (Real(1, 2, log="yes"), "True or False"),
        (Real(0, 1, size=0), "size=0"),
        (Integer(0.5, 3), "0.5.*use Real"),
        (Integer(0, 9, step=1.5), "1.5.*use Real"),
        (Integer(0, 10**400), "too large"),
        (Choice([]), "at least one"),
        (Choice("abc"), "not a list"),
        (Choice({1, 2}), "not a list"),
        (Choice([1, 2, 1.0]), "1.0 twice"),
        (Binary(size=2.5), "size=2.5"),
        (Permutation(None), "size=None"),
        (Permutation(10**9), "to 10,000"),
        (["oak", "ash"], "use Choice"),
        ([1, 2, 3], r"Choice\("),
        (Binary, r"Binary\(\)"),
        (5, "pair"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_a_bad_variable_is_named_with_the_fix(kind, fix):
    with pytest.raises(ValueError, match=f"'odd'.*{fix}"):
        Prism({"fine": (0, 1), "odd": kind})


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bounds": {}}, "0 variables"),
        ({"bounds": {3: (0, 1)}}, "name 3"),
        ({"bounds": {"a": Binary(2), "a[1]": (0, 1)}}, r"'a\[1\]'.*rename"),
        ({"bounds": {"a": Binary(9000), "b": Binary(9000)}}, "18,000 variables"),
        ({"integrality": True}, "use Integer"),
        ({"x0": {"rate": 0.1}}, "x0 lacks 'gap'"),
        ({"x0": START | {"rat": 1}}, "Did you mean 'rate'"),
        ({"x0": START | {"rate": 2}}, "2.0 for 'rate'"),
        ({"x0": START | {"rate": None}}, "nan for 'rate'"),
        ({"x0": START | {"gap": 0.25}}, "0.25 for 'gap'.*step=0.1"),
        ({"x0": START | {"layers": 1.5}}, "1.5 for 'layers'"),
        ({"x0": START | {"wood": "elm"}}, "'wood'.='elm'.*'oak'"),
        ({"x0": START | {"mask": [1, 0]}}, "'mask'.*3 values"),
        ({"x0": START | {"mask": [1, 0, 2]}}, r"2.0 for 'mask\[2\]'"),
        ({"x0": START | {"route": [0, 1, 1, 2]}}, "'route.*each item once"),
        ({"x0": [START, 3]}, "a dict for each point"),
    ],
    ids=lambda value: str(value)[-20:],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        Prism(**{"bounds": SPACE} | arguments)
