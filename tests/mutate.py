"""Mutation testing: the share of one-token faults in core/ and algorithms/ that the tests catch.

    python tests/mutate.py --count 200 --seed 1

It works on a temporary copy, in one process at a time, and needs Linux or macOS.
docs/contributing/checks.md describes the method.
"""

import argparse
import ast
import compileall
import contextlib
import importlib
import os
import pickle
import random
import resource
import shutil
import signal
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).resolve().parent.parent
SOURCES = ("meta_adapters/core", "meta_adapters/algorithms")
# None of these pins a trajectory, which would kill every mutant and explain none.
SUITE = ["tests/core", "tests/algorithms"]
SUITE += ["-k", "not (dask or process_pool or any_interleaving)"]  # Other processes, and chance.
# Parts of this reader are reached only through the adapters.
FORMAT_1 = "meta_adapters/core/format1.py"
FORMAT_1_SUITE = ["tests/test_stored_archive.py", "-k", "v1 and (pymoo or nevergrad)"]
FRAMEWORKS = ("nevergrad", "optuna", "pymoo.optimize")
PRELOADED = ("numpy", "scipy.optimize", "scipy.stats", "pytest", "hypothesis.strategies")

SLOWDOWN, LEAST_LIMIT = 10, 3.0  # A test that takes this much longer, and so many seconds, hangs.
MEMORY_LIMIT = 4 << 30
NO_TESTS = 5  # pytest's exit status.

OPERATORS = {
    ast.Add: [ast.Sub], ast.Sub: [ast.Add], ast.Mult: [ast.Div], ast.Div: [ast.Mult],
    ast.FloorDiv: [ast.Mult], ast.Mod: [ast.FloorDiv], ast.Pow: [ast.Mult],
    ast.MatMult: [ast.Mult], ast.LShift: [ast.RShift],
    ast.BitAnd: [ast.BitOr], ast.BitOr: [ast.BitAnd], ast.And: [ast.Or], ast.Or: [ast.And],
    ast.Lt: [ast.LtE, ast.Gt], ast.LtE: [ast.Lt, ast.GtE],
    ast.Gt: [ast.GtE, ast.Lt], ast.GtE: [ast.Gt, ast.LtE],
    ast.Eq: [ast.NotEq], ast.NotEq: [ast.Eq], ast.Is: [ast.IsNot], ast.IsNot: [ast.Is],
    ast.In: [ast.NotIn], ast.NotIn: [ast.In],
}  # fmt: skip
LOGICAL = (ast.And, ast.Or, ast.BitAnd, ast.BitOr, ast.Not, ast.Invert)
EXTREMES = {"min": "max", "argmin": "argmax", "minimum": "maximum", "fmin": "fmax"}
EXTREMES |= {second: first for first, second in EXTREMES.items()}


class Mutant(NamedTuple):
    path: str
    function: str | None  # The outermost one around it.
    kind: str
    node: ast.AST
    replacement: ast.AST

    def __str__(self):
        before, after = (ast.unparse(node)[:100] for node in (self.node, self.replacement))
        return f"{self.path}:{self.node.lineno} [{self.kind}] {before}  ->  {after}"

    def applied_to(self, source):
        """The node's text is replaced, and the rest of the file stays as it is."""
        lines, node = source.encode().splitlines(keepends=True), self.node
        start = sum(map(len, lines[: node.lineno - 1])) + node.col_offset
        end = sum(map(len, lines[: node.end_lineno - 1])) + node.end_col_offset
        text = ast.unparse(self.replacement)
        text = f"({text})" if isinstance(node, ast.expr) else text
        return source.encode()[:start] + text.encode() + source.encode()[end:]


def changed(node, **fields):
    return ast.copy_location(type(node)(**dict(ast.iter_fields(node)) | fields), node)


def tokens_of(node):
    """For each token of this node that can be mutated, its kind and what the node may become."""
    match node:
        case ast.BinOp(op=op) | ast.AugAssign(op=op) | ast.BoolOp(op=op) if type(op) in OPERATORS:
            kind = "logic" if isinstance(op, LOGICAL) else "arithmetic"
            yield kind, [changed(node, op=new()) for new in OPERATORS[type(op)]]
        case ast.Compare(ops=ops):
            for i, op in enumerate(ops):
                swaps = ([*ops[:i], new(), *ops[i + 1 :]] for new in OPERATORS[type(op)])
                yield "comparison", [changed(node, ops=swapped) for swapped in swaps]
        case ast.UnaryOp(op=op, operand=operand):
            yield "logic" if isinstance(op, LOGICAL) else "arithmetic", [operand]
        case ast.Constant(value=bool(value)):
            yield "logic", [ast.Constant(not value)]
        case ast.Constant(value=int(value)):
            yield "constant", [ast.Constant(value + 1)]
        case ast.Constant(value=float(value)):
            yield "constant", [ast.Constant(2 * value or 1.0)]
        case ast.Name(id=name) if name in ("min", "max"):
            yield "min/max", [changed(node, id=EXTREMES[name])]
        case ast.Attribute(attr=name) if name in EXTREMES:
            yield "min/max", [changed(node, attr=EXTREMES[name])]


