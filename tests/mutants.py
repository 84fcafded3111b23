"""Runs the cases of `daq validate` on changed code, in a forked process. No file is changed."""

import json
import os
import sys
import threading
import time
import warnings
from importlib import import_module
from importlib.machinery import SourceFileLoader
from pathlib import Path

ROOT = Path(__file__).parent.parent
_OURS = ("daq", "drivers", "procedures")
_MOST_CPU_S, _MOST_BYTES = 60, 6 * 2**30


def forked(work, *arguments):
    """What `work` returns, or None if its process dies or runs out of time."""
    import resource

    for library in ("numpy", "pydantic", "scipy.special", "scipy.optimize", "sqlalchemy"):
        import_module(library)
    reader, writer = os.pipe()
    with warnings.catch_warnings(action="ignore"):
        child = os.fork()
    if child == 0:
        try:
            resource.setrlimit(resource.RLIMIT_CPU, (_MOST_CPU_S, _MOST_CPU_S))
            resource.setrlimit(resource.RLIMIT_AS, (_MOST_BYTES, _MOST_BYTES))
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
            warnings.simplefilter("ignore")
            for name in [name for name in sys.modules if name.partition(".")[0] in _OURS]:
                del sys.modules[name]
            with os.fdopen(writer, "w") as pipe:
                json.dump(work(*arguments), pipe)
        finally:
            os._exit(0)
    os.close(writer)
    with os.fdopen(reader) as pipe:
        text = pipe.read()
    os.waitpid(child, 0)
    return json.loads(text) if text else None


def _tests():
    report = import_module("daq.audit._report")
    return {
        f"{suite.name}.{test.__name__}": (report.results_of_test, suite, test)
        for suite in report.SUITES
        for test in suite.tests
    }


def reach():
    """For the import and for each test: its CPU time, and the first line of each function run."""
    entered = set()

    def note(frame, event, argument):
        entered.add((frame.f_code.co_filename, frame.f_code.co_firstlineno))

    def traced(work):
        entered.clear()
        began = time.process_time()
        # Monte Carlo trials run on threads of their own.
        threading.settrace(note)
        sys.settrace(note)
        done = work()
        sys.settrace(None)
        own = [place for place in entered if place[0].startswith(str(ROOT))]
        return done, {"cpu_s": time.process_time() - began, "functions": own}

    tests, at_import = traced(_tests)
    found = {"import": at_import}
    for name, (results_of, *test) in tests.items():
        cases, found[name] = traced(lambda: list(results_of(*test)))  # noqa: B023
        found[name]["failed"] = [case["name"] for case in cases if not case["passed"]]
    return found


def first_failure(path, source, names):
    """With `source` in place of that file: how the first case fails, or "" if none does."""
    unchanged = SourceFileLoader.get_code

    def get_code(loader, module):
        is_changed = Path(loader.path) == ROOT / path
        return compile(source, loader.path, "exec") if is_changed else unchanged(loader, module)

    SourceFileLoader.get_code = get_code
    try:
        tests = _tests()
    except Exception:
        return "error"
    for name in names:
        results_of, *test = tests[name]
        for case in results_of(*test):
            if not case["passed"]:
                return "error" if case["source"].startswith("stopped by") else "case"
    return ""
