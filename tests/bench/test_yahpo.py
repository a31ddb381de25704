"""The YAHPO suites, on tiny networks in the real ones' format, and the tasks with branches."""

import itertools
import json

import numpy as np
import onnx
import onnx.parser
import optuna
import pytest

from meta_adapters.bench import branches, race
from meta_adapters.bench.yahpo import records, survey
from meta_adapters.bench.yahpo.task import LAYOUTS, yahpo_suite
from meta_adapters.cli import main

DATA_SETS = {"lcbench": ["7593", "3945"], "rbv2_xgboost": ["3"]}
LABELS = {"booster": ["gblinear", "dart"], "num.impute.selected.cpo": ["mean", "median"]}


def write_scenario(folder, weights, marks):
    """Its accuracy is `marks` times the sigmoid of a weighted sum of its inputs."""
    layout = LAYOUTS[folder.name]
    labels = {name: LABELS.get(name, DATA_SETS[folder.name]) for name in layout.labels}
    entries = [{"name": n, "type": "categorical", "choices": c} for n, c in labels.items()]
    for name in layout.numbers:
        kind = "uniform_int" if name in ("num_layers", "max_depth") else "uniform_float"
        entries.append({"name": name, "type": kind, "lower": 1, "upper": 3, "log": name == "eta"})
    conditions = [
        {"child": "eta", "parent": "booster", "type": "IN", "values": ["dart"]},
        {"child": "rate_drop", "parent": "booster", "type": "EQ", "value": "dart"},
    ]
    row = [weights.get(name, 0.0) for name in (*layout.labels, *layout.numbers)]
    columns = np.outer(row, np.arange(2) == layout.column).ravel().tolist()
    model = onnx.parser.parse_model(f"""
        <ir_version: 8, opset_import: ["": 13]>
        net (int32[n, {len(labels)}] x_cat, float[n, {len(layout.numbers)}] x_cont)
            => (float[n, 2] y)
        <float[{len(row)}, 2] w = {{{str(columns)[1:-1]}}}, float marks = {{{marks}}}> {{
            codes = Cast <to = 1> (x_cat)
            x = Concat <axis = 1> (codes, x_cont)
            total = MatMul(x, w)
            share = Sigmoid(total)
            y = Mul(share, marks)
        }}""")
    folder.mkdir()
    onnx.save(model, folder / "model.onnx")
    config = {"hyperparameters": entries, "conditions": conditions}
    codes = {name: {label: 1 + i for i, label in enumerate(c)} for name, c in labels.items()}
    (folder / "config_space.json").write_text(json.dumps(config))
    (folder / "encoding.json").write_text(json.dumps(codes))


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    root = tmp_path_factory.mktemp("yahpo")
    weights = {"OpenML_task_id": 0.1, "epoch": 0.01, "momentum": -1.0, "num_layers": 0.5}
    write_scenario(root / "lcbench", weights, 100.0)
    write_scenario(root / "rbv2_xgboost", {"booster": 0.2, "eta": 0.3, "repl": -0.1}, 1.0)
    return root


def error(total):
    return pytest.approx(1 - 1 / (1 + np.exp(-np.asarray(total))), abs=1e-6)


def test_parameters_reach_the_network_in_its_order_and_unused_ones_as_zero(data):
    first, _, boosting = tasks = yahpo_suite(data)
    assert [task.name for task in tasks] == ["lcbench-3945", "lcbench-7593", "rbv2_xgboost-3"]
    assert first.loss(first.decode([1] * 7)) == error(0.2 + 0.52 - 3 + 1.5)
    linear, dart = (boosting.decode([side] * 14) for side in (-1, 1))
    assert dart.keys() - linear.keys() == {"eta", "rate_drop"}
    assert boosting.losses([linear, dart]) == error([0.2 - 1, 0.4 + 0.9 - 1])


def test_a_curve_has_one_loss_an_epoch(data):
    task = yahpo_suite(data, curves=True)[0]
    assert task.curve(task.decode([1] * 7)) == error(0.2 + 0.01 * np.arange(1, 53) - 1.5)