def can_be_dropped(node, bound):
    """Not the first binding of a local name: any test at all would catch the NameError."""
    match node:
        case ast.Expr(value=value):
            return not isinstance(value, ast.Constant)
        case ast.Assign():
            names = (part for part in ast.walk(node) if isinstance(part, ast.Name))
            return all(name.id in bound for name in names if isinstance(name.ctx, ast.Store))
        case ast.Return(value=None) | ast.AugAssign() | ast.Raise() | ast.Break() | ast.Continue():
            return True
    return False


def sites(path, node, function=None, bound=None):
    """Each token's mutants. Annotations and messages with fields are no behaviour to test."""
    if isinstance(node, ast.JoinedStr):
        return
    if isinstance(node, ast.FunctionDef) and function is None:
        function, bound = node.name, set()
    for kind, replacements in tokens_of(node):
        yield [Mutant(path, function, kind, node, new) for new in replacements]
    if function and can_be_dropped(node, bound):
        yield [Mutant(path, function, "statement", node, ast.Pass())]
    if function and isinstance(node, ast.arg):
        bound.add(node.arg)
    if function and isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
        bound.add(node.id)
    annotations = (getattr(node, "annotation", None), getattr(node, "returns", None))
    for child in ast.iter_child_nodes(node):
        if child not in annotations:
            yield from sites(path, child, function, bound)


def draw(count, seed, only):
    paths = sorted(str(path) for source in SOURCES for path in Path(source).rglob("*.py"))
    paths = [path for path in paths if any(part in path for part in only)]
    tokens = [site for path in paths for site in sites(path, ast.parse(Path(path).read_bytes()))]
    rng = random.Random(seed)
    return [rng.choice(site) for site in rng.sample(tokens, min(count, len(tokens)))], len(tokens)


class Test(NamedTuple):
    name: str
    seconds: float
    calls: set[tuple[str, str]]  # Files and functions.


class Survey:
    """A pytest plugin that notes what each test calls, and its CPU time. It skips slow ones."""

    def __init__(self, longest):
        self.longest, self.tests, self.outcomes = longest, [], {}
        self._codes, self._start, self._slow = {}, 0.0, Counter()

    def pytest_runtest_call(self, item):
        def note(frame, event, argument):
            codes[id(frame.f_code)] = frame.f_code  # Hashing a code object is slow.

        def give_up(*signal_and_frame):
            self._slow[item.function] += 1
            sys.modules["pytest"].skip("too slow")

        if self._slow[item.function] >= 2:  # Its other parameters are unlikely to be quicker.
            give_up()
        codes = self._codes = {}
        signal.signal(signal.SIGPROF, give_up)
        signal.setitimer(signal.ITIMER_PROF, self.longest)
        self._start = time.process_time()
        sys.settrace(note)

    def pytest_runtest_makereport(self, item, call):
        sys.settrace(None)
        signal.setitimer(signal.ITIMER_PROF, 0)
        if call.when == "call" and call.excinfo is None:
            seconds, here = time.process_time() - self._start, os.getcwd() + os.sep
            calls = {(c.co_filename.removeprefix(here), c.co_name) for c in self._codes.values()}
            ours = {call for call in calls if call[0].startswith(SOURCES)}
            self.tests.append(Test(item.nodeid, seconds, ours))

    def pytest_runtest_logreport(self, report):
        if not report.passed:
            self.outcomes[report.nodeid] = report.outcome

    pytest_collectreport = pytest_runtest_logreport

    def pytest_sessionfinish(self):
        tests = [test for test in self.tests if test.name not in self.outcomes]
        Path("survey").write_bytes(pickle.dumps((tests, self.outcomes)))


class Trial:
    """A pytest plugin that runs these tests in this order, each with a limit on its CPU time."""

    def __init__(self, tests):
        self.seconds = {test.name: test.seconds for test in tests}

    def pytest_collection_modifyitems(self, items):
        by_name = {item.nodeid: item for item in items}
        items[:] = [by_name[name] for name in self.seconds if name in by_name]

    def pytest_runtest_logstart(self, nodeid):
        Path("latest").write_text(nodeid, "utf-8")
        signal.setitimer(signal.ITIMER_PROF, LEAST_LIMIT + SLOWDOWN * self.seconds[nodeid])

    def pytest_runtest_logreport(self, report):
        if report.failed:
            os._exit(1)


def run_pytest(arguments, plugin, timeout):
    """In a fork, which has the libraries loaded and imports the package anew."""
    sys.stdout.flush()
    if pid := os.fork():
        return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    try:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.alarm(timeout)
        with contextlib.suppress(ValueError):  # macOS has no such limit.
            resource.setrlimit(resource.RLIMIT_DATA, (MEMORY_LIMIT, MEMORY_LIMIT))
        for stream in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
        options = ["-s", "--tb=no", "-p", "no:cacheprovider", "-p", "no:logging"]
        os._exit(sys.modules["pytest"].main([*options, *arguments], [plugin]))
    finally:
        os._exit(70)


