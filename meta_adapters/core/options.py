"""Options are declared once, as fields, and inherited by the core class and every adapter."""

import dataclasses
import functools
import inspect
import math
import typing
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, dataclass_transform

from meta_adapters.core.checks import check_choice, check_flag, check_int, check_real, suggestion

Updating = Literal["deferred", "immediate"]
Reference = Literal["origin", "best", "mean"]

_Class = TypeVar("_Class", bound=type)

# What other libraries, and our own entry points, call one thing.
_SYNONYMS = (
    ("budget", "maxfev", "maxfun", "max_nfev", "maxiter", "n_evals", "n_trials"),
    ("algorithm", "method"),
    ("ineq", "constraints"),
    ("seed", "rng", "random_state"),
    ("max_time", "timeout"),
    ("progress", "disp", "verbose"),
)


class Between(NamedTuple):
    """The range of an option, as in `Annotated[int, Between(1, 100)]`. `above` leaves out `low`."""

    low: Any
    high: float = math.inf
    above: bool = False


def refuse_unknown(
    owner: str, keywords: dict[str, Any], known: list[str], advice: dict[str, str] | None = None
) -> None:
    for name, value in keywords.items():
        if name in known:
            continue
        if "hessp" in keywords:  # Only scipy passes this, to whatever it is given as a method.
            raise TypeError(f"This {owner} is no scipy method: import it from meta_adapters.scipy.")
        same = next((words for words in _SYNONYMS if name in words), ())
        meant = next((word for word in same if word in known), name)
        fix = (advice or {}).get(name) or suggestion(meant, known)
        raise TypeError(f"{owner} has no option {name}={value!r}. {fix}")


@dataclass_transform(kw_only_default=True, eq_default=False, field_specifiers=(dataclasses.field,))
def configurable(cls: _Class) -> _Class:
    """Give a class a keyword constructor for its fields, inherited ones included.

    An unknown keyword is an error with a suggestion, or with the class's `_advice` on it. The
    docstrings of the `Options` among its direct bases are appended to its own, for `help()`.
    """
    options_docs = [
        inspect.cleandoc(base.__doc__ or "")
        for base in cls.__bases__
        if base.__name__.endswith("Options") and base.__name__ != "Options"
    ]
    cls.__doc__ = "\n\n".join([inspect.cleandoc(cls.__doc__ or ""), *options_docs]).strip()
    made: Any = dataclasses.dataclass(kw_only=True, eq=False, repr=False)(cls)
    generated = made.__init__
    known = list(inspect.signature(generated).parameters)[1:]

    @functools.wraps(generated)
    def checked(self: object, *args: Any, **keywords: Any) -> None:
        refuse_unknown(type(self).__name__, keywords, known, getattr(self, "_advice", None))
        generated(self, *args, **keywords)

    made.__init__ = checked
    return cls


@configurable
class Options:
    """The root of every algorithm's options."""

    def _check_options(self) -> None:
        """Raise ValueError for a value that is no bool, `Literal` or `Between` as annotated."""
        for field in dataclasses.fields(self):
            name, value = field.name, getattr(self, field.name)
            form, parts = typing.get_origin(field.type), typing.get_args(field.type)
            is_unset = value is None and field.default is None
            if field.type is bool:
                check_flag(name, value)
            elif form is Literal:
                check_choice(name, value, parts)
            elif form is Annotated and not is_unset:
                kind, (low, high, above) = parts
                if kind in (int, int | None):
                    check_int(name, value, low, high)
                else:
                    check_real(name, value, low, high, above=above)


def option_values(holder: object, options: type[Options]) -> dict[str, Any]:
    """The values that `holder` has for the fields of `options`."""
    return {field.name: getattr(holder, field.name) for field in dataclasses.fields(options)}


def workers_hint(options: type[Options], count: int | None) -> dict[str, Any]:
    """The option that tells an algorithm of several workers, if it has one."""
    return {"workers": count} if hasattr(options, "workers") and (count or 1) > 1 else {}