def test_regret_is_a_share_of_random_searchs_mean(data):
    report = race("yahpo", "optuna:Random", data=data, budget=10, seeds=2, workers=1)
    rows = [records.table()[run.problem] for run in report.runs]
    total = sum(run.best - row[0] for run, row in zip(report.runs, rows, strict=True))
    expected = total / sum(row[1 + records.TRIALS.index(10)] for row in rows)
    assert report.regrets == {"optuna:Random": pytest.approx(expected)}
    assert f"| {expected:.3g} |" in report.markdown()
    assert "Regret" not in race("branches", "OIO", budget=5, seeds=1, workers=1).markdown()


def test_a_third_of_the_data_sets_are_for_development(data):
    assert list(records.parts().values()) == ["development", "held-out", "held-out"] * 51
    report = race("yahpo", "OIO", data=data, budget=3, seeds=1, include="development", workers=1)
    assert [run.problem for run in report.runs] == ["lcbench-3945"]


def test_the_survey_finds_the_best_loss_and_random_searchs_expectation(data, monkeypatch):
    pairs = list(itertools.product([4.0, 1.0, 2.0], repeat=2))
    assert survey.expected_least(np.array([4.0, 1, 2]), 2) == pytest.approx(np.min(pairs, 1).mean())
    monkeypatch.setattr(survey, "SAMPLE", 200)
    monkeypatch.setattr(survey, "STARTS", 100)
    monkeypatch.setattr(survey, "GENERATIONS", 3)
    best, *regrets = survey.survey(yahpo_suite(data)[0])
    assert best == error(0.2 + 0.52 - 1 + 1.5)
    assert regrets == sorted(regrets, reverse=True)


@pytest.mark.parametrize("pruner", ["median", "hyperband"])
def test_a_pruner_buys_more_trials_with_the_same_epochs(data, pruner, monkeypatch):
    asked, ask = [], optuna.Study.ask
    monkeypatch.setattr(optuna.Study, "ask", lambda study: asked.append(1) or ask(study))
    terms = {"data": data, "budget": 52 * 8, "include": "held-out", "seeds": 1, "workers": 1}
    (run,) = race("yahpo-curves", f"optuna:Random(pruner={pruner})", isolate=False, **terms).runs
    assert (run.crash, run.evaluations) == (None, 52 * 8)
    assert len(asked) > 8
    assert run.trace[0][0] == 52  # Only a whole training run scores.
    assert run.best == pytest.approx(yahpo_suite(data)[1].loss(run.x))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--suite yahpo", "needs data; give --data"),
        ("--suite yahpo --data {data}/lcbench", "has no lcbench or rbv2_xgboost folder"),
        ("--suite yahpo --data {empty}", "cannot read the data in"),
        ("--suite yahpo --data {data} --instances 2", "does not apply"),
        ("--suite yahpo --data {data} --entrants TPE(pruner=median)", "needs suite yahpo-curves"),
        ("--suite yahpo-curves --data {data} --entrants TPE(pruner=x)", "median or hyperband"),
        ("--suite yahpo-curves --data {data} --entrants OIO", "give optuna's samplers"),
        ("--suite yahpo-curves --data {data} --in-flight 2", "do not apply"),
    ],
)
def test_bad_input_is_refused(words, message, data, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "lcbench").mkdir()
    assert main(["bench", *(w.format(data=data, empty=tmp_path) for w in words.split())])
    assert message in " ".join(capsys.readouterr().err.split())


def test_the_tasks_with_branches_use_few_of_many_parameters_and_can_reach_zero():
    layers, models = branches.suite([1])
    assert (len(layers.space), len(models.space)) == (79, 100)
    assert len(models.decode(np.zeros(100))) == 11
    floors, terms = models.loss.args
    best = {"model": f"m{np.argmin(floors)}"} | {each.name: value for each, value, _ in terms}
    assert models(optuna.trial.FixedTrial(best)) == 0
    grid = itertools.product(np.linspace(-1, 1, 24), np.linspace(-1, 1, 41))
    assert 0 <= min(layers.loss(layers.decode([n, *[w] * 78])) for n, w in grid) < 0.002
