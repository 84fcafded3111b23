"""How many of cosmic-ray's mutants `daq validate` catches. docs/validation.md has the method."""

import ast
import hashlib
import tomllib
from collections import Counter, defaultdict
from pathlib import Path
from typing import NamedTuple

from tests.benchmarks.figure import Figure
from tests.mutants import ROOT, first_failure, forked, reach

SIZE, SEED = 300, 2
EQUIVALENT = Path(__file__).with_name("equivalent_mutants.toml")

_ALSO = ("drivers/platinum.py", "daq/rounding.py", "daq/documents.py")
_ENTRIES = ("add_outcome", "as_shown", "convert", "as_specimen")
_SCREEN = ("procedures/screen/", "procedures/_proportion.py", "procedures/sbi/_signals.py")
_LIVE = (
    "/_events.py", "/_live.py", "/_holding.py", "/_steady.py", "machine.py", "/_observations.py",
    "/_calibration_state.py",
)  # fmt: skip
_DECLARATIONS = {"Procedure", "Channel", "Quantity", "Prompt", "Chart", "Label", "CalibrationKind"}


class Mutant(NamedTuple):
    path: str
    operator: str
    position: tuple
    index: int
    line: str


def measure(size=SIZE, seed=SEED, only=""):
    """`only` keeps the mutants whose path has that text, to work on the cases of one method."""
    sources = _sources()
    population = [m for m in _mutants(sources) if only in m.path]
    # Ranked by a hash, so that a change to one file leaves the rest of the sample as it was.
    sample = sorted(population, key=lambda mutant: _rank(mutant, seed))[:size]
    reached = forked(reach)
    if failed := [case for test in reached.values() for case in test.get("failed", ())]:
        raise AssertionError(f"these cases fail with no mutant: {failed}")
    reasons = tomllib.loads(EQUIVALENT.read_text(encoding="utf-8"))
    ends = Counter()
    for mutant in sorted(sample):
        source = _mutated(sources[mutant.path], mutant)
        names = _tests_for(mutant, sources[mutant.path], reached)
        end = forked(first_failure, mutant.path, source, names) if names else ""
        if end == "":
            line = source.splitlines()[mutant.position[0][0] - 1]
            line = " ".join(line.split())
            end = "equivalent" if line in reasons.get(mutant.path, {}) else "missed"
            print(f"{end}: {mutant.path}:{mutant.position[0][0]}: {line}", flush=True)
        ends[end or "error"] += 1
    caught, of = ends["case"] + ends["error"], f"{len(sample)} of {len(population)}, seed {seed}"
    how = f"{ends['case']} by a wrong value and {ends['error']} by an error or a hang"
    yield Figure("Mutants caught", 100 * caught / len(sample), f"{of}; {how}", unit="%")
    yield Figure(
        "Mutants caught, of those not judged equivalent",
        100 * caught / (caught + ends["missed"]),
        f"{ends['missed']} missed, {ends['equivalent']} equivalent",
        least=90,
        unit="%",
    )


def _rank(mutant, seed):
    (_, column), _ = mutant.position
    key = (seed, mutant.path, mutant.line, column, mutant.operator, mutant.index)
    return hashlib.sha256(repr(key).encode()).digest()


def _sources():
    paths = [path.relative_to(ROOT).as_posix() for path in (ROOT / "procedures").rglob("*.py")]
    kept = [p for p in sorted([*paths, *_ALSO]) if not (p.startswith(_SCREEN) or p.endswith(_LIVE))]
    return {path: (ROOT / path).read_text(encoding="utf-8") for path in kept}


def _definitions(body):
    """Each function, method, constant and default, by the names that it is used under."""
    for node in body:
        if isinstance(node, ast.ClassDef):
            if not any("Machine" in ast.unparse(base) for base in node.bases):
                for name, inner in _definitions(node.body):
                    yield node.name if name.startswith("__") else name, inner
        elif isinstance(node, ast.FunctionDef):
            yield node.name, node
        elif isinstance(node, ast.Assign | ast.AnnAssign) and node.value is not None:
            value = node.value
            called = ast.unparse(value.func) if isinstance(value, ast.Call) else ""
            if called == "Field":
                # The bounds of an input refuse bad typing, and are no part of a calculation.
                value = value.args[0] if value.args else None
            if value is not None and called not in _DECLARATIONS:
                for target in getattr(node, "targets", None) or [node.target]:
                    yield from ((n.id, value) for n in ast.walk(target) if isinstance(n, ast.Name))