def survey(arguments, longest):
    if run_pytest(arguments, Survey(longest), timeout=3600) not in (0, 1):
        sys.exit(f"pytest {' '.join(arguments)} does not run on the unchanged source.")
    tests, outcomes = pickle.loads(Path("survey").read_bytes())
    for name, outcome in outcomes.items():
        if outcome == "failed":
            print(f"Left out, since it fails on the unchanged source: {name}")
    print(f"{len(tests)} tests count, and {len(outcomes)} that are slow or fail do not.")
    return tests


def stages(mutant, tests, allowance):
    """The tests that reach the mutant: those of its own files, then the quickest others."""
    reaching = [test for test in tests if (mutant.path, mutant.function) in test.calls]
    # What runs only on import, such as a constant, bears on the whole file.
    reaching = reaching or [t for t in tests if any(path == mutant.path for path, _ in t.calls)]
    module = mutant.path.removesuffix(".py").replace("/", ".")
    files = {test.name.partition("::")[0] for test in reaching}
    own = {file for file in files if Path(file).stem == f"test_{Path(mutant.path).stem}"}
    own = own or {file for file in files if f"from {module} import" in Path(file).read_text()}
    first, second = [], []
    for test in sorted(reaching, key=lambda test: test.seconds):
        if test.name.partition("::")[0] in own:
            first.append(test)
        elif (allowance := allowance - test.seconds) > 0:
            second.append(test)
    return filter(None, (first, second))


def verdict(mutant, tests, allowance):
    path = Path(mutant.path)
    source, cached = path.read_text("utf-8"), Path(importlib.util.cache_from_source(path))
    mutated = mutant.applied_to(source)
    compile(mutated, path, "exec")  # A syntax error would be this script's fault, and no kill.
    Path("latest").write_text("collection", "utf-8")
    try:
        path.write_bytes(mutated)
        cached.unlink(missing_ok=True)
        for stage in stages(mutant, tests, allowance):
            files = sorted({test.name.partition("::")[0] for test in stage})
            status = run_pytest(files, Trial(stage), timeout=300)
            if status not in (0, NO_TESTS):
                return "hung" if status in (-signal.SIGPROF, -signal.SIGALRM) else "killed"
        return "survived"
    finally:
        path.write_text(source, "utf-8")
        cached.unlink(missing_ok=True)


def measure(options):
    mutants, n_tokens = draw(options.count, options.seed, options.only)
    compileall.compile_dir(Path("meta_adapters").resolve(), quiet=1)
    for name in PRELOADED:
        importlib.import_module(name)
    tests, archive = survey(SUITE, options.longest), []
    control = mutants[0]._replace(replacement=mutants[0].node)
    if verdict(control, tests, options.seconds) != "survived":
        sys.exit("The tests fail on a mutant that changes nothing, so kills would mean nothing.")
    drawn, survived, verdicts = Counter(), Counter(), Counter()
    for mutant in sorted(mutants, key=lambda m: (m.path == FORMAT_1, m.path, m.node.lineno)):
        if mutant.path == FORMAT_1 and not archive:
            for name in FRAMEWORKS:
                importlib.import_module(name)
            archive = survey(FORMAT_1_SUITE, options.longest)
        found = verdict(mutant, tests + archive, options.seconds)
        verdicts[found] += 1
        drawn[mutant.kind] += 1
        survived[mutant.kind] += found == "survived"
        if found == "survived":
            print(f"survived: {mutant}")
        elif options.verbose:
            print(f"{found}: {mutant}\n    in {Path('latest').read_text('utf-8')}")
    print()
    for kind, count in drawn.most_common():
        print(f"{kind:<12}{count - survived[kind]:>4} of {count}")
    dead, times = len(mutants) - verdicts["survived"], os.times()
    print(f"Killed {dead} of {len(mutants)} ({dead / len(mutants):.1%}), {verdicts['hung']} hung.")
    print(f"Seed {options.seed}, {n_tokens:,} tokens, {sum(times[:4]) / 60:.1f} CPU minutes.")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=200, help="how many mutants to draw")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", nargs="+", default=[""], help="parts of the paths to draw from")
    parser.add_argument(
        "--seconds", type=float, default=6, help="CPU time for a mutant's tests in other files"
    )
    parser.add_argument(
        "--longest", type=float, default=0.5, help="CPU time above which a test is left out"
    )
    parser.add_argument("--verbose", action="store_true", help="name the test behind each kill")
    options = parser.parse_args()
    if options.count < 1:
        parser.error("--count must be at least 1")
    os.environ.update(
        OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", PYTEST_DISABLE_PLUGIN_AUTOLOAD="1"
    )
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the copy is removed.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in ("meta_adapters", "tests"):
            shutil.copytree(ROOT / name, name, ignore=shutil.ignore_patterns("__pycache__"))
        shutil.copy(ROOT / "pyproject.toml", ".")
        sys.path[0] = os.environ["PYTHONPATH"] = os.getcwd()
        sys.dont_write_bytecode = False
        measure(options)


if __name__ == "__main__":
    main()
