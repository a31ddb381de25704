"""Argument checks, and classes of options."""

import inspect
from typing import Annotated, Literal

import numpy as np
import pytest

from meta_adapters import OOBO
from meta_adapters.core import checks
from meta_adapters.core.options import Between, Options, configurable, option_values


def complaint(check, *arguments, **settings):
    try:
        check("n", *arguments, **settings)
    except ValueError as error:
        return str(error)
    return None


def test_integers():
    allowed = [
        n for n in (1, 2, np.int8(5), 6, 2.0, "3", None) if not complaint(checks.check_int, n, 2, 5)
    ]
    assert allowed == [2, 5]
    assert (
        complaint(checks.check_int, True, 0)
        == "n=True is not allowed: give an integer of at least 0."
    )
    assert complaint(checks.check_optional_int, 0, 1, 5000).endswith("from 1 to 5,000.")
    assert complaint(checks.check_optional_int, None, 1) is None


def test_reals():
    values = (-0.1, 0, np.float32(0.5), 1, 1.1, True, "1", np.nan)
    assert [v for v in values if not complaint(checks.check_real, v, 0, 1)] == [0, 0.5, 1]
    assert [v for v in values if not complaint(checks.check_real, v, 0, 1, above=True)] == [0.5, 1]
    assert complaint(checks.check_real, np.inf, 0).endswith("a finite number of at least 0.")
    assert complaint(checks.check_real, 0, 0, 1, above=True).endswith("above 0 and at most 1.")


def test_flags():
    values = (True, np.False_, 1, None, "True")
    assert [v for v in values if not complaint(checks.check_flag, v)] == [True, False]


def test_choices_come_with_the_nearest_name():
    choices = ("Alpha", "Beta")
    assert complaint(checks.check_choice, "Beta", choices) is None
    assert "Did you mean 'Beta'? Choose from: Alpha, Beta." in complaint(
        checks.check_choice, "BETTA", choices
    )
    assert (
        complaint(checks.check_choice, 7, choices)
        == "n=7 is not allowed. Choose from: Alpha, Beta."
    )


def test_the_limit_on_a_batch_is_in_values():
    assert complaint(checks.check_batch_size, checks.MAX_BATCH_VALUES // 10, 10) is None
    assert "limit" in complaint(checks.check_batch_size, checks.MAX_BATCH_VALUES // 10 + 1, 10)


@pytest.mark.parametrize("value", ["1.5", b"1", 1j, [[1], [1, 2]], {}])
def test_only_real_numbers_are_floats(value):
    assert "not an array of real numbers" in complaint(checks.as_floats, value)


def test_none_is_nan():
    np.testing.assert_equal(checks.as_floats("n", [None, True, 2]), [np.nan, 1, 2])


@configurable
class PaceOptions(Options):
    """pace: How fast."""

    pace: int = 1


@configurable
class Walker(PaceOptions):
    """Walks."""

    load: int = 0


def test_options_are_inherited_keywords_with_their_documentation():
    assert list(inspect.signature(Walker).parameters) == ["pace", "load"]
    assert Walker.__doc__ == "Walks.\n\npace: How fast."
    assert PaceOptions.__doc__ == "pace: How fast."
    assert option_values(Walker(pace=3, load=2), PaceOptions) == {"pace": 3}
    assert len({Walker(), Walker()}) == 2
    with pytest.raises(TypeError, match="positional"):
        Walker(3)


def test_an_unknown_option_comes_with_the_nearest_name():
    with pytest.raises(
        TypeError, match=r"Walker has no option pase=2\. .* Choose from: pace, load\."
    ):
        Walker(pase=2)


@pytest.mark.parametrize(
    ("option", "least", "less"), [("budget", 1, 0), ("seed", 0, -1), ("eq_tol", 0, -1e-9)]
)
def test_the_least_values_of_the_common_options(option, least, less):
    assert getattr(OOBO([(0, 1)], **{option: least}), option) == least
    with pytest.raises(ValueError, match=f"{option}={less}"):
        OOBO([(0, 1)], **{option: less})


def test_ask_takes_zero_and_no_less():
    optimizer = OOBO([(0, 1)])
    optimizer.tell(optimizer.ask(0), [])
    assert optimizer.nfev == 0
    with pytest.raises(ValueError, match="n=-1"):
        optimizer.ask(-1)


def test_an_equality_holds_within_a_ten_thousandth_by_default():
    optimizer = OOBO([(0, 1)])
    optimizer.tell([[0.1], [0.2]], [1, 2], h=[1.1e-4, 1e-4])
    assert (optimizer.best.fun, optimizer.best.feasible) == (2, True)


@configurable
class GaitOptions(Options):
    steps: Annotated[int | None, Between(2, 5)] = None
    stride: Annotated[float, Between(0, 1, above=True)] = 0.5
    foot: Literal["left", "right"] = "left"
    hops: bool = False


@pytest.mark.parametrize(
    ("name", "allowed", "refused"),
    [
        ("steps", [None, 2, 5], [1, 6, 2.5]),
        ("stride", [0.1, 1], [0, 1.1, None]),
        ("foot", ["right"], ["both", None]),
        ("hops", [True], [1, None]),
    ],
)
def test_an_options_annotation_is_its_check(name, allowed, refused):
    for value in allowed:
        GaitOptions(**{name: value})._check_options()
    for value in refused:
        with pytest.raises(ValueError, match=f"{name}={value!r} is not allowed"):
            GaitOptions(**{name: value})._check_options()