def _in_scope(sources):
    """By path, the definitions that any analysis refers to, directly or not, going by names."""
    defined, wanted = defaultdict(list), set(_ENTRIES)
    for path, source in sources.items():
        tree = ast.parse(source)
        for name, node in _definitions(tree.body):
            defined[name].append((path, node))
        for node in ast.walk(tree):
            if isinstance(node, ast.keyword) and node.arg in ("analyse", "reduce"):
                wanted.add(ast.unparse(node.value).rpartition(".")[2])
    # A name with a leading underscore is looked up in its own file alone.
    found, waiting = defaultdict(set), [item for name in wanted for item in defined[name]]
    while waiting:
        path, definition = waiting.pop()
        if definition in found[path]:
            continue
        found[path].add(definition)
        for node in ast.walk(definition):
            name = getattr(node, "id", None) or getattr(node, "attr", None)
            name = node.value if isinstance(node, ast.Constant) else name
            if isinstance(name, str):
                waiting += [i for i in defined[name] if i[0] == path or not name.startswith("_")]
    return found


def _spans(nodes, lines):
    def place(number, offset):
        return number, len(lines[number - 1].encode()[:offset].decode())

    return [(place(n.lineno, n.col_offset), place(n.end_lineno, n.end_col_offset)) for n in nodes]


def _operators():
    from cosmic_ray.operators.provider import OperatorProvider

    provider = OperatorProvider()
    return {name: provider[name]() for name in provider if not provider[name].arguments()}


def _mutants(sources):
    from cosmic_ray.ast import ast_nodes, get_ast

    operators = _operators()
    for path, definitions in _in_scope(sources).items():
        lines = sources[path].splitlines()
        nodes = [node for definition in definitions for node in ast.walk(definition)]
        annotations = [getattr(n, "annotation", None) or getattr(n, "returns", None) for n in nodes]
        inside = _spans(definitions, lines)
        outside = _spans(filter(None, annotations), lines)
        for node in ast_nodes(get_ast(sources[path])):
            if any(start <= node.start_pos < end for start, end in inside) and not any(
                start <= node.start_pos < end for start, end in outside
            ):
                for name, operator in operators.items():
                    for index, position in enumerate(operator.mutation_positions(node)):
                        yield Mutant(path, name, position, index, lines[position[0][0] - 1])


def _mutated(source, mutant):
    from cosmic_ray.ast import ast_nodes, get_ast
    from cosmic_ray.mutating import mutate_code

    operator = _operators()[mutant.operator]
    positions = [p for n in ast_nodes(get_ast(source)) for p in operator.mutation_positions(n)]
    return mutate_code(source, operator, positions.index(mutant.position) + mutant.index)


def _tests_for(mutant, source, reached):
    """The tests that can notice it, the likeliest and quickest first."""
    file, line = str(ROOT / mutant.path), mutant.position[0][0]
    functions = (n for n in ast.walk(ast.parse(source)) if isinstance(n, ast.FunctionDef))
    around = next((n for n in functions if n.lineno <= line <= n.end_lineno), None)

    def enters(name, first=0, last=10**6):
        return any(f == file and first <= n <= last for f, n in reached[name]["functions"])

    tests = sorted(reached.keys() - {"import"}, key=lambda name: reached[name]["cpu_s"])
    if around is not None:
        span = min(n.lineno for n in (around, *around.decorator_list)), around.end_lineno
        if not enters("import", *span):
            return [name for name in tests if enters(name, *span)]
    method = Path(mutant.path).parts[1]
    return sorted(tests, key=lambda name: (not enters(name), not name.startswith(method)))
