import inspect
from importlib import import_module
from operator import attrgetter
from pathlib import Path

RELEASED = Path(__file__).with_name("released_names.txt").read_text().splitlines()[1:]


def broken(module, name, *parameters):
    try:
        found = attrgetter(name)(import_module(module))
    except (ImportError, AttributeError):
        return f"{module}.{name} is gone"
    if not parameters:
        return None
    now = dict(inspect.signature(found).parameters)
    if "." in name and inspect.isfunction(found) and next(iter(now)) != parameters[0]:
        del now[next(iter(now))]  # A method's own instance.
    named = {key: p for key, p in now.items() if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)}
    if lost := [key for key in parameters if key not in named]:
        return f"{module}.{name} no longer takes {lost}"
    if needed := [k for k, p in named.items() if p.default is p.empty and k not in parameters]:
        return f"{module}.{name} now needs {needed}"
    in_order = [k for k, p in named.items() if p.kind is not p.KEYWORD_ONLY][: len(parameters)]
    if [k for k in in_order if k in parameters] != list(
        parameters[: len(set(in_order) & set(parameters))]
    ):
        return f"{module}.{name} takes its arguments in another order"
    return None


def test_every_released_name_is_there_and_takes_the_same_arguments():
    problems = []
    for line in RELEASED:
        module, _, names = line.partition(":")
        import_module(module)
        problems += [broken(module, *name.split()) for name in names.split(",") if name.strip()]
    assert len(problems) > 500
    assert list(filter(None, problems)) == []
