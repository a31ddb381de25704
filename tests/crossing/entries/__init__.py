"""Runs a draw through each entry point, as a user would."""

from .core import through_ask_tell, through_minimize, through_scipy
from .nevergrad import through_nevergrad
from .optuna import through_optuna
from .pymoo import through_pymoo

ENTRIES = {
    "ask_tell": through_ask_tell,
    "minimize": through_minimize,
    "scipy": through_scipy,
    "pymoo": through_pymoo,
    "nevergrad": through_nevergrad,
    "optuna": through_optuna,
}
