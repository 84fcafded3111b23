"""python -m tests.benchmarks [NAME]... [KEY=NUMBER]...: all benchmarks, or those named.

Each KEY=NUMBER, such as size=30, goes to the `measure` function of the one that is named.
"""

import os
import sys
import tempfile
from ast import literal_eval
from contextlib import chdir
from importlib import import_module
from pathlib import Path


def shown(figure):
    limits = (("≥", figure.least), ("≤", figure.most))
    marks = ", ".join(f"{sign} {mark:g}" for sign, mark in limits if mark is not None)
    verdict = f" [{'met' if figure.met else 'MISSED'}: {marks}]" if marks else ""
    value = f"{figure.value:.{4 if figure.value < 1e4 else 7}g} {figure.unit}"
    return f"{figure.title}: {value} ({figure.baseline}){verdict}"


def main(arguments):
    known = [path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")]
    names = [word for word in arguments if "=" not in word]
    pairs = (word.split("=", 1) for word in arguments if "=" in word)
    options = {key: literal_eval(value) for key, value in pairs}
    if unknown := set(names) - set(known):
        return f"there is no benchmark {unknown.pop()!r}; choose from {', '.join(sorted(known))}"
    missed = False
    for name in names or sorted(known):
        benchmark = import_module(f"tests.benchmarks.bench_{name}")
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            os.environ["DAQ_HOME"] = folder
            for figure in benchmark.measure(**options):
                print(shown(figure), flush=True)
                missed |= not figure.met
    return missed


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
