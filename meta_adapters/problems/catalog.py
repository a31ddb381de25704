"""Problems and suites by name."""

import difflib
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from meta_adapters.core.checks import check_int, check_ints
from meta_adapters.problems import bbob, cec, cec2010, classic, cutest, designs, discrete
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


class _Numbered(NamedTuple):
    """`build` takes a member's number, its dimension if there are `dims`, and any `option`."""

    build: Callable[..., Problem]
    numbers: Sequence[int]
    dims: Sequence[int] = ()
    option: str = ""


# By the prefix of their names.
_NUMBERED = {
    "bbob-f": _Numbered(bbob.bbob, range(1, 25), range(2, 641), "instances"),
    "bbob-noisy-f": _Numbered(bbob.bbob_noisy, range(101, 131), (2, 3, 5, 10, 20, 40), "instances"),
    "cec2005-f": _Numbered(cec.cec2005, range(1, 26), (2, 10, 30, 50)),
    "g": _Numbered(cec.cec2006, range(1, 25)),
    "cec2010-c": _Numbered(cec2010.cec2010, range(1, 19), (10, 30), "data"),
    # The organisers withdrew F2, and minionpy lacks some data in 2 and 20 variables.
    "cec2017-f": _Numbered(cec.cec2017, (1, *range(3, 31)), (10, 30, 50, 100)),
}


def _numbered(prefix: str, description: str) -> Suite:
    _, numbers, dims, option = _NUMBERED[prefix]
    options = tuple(filter(None, ["dim" * bool(dims), option]))
    return Suite(description, tuple(f"{prefix}{number:02d}" for number in numbers), options)


_DISCRETE = {
    "bits": "18 of PBO and 3 more problems in 100 to 200 bits",
    "categories": "6 problems in 40 to 80 variables with 4 to 8 labels, 3 constrained",
    "orders": "7 tours, schedules, assignments and rankings of 25 to 80 items",
    "mixed": "4 problems with real variables beside bits, categories or an order",
}
SUITES: dict[str, Suite] = {
    "classic23": Suite("The OIO and OOBO papers' 23, mostly centred", classic.CLASSIC_23, ("dim",)),
    "classic50": Suite("Karaboga and Akay's 50 functions", classic.CLASSIC_50, ("dim",)),
    "soa1d": Suite("The 1D-SOA paper's 38 functions, in its boxes", classic.SOA1D, ("dim",)),
    "designs": Suite("9 constrained engineering designs, 2 to 7 variables", designs.NAMES),
    "bbob": _numbered("bbob-f", "COCO's 24 noiseless functions, shifted and mostly rotated"),
    "bbob-noisy": _numbered("bbob-noisy-f", "COCO's 30 with Gaussian, uniform or Cauchy noise"),
    "cec2005": _numbered("cec2005-f", "25 shifted, rotated and composed functions"),
    "cec2006": _numbered("g", "24 constrained problems, g01 to g24, 2 to 24 variables"),
    "cec2010": _numbered("cec2010-c", "18 constrained problems; needs a data path"),
    "cec2017": _numbered("cec2017-f", "29 shifted, rotated, hybrid and composed functions"),
    "cutest": Suite("56 small, bounded CUTEst problems with nonlinear constraints", cutest.NAMES),
    **{name: Suite(_DISCRETE[name], m, ("instances",)) for name, m in discrete.MEMBERS.items()},
}
_INSTANCED = ("bbob-", *discrete.PARTS)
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

    `dim` sets the size of the scalable members, `instances` lists instance numbers
    (11 to 15 by default), and `data` locates CEC 2010's data.
    """
    entry = SUITES.get(name.lower())
    if entry is None:
        raise _unknown("suite", name, SUITES)
    refuse_unused(name, entry.options, dim=dim, instances=instances, data=data)
    if "instances" in entry.options:
        numbers = check_ints("instances", _DEFAULT_INSTANCES if instances is None else instances, 1)
        return [_build(f"{m}-i{number}", dim, data) for m in entry.members for number in numbers]
    return [_build(member, dim, data) for member in entry.members]


def refuse_unused(suite: str, used: Iterable[str], **given: object) -> None:
    for name, value in given.items():
        if value is not None and name not in used:
            raise ValueError(f"{name}={value!r} does not apply to suite {suite!r}; leave it out")


def _build(name: str, dim: int | None, data: DataPath | None) -> Problem:
    dim = None if dim is None else check_int("dim", dim, 1)
    key, instance = name.lower().replace("_", "-"), _DEFAULT_INSTANCES[0]
    if (match := re.fullmatch(r"(.*)-i0*([1-9]\d{0,4})", key)) and match[1].startswith(_INSTANCED):
        key, instance = match[1], int(match[2])
    key = re.sub(r"\b([cfg])(\d)$", r"\g<1>0\2", key)  # g6 is g06
    if key not in _NAMES:
        raise _unknown("problem", name, _NAMES)
    if key in classic.DEFINITIONS:
        return classic.classic(key, dim)
    if key in discrete.PARTS:
        return discrete.discrete(key, instance)
    if key in designs.NAMES:
        return designs.design(key)
    if (prefix := key.rstrip("0123456789")) not in _NUMBERED:
        return pump() if key == "pump" else cutest.cutest(key)
    (build, _, dims, option), dim = _NUMBERED[prefix], dim or _DEFAULT_DIM
    if dims and dim not in dims:
        sizes = f"{dims[0]} to {dims[-1]}" if isinstance(dims, range) else f"one of {dims}"
        raise ValueError(f"dim={dim} is not available for {key}; use {sizes}")
    more: Any = {"instances": [dim, instance], "data": [dim, data], "": [dim] if dims else []}
    return build(int(key.removeprefix(prefix)), *more[option])


def _unknown(kind: str, name: str, known: Iterable[str]) -> ValueError:
    close = difflib.get_close_matches(name.lower(), sorted(known), n=3)
    hint = f"did you mean {' or '.join(close)}?" if close else f"the suites are {', '.join(SUITES)}"
    return ValueError(f"unknown {kind} {name!r}; {hint}")
