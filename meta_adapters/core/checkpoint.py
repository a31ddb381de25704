"""Checkpoints: plain data that any release can go on from, and the exact state as opaque bytes.

docs/reference/formats.md lists the fields.
"""

import contextlib
import copy
import pickle
import warnings
import zlib
from collections.abc import Callable, Iterator
from typing import Any, Self, TypeAlias

from meta_adapters.core.box import Box
from meta_adapters.core.driver import Driver
from meta_adapters.core.progress import Progress

FORMAT = 2

State: TypeAlias = dict[str, Any]


class CopiedWhole:
    """A deep copy needs no checkpoint, so it is fast and takes what cannot be pickled."""

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        twin = memo[id(self)] = object.__new__(type(self))
        vars(twin).update(copy.deepcopy(vars(self), memo))
        return twin


def write(algorithm: str, revision: int, settings: State, driver: Driver | None) -> State:
    """`driver` is None for an adapter whose search has not begun."""
    run = driver and {
        "box": driver.box.to_plain(),
        "budget": driver.budget,
        "progress": driver.progress().to_plain(),
        # zlib adds a checksum, so damage shows before anything is unpickled.
        "exact": zlib.compress(pickle.dumps(driver, protocol=5), 1),
    }
    identity = {"format": FORMAT, "algorithm": algorithm, "revision": revision}
    return identity | {"settings": settings, "run": run}


def resume(
    state: State, revision: int, start: Callable[[Box, int | None, Progress], Driver]
) -> Driver:
    """The exact search if it is of this revision, and else one that `start` begins warm."""
    run = state["run"]
    box = Box.from_plain(run["box"])
    progress = Progress.from_plain(run["progress"], box.dim)
    if state["revision"] != revision:
        return start(box, run["budget"], progress)
    driver: Driver = pickle.loads(zlib.decompress(run["exact"]))
    if (driver.nfev, driver.budget) != (progress.nfev, run["budget"]):
        raise ValueError("its plain data and its exact state disagree")
    return driver


@contextlib.contextmanager
def reading(state: Any) -> Iterator[None]:
    """Refuse a later format, and report whatever goes wrong in reading `state` as damage."""
    found = state.get("format") if isinstance(state, dict) else None
    if isinstance(found, int) and found > FORMAT:
        raise ValueError(
            f"This checkpoint has format {found}, and this release reads formats up to "
            f"{FORMAT}: upgrade meta_adapters."
        )
    try:
        if found not in range(1, FORMAT + 1):
            raise ValueError(f"format={found!r}")
        yield
    except (ArithmeticError, AttributeError, LookupError, TypeError, ValueError, zlib.error) as bad:
        raise ValueError(
            f"This checkpoint is damaged ({type(bad).__name__}: {bad}): load an earlier copy."
        ) from bad


def warn_of_warm_start(algorithm: str) -> None:
    warnings.warn(
        f"This checkpoint is from another revision of {algorithm}. It keeps its best point, "
        "counts and budget, and the search starts warm from its good points.",
        stacklevel=3,
    )
