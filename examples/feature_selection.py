"""Choose a classifier, its regularisation and its features together. Needs scikit-learn.

Run it again with a larger budget, and it goes on from features.csv. Draw that log with
`meta-adapters show features.csv`.
"""

from sklearn.datasets import load_breast_cancer
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import RidgeClassifier
from sklearn.model_selection import train_test_split
from sklearn.preprocessing import StandardScaler

from meta_adapters import Binary, Choice, Real, minimize

data = load_breast_cancer()
split = {"test_size": 0.3, "random_state": 0}
rest, test, rest_y, test_y = train_test_split(data.data, data.target, **split)
train, valid, train_y, valid_y = train_test_split(rest, rest_y, **split)
train, valid, test = map(StandardScaler().fit(train).transform, (train, valid, test))

space = {
    "model": Choice(["ridge", "discriminant"]),
    "shrinkage": Real(1e-4, 1, log=True),
    "features": Binary(size=train.shape[1]),
}


def accuracy(params, x, y):
    if params["model"] == "ridge":
        model = RidgeClassifier(alpha=len(train) * params["shrinkage"])
    else:
        model = LinearDiscriminantAnalysis(solver="lsqr", shrinkage=params["shrinkage"])
    chosen = params["features"]
    return model.fit(train[:, chosen], train_y).score(x[:, chosen], y)


def cost(params):
    """The validation error, and a price for each feature."""
    if not params["features"].any():
        return 1.0
    return 1 - accuracy(params, valid, valid_y) + 0.003 * params["features"].sum()


best = minimize(cost, space, budget=300, seed=1, log="features.csv").params
names = data.feature_names[best["features"]]
print(f"{best['model']} with {len(names)} of {train.shape[1]} features: {', '.join(names)}")
print(f"Accuracy on data that the search never saw: {accuracy(best, test, test_y):.3f}")
