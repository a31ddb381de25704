"""Choose and tune a classifier for scikit-learn's digits, with branches and a pruner."""

import optuna
from sklearn.datasets import load_digits
from sklearn.linear_model import SGDClassifier
from sklearn.model_selection import train_test_split
from sklearn.neural_network import MLPClassifier

from meta_adapters.optuna import PrismSampler

EPOCHS = 5

pixels, labels = load_digits(return_X_y=True)
x_train, x_valid, y_train, y_valid = train_test_split(
    pixels / 16, labels, train_size=600, random_state=0
)


def suggest_model(trial: optuna.Trial) -> SGDClassifier | MLPClassifier:
    alpha = trial.suggest_float("alpha", 1e-6, 1, log=True)
    if trial.suggest_categorical("model", ["linear", "network"]) == "linear":
        loss = trial.suggest_categorical("loss", ["hinge", "log_loss"])
        return SGDClassifier(loss, alpha=alpha, random_state=0)
    layers = trial.suggest_int("layers", 1, 2)
    widths = [trial.suggest_int(f"width{i}", 8, 128, log=True) for i in range(layers)]
    rate = trial.suggest_float("rate", 1e-4, 0.3, log=True)
    return MLPClassifier(
        widths, alpha=alpha, learning_rate_init=rate, batch_size=50, random_state=0
    )


def accuracy(trial: optuna.Trial) -> float:
    model = suggest_model(trial)
    for epoch in range(EPOCHS):
        model.partial_fit(x_train, y_train, classes=range(10))
        score = model.score(x_valid, y_valid)
        trial.report(score, epoch)
        if trial.should_prune():
            raise optuna.TrialPruned
    return score


optuna.logging.set_verbosity(optuna.logging.WARNING)
study = optuna.create_study(
    direction="maximize", sampler=PrismSampler(seed=1), pruner=optuna.pruners.MedianPruner()
)
study.optimize(accuracy, n_trials=30)
pruned = study.get_trials(states=[optuna.trial.TrialState.PRUNED])
print(f"{len(pruned)} of {len(study.trials)} trials were pruned")
print(f"best accuracy {study.best_value:.3f} with {study.best_params}")
