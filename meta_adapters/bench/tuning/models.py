"""What each tuning task fits, on which data, over which space.

Training sets and iteration counts are small so that a trial takes tens of milliseconds.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from sklearn.decomposition import PCA
from sklearn.ensemble import GradientBoostingRegressor
from sklearn.feature_selection import SelectKBest
from sklearn.kernel_approximation import Nystroem
from sklearn.linear_model import LogisticRegression, RidgeClassifier, SGDClassifier
from sklearn.neighbors import KNeighborsClassifier
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MinMaxScaler, StandardScaler
from sklearn.svm import SVC, SVR
from sklearn.tree import DecisionTreeClassifier

from meta_adapters.bench.task import Choice, Number, Parameter


@dataclass(frozen=True)
class Recipe:
    """A model family. `build` takes the active parameters by name and returns an estimator."""

    data: str
    train_size: int
    loss: str
    build: Callable[..., Any]
    space: tuple[Parameter, ...]


def _scaled(scaler: str, *steps: Any) -> Any:
    scalers = {"none": "passthrough", "standard": StandardScaler(), "minmax": MinMaxScaler()}
    return make_pipeline(scalers[scaler], *steps)


def _kernel_machine(kind: Any, iterations: int, scaler: str, **options: Any) -> Any:
    return _scaled(scaler, kind(max_iter=iterations, **options))


def _mlp(scaler: str, layers: int, width: int, **options: Any) -> Any:
    return _scaled(scaler, MLPClassifier((width,) * layers, max_iter=6, random_state=0, **options))


def _sgd(scaler: str, **options: Any) -> Any:
    return _scaled(scaler, SGDClassifier("log_loss", tol=None, random_state=0, **options))


def _neighbours(
    scaler: str, reduce: str, components: int = 0, whiten: bool = False, **options: Any
) -> Any:
    reducers = {
        "none": "passthrough",
        "pca": PCA(components, whiten=whiten, svd_solver="covariance_eigh"),
        "select": SelectKBest(k=components),
    }
    return _scaled(scaler, reducers[reduce], KNeighborsClassifier(algorithm="brute", **options))


def _nystroem(scaler: str, alpha: float, **options: Any) -> Any:
    return _scaled(scaler, Nystroem(random_state=0, **options), RidgeClassifier(alpha))


def _any_model(scaler: str, features: int, model: str, **options: Any) -> Any:
    family, fixed = {
        "logistic": (LogisticRegression, {"max_iter": 30}),
        "neighbours": (KNeighborsClassifier, {}),
        "tree": (DecisionTreeClassifier, {"random_state": 0}),
    }[model]
    return _scaled(scaler, SelectKBest(k=features), family(**fixed, **options))


_boosting = partial(GradientBoostingRegressor, random_state=0)
_SCALER = Choice("scaler", ("none", "standard", "minmax"))
_SVC = (
    _SCALER,
    Choice("kernel", ("rbf", "poly", "sigmoid")),
    Number("C", 1e-3, 1e3, log=True),
    Number("gamma", 1e-5, 10.0, log=True),
    Number("degree", 2, 5, when={"kernel": ["poly"]}),
    Number("coef0", -1.0, 2.0, when={"kernel": ["poly", "sigmoid"]}),
)

_SVR = (*_SVC, Number("epsilon", 1e-3, 2.0, log=True))
_BOOSTING = (
    Number("n_estimators", 3, 50, log=True),
    Number("learning_rate", 1e-3, 2.0, log=True),
    Number("max_depth", 1, 8),
    Number("min_samples_leaf", 1, 100, log=True),
    Number("subsample", 0.1, 1.0),
    Number("max_features", 0.1, 1.0),
)
_MLP = (
    _SCALER,
    Number("layers", 1, 3),
    Number("width", 4, 96, log=True),
    Choice("activation", ("relu", "tanh", "logistic")),
    Choice("solver", ("adam", "sgd")),
    Number("learning_rate_init", 1e-4, 1.0, log=True),
    Number("alpha", 1e-6, 10.0, log=True),
    Number("batch_size", 32, 256, log=True),
    Number("momentum", 0.0, 0.99, when={"solver": ["sgd"]}),
    Number("beta_1", 0.0, 0.99, when={"solver": ["adam"]}),
)
_SGD = (
    _SCALER,
    Choice("penalty", ("l2", "l1", "elasticnet")),
    Number("alpha", 1e-7, 1.0, log=True),
    Number("l1_ratio", 0.0, 1.0, when={"penalty": ["elasticnet"]}),
    Choice("learning_rate", ("optimal", "constant", "invscaling")),
    Number("eta0", 1e-5, 10.0, log=True, when={"learning_rate": ["constant", "invscaling"]}),
    Number("power_t", 0.05, 1.0, when={"learning_rate": ["invscaling"]}),
    Number("max_iter", 1, 50, log=True),
    Choice("average", (False, True)),
)
_NEIGHBOURS = (
    _SCALER,
    Choice("reduce", ("none", "pca", "select")),
    Number("components", 2, 50, log=True, when={"reduce": ["pca", "select"]}),
    Choice("whiten", (False, True), when={"reduce": ["pca"]}),
    Number("n_neighbors", 1, 60, log=True),
    Choice("weights", ("uniform", "distance")),
    Choice("metric", ("euclidean", "manhattan", "cosine")),
)
_NYSTROEM = (
    _SCALER,
    Choice("kernel", ("rbf", "laplacian", "poly")),
    Number("gamma", 1e-6, 10.0, log=True),
    Number("degree", 2, 5, when={"kernel": ["poly"]}),
    Number("n_components", 10, 200, log=True),
    Number("alpha", 1e-6, 1e3, log=True),
)
_ANY_MODEL = (
    _SCALER,
    Number("features", 1, 13),
    Choice("model", ("logistic", "neighbours", "tree")),
    Number("C", 1e-4, 1e4, log=True, when={"model": ["logistic"]}),
    Number("n_neighbors", 1, 40, log=True, when={"model": ["neighbours"]}),
    Choice("weights", ("uniform", "distance"), when={"model": ["neighbours"]}),
    Number("max_depth", 1, 8, when={"model": ["tree"]}),
    Number("min_samples_leaf", 1, 20, log=True, when={"model": ["tree"]}),
)

RECIPES = {
    "svc-digits": Recipe("digits", 200, "error", partial(_kernel_machine, SVC, 2_000), _SVC),
    "svr-diabetes": Recipe("diabetes", 250, "rmse", partial(_kernel_machine, SVR, 10_000), _SVR),
    "boosting-diabetes": Recipe("diabetes", 250, "rmse", _boosting, _BOOSTING),
    "mlp-digits": Recipe("digits", 400, "brier", _mlp, _MLP),
    "sgd-cancer": Recipe("breast_cancer", 250, "brier", _sgd, _SGD),
    "neighbours-digits": Recipe("digits", 300, "brier", _neighbours, _NEIGHBOURS),
    "nystroem-digits": Recipe("digits", 400, "error", _nystroem, _NYSTROEM),
    "model-choice-wine": Recipe("wine", 70, "brier", _any_model, _ANY_MODEL),
}
