"""Options are declared once, as fields, and inherited by the core class and every adapter."""

import dataclasses
import functools
import inspect
from typing import Any, Literal, TypeVar, dataclass_transform

from meta_adapters.core.checks import suggestion

Updating = Literal["deferred", "immediate"]
UPDATING = ("deferred", "immediate")
Reference = Literal["origin", "best", "mean"]
REFERENCES = ("origin", "best", "mean")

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


def refuse_unknown(owner: str, keywords: dict[str, Any], known: list[str]) -> None:
    for name, value in keywords.items():
        if name in known:
            continue
        if "hessp" in keywords:  # Only scipy passes this, to whatever it is given as a method.
            raise TypeError(f"This {owner} is no scipy method: import it from meta_adapters.scipy.")
        same = next((words for words in _SYNONYMS if name in words), ())
        meant = next((word for word in same if word in known), name)
        raise TypeError(f"{owner} has no option {name}={value!r}. {suggestion(meant, known)}")


@dataclass_transform(kw_only_default=True, eq_default=False, field_specifiers=(dataclasses.field,))
def configurable(cls: _Class) -> _Class:
    """Give a class a keyword constructor for its fields, inherited ones included.

    An unknown keyword is an error with a suggestion, and the docstrings of the `Options`
    classes among its direct bases are appended to its own, so that `help()` lists them.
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
        refuse_unknown(type(self).__name__, keywords, known)
        generated(self, *args, **keywords)

    made.__init__ = checked
    return cls


@configurable
class Options:
    """The root of every algorithm's options."""

    def _check_options(self) -> None:
        """Raise ValueError for a value out of range."""


def option_values(holder: object, options: type[Options]) -> dict[str, Any]:
    """The values that `holder` has for the fields of `options`."""
    return {field.name: getattr(holder, field.name) for field in dataclasses.fields(options)}


def workers_hint(options: type[Options], count: int | None) -> dict[str, Any]:
    """The option that tells an algorithm of several workers, if it has one."""
    return {"workers": count} if hasattr(options, "workers") and (count or 1) > 1 else {}
