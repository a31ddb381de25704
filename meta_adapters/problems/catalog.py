"""Problems and suites by name."""

import difflib
import re
import string
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from numbers import Integral

from meta_adapters.problems import (
    bbob,
    cec2005,
    cec2006,
    cec2010,
    cec2017,
    classic,
    cutest,
    designs,
)
from meta_adapters.problems.cec2010_data import DataPath
from meta_adapters.problems.problem import Problem
from meta_adapters.problems.pump import pump

_DEFAULT_DIM = 10
_DEFAULT_INSTANCES = (11, 12, 13, 14, 15)


@dataclass(frozen=True)
class Suite:
    """A list of problem names. `options` names the arguments of `suite` that apply to it."""

    description: str
    members: tuple[str, ...]
    options: tuple[str, ...] = ()


def _numbered(pattern: str, numbers: Iterable[int]) -> tuple[str, ...]:
    return tuple(pattern.format(number) for number in numbers)


SUITES: dict[str, Suite] = {
    "classic23": Suite(
        "The 23 functions of the OIO and OOBO papers, most with a central optimum",
        classic.CLASSIC_23,
        ("dim",),
    ),
    "classic50": Suite(
        "Karaboga and Akay's 50 functions, as in the OIO and Ideology papers",
        classic.CLASSIC_50,
        ("dim",),
    ),
    "soa1d": Suite("The 1D-SOA paper's 38 functions, in its boxes", classic.SOA1D, ("dim",)),
    "designs": Suite("9 constrained engineering designs, 2 to 7 variables", designs.NAMES),
    "bbob": Suite(
        "COCO's 24 noiseless functions, shifted and mostly rotated",
        _numbered("bbob-f{:02d}", bbob.FUNCTIONS),
        ("dim", "instances"),
    ),
    "bbob-noisy": Suite(
        "COCO's 30 functions with Gaussian, uniform or Cauchy noise",
        _numbered("bbob-noisy-f{}", bbob.NOISY_FUNCTIONS),
        ("dim", "instances"),
    ),
    "cec2005": Suite(
        "25 shifted, rotated and composed functions",
        _numbered("cec2005-f{:02d}", cec2005.FUNCTIONS),
        ("dim",),
    ),
    "cec2006": Suite(
        "24 constrained problems, g01 to g24, 2 to 24 variables",
        _numbered("g{:02d}", cec2006.FUNCTIONS),
    ),
    "cec2010": Suite(
        "18 constrained problems in 10 or 30 variables; needs a data path",
        _numbered("cec2010-c{:02d}", cec2010.FUNCTIONS),
        ("dim", "data"),
    ),
    "cec2017": Suite(
        "29 shifted, rotated, hybrid and composed functions",
        _numbered("cec2017-f{:02d}", cec2017.FUNCTIONS),
        ("dim",),
    ),
    "cutest": Suite(
        f"{len(cutest.NAMES)} bounded CUTEst problems with nonlinear constraints, "
        "up to 15 variables",
        cutest.NAMES,
    ),
}

_NAMES = {"pump", *classic.DEFINITIONS, *(m for entry in SUITES.values() for m in entry.members)}


def get(name: str, dim: int | None = None, data: DataPath | None = None) -> Problem:
    """One problem by name, such as "rastrigin", "welded-beam", "g06" or "bbob-f08-i11".

    `dim` sets the size of a scalable problem, and `data` locates CEC 2010's data.
    """
    problem = _build(name, dim, data)
    if dim not in (None, problem.dim):
        raise ValueError(f"dim={dim}, but {name} has {problem.dim} variables; leave dim out")
    return problem


def suite(
    name: str,
    dim: int | None = None,
    instances: Iterable[int] | None = None,
    data: DataPath | None = None,
) -> list[Problem]:
    """The problems of one of `SUITES`.

    `dim` sets the size of the scalable members, `instances` lists COCO's instance numbers
    (11 to 15 by default), and `data` locates CEC 2010's data.
    """
    entry = SUITES.get(name.lower())
    if entry is None:
        raise _unknown("suite", name, SUITES)
    for option, value in {"dim": dim, "instances": instances, "data": data}.items():
        if value is not None and option not in entry.options:
            raise ValueError(f"{option}={value!r} does not apply to suite {name!r}; leave it out")
    if "instances" in entry.options:
        numbers = _instance_numbers(instances)
        return [_build(f"{m}-i{number}", dim, data) for m in entry.members for number in numbers]
    return [_build(member, dim, data) for member in entry.members]


def _build(name: str, dim: int | None, data: DataPath | None) -> Problem:
    if dim is not None:
        dim = _positive_integer("dim", dim)
    key, instance = _parse(name)
    if key in classic.DEFINITIONS:
        return classic.classic(key, dim)
    if key in designs.NAMES:
        return designs.design(key)
    if key in cutest.NAMES:
        return cutest.cutest(key)
    if key == "pump":
        return pump()
    family = key.rstrip(string.digits)
    number, dim = int(key.removeprefix(family)), dim or _DEFAULT_DIM
    builders: dict[str, Callable[[], Problem]] = {
        "g": lambda: cec2006.cec2006(number),
        "bbob-f": lambda: bbob.bbob(number, dim, instance),
        "bbob-noisy-f": lambda: bbob.bbob_noisy(number, dim, instance),
        "cec2005-f": lambda: cec2005.cec2005(number, dim),
        "cec2010-c": lambda: cec2010.cec2010(number, dim, data),
        "cec2017-f": lambda: cec2017.cec2017(number, dim),
    }
    return builders[family]()


def _parse(name: str) -> tuple[str, int]:
    """The name as `SUITES` spells it, and the BBOB instance."""
    key, instance = name.lower().replace("_", "-"), _DEFAULT_INSTANCES[0]
    if match := re.fullmatch(r"(bbob-.*)-i0*([1-9]\d{0,4})", key):
        key, instance = match[1], int(match[2])
    key = re.sub(r"\b([cfg])(\d)$", r"\g<1>0\2", key)  # g6 is g06
    if key not in _NAMES:
        raise _unknown("problem", name, _NAMES)
    return key, instance


def _instance_numbers(instances: Iterable[int] | None) -> list[int]:
    if instances is None:
        return list(_DEFAULT_INSTANCES)
    if not isinstance(instances, Iterable) or not (numbers := list(instances)):
        raise ValueError(f"instances={instances!r} must list instance numbers, such as [1, 2, 3]")
    return [_positive_integer("instances", number) for number in numbers]


def _positive_integer(label: str, value: object) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < 1:
        raise ValueError(f"{label}: {value!r} is not a positive integer")
    return int(value)


def _unknown(kind: str, name: str, known: Iterable[str]) -> ValueError:
    close = difflib.get_close_matches(name.lower(), sorted(known), n=3)
    hint = f"did you mean {' or '.join(close)}?" if close else f"the suites are {', '.join(SUITES)}"
    return ValueError(f"unknown {kind} {name!r}; {hint}")
