"""python -m tests.benchmarks [NAME]...: all benchmarks, or those named."""

import os
import sys
import tempfile
from contextlib import chdir
from importlib import import_module
from pathlib import Path

known = [path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py")]
if unknown := set(sys.argv[1:]) - set(known):
    sys.exit(f"there is no benchmark {unknown.pop()!r}; choose from {', '.join(sorted(known))}")
missed = False
for name in sys.argv[1:] or sorted(known):
    benchmark = import_module(f"tests.benchmarks.bench_{name}")
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        os.environ["DAQ_HOME"] = folder
        for figure in benchmark.measure():
            marks = [
                f"{sign} {mark:g}"
                for sign, mark in (("≥", figure.least), ("≤", figure.most))
                if mark is not None
            ]
            verdict = f" [{'met' if figure.met else 'MISSED'}: {', '.join(marks)}]" if marks else ""
            value = f"{figure.value:.{4 if figure.value < 1e4 else 7}g} {figure.unit}"
            print(f"{figure.title}: {value} ({figure.baseline}){verdict}", flush=True)
            missed |= not figure.met
sys.exit(missed)
