"""From a line that the operator typed to an entry in a run."""

import shlex
from collections.abc import Mapping

from pydantic.fields import FieldInfo

from daq.errors import InputError
from daq.running import Run


def hints(run: Run) -> str:
    keys = [f"{o.key} {o.title}" for o in run.plan.procedure.observations]
    return "Type, then Enter: " + " | ".join([*keys, "note TEXT", "acknowledge", "abort"])


def answer_hint(run: Run) -> str:
    fields = _open_fields(run)
    named = " and ".join(
        f"{n} ({f.description})" if f.description else n for n, f in fields.items()
    )
    if any(field.is_required() for field in fields.values()):
        return f"Type {named}, then Enter."
    return f"Press Enter, or first type {named}." if fields else "Press Enter."


def take_line(runs: list[Run], line: str) -> None:
    """With several runs, a line begins with a position. Raises InputError with what to type."""
    first, _, rest = line.strip().partition(" ")
    named = [run for run in runs if (run.plan.position or "").casefold() == first.casefold() != ""]
    if named:
        _take(named[0], rest)
    elif len(runs) == 1:
        _take(runs[0], line)
    elif runs:
        raise InputError(
            f"begin with the position: {', '.join(str(r.plan.position) for r in runs)}"
        )


def _take(run: Run, line: str) -> None:
    word, _, rest = line.strip().partition(" ")
    observations = {k: o.name for o in run.plan.procedure.observations for k in (o.key, o.name)}
    asking = run.machine.asking
    if word.lower() == "abort":
        run.abort(f"aborted by {run.plan.operator}" + (f": {rest}" if rest else ""))
    elif word.lower() == "acknowledge" and not rest:
        run.acknowledge()
    elif word.lower() == "note" and rest:
        run.note(rest)
    elif word.lower() in observations and not rest:
        run.enter(observations[word.lower()])
    elif asking is not None:
        run.enter(asking.prompt, _answer(_open_fields(run), line.strip()))
    elif word:
        raise InputError(f"{line.strip()!r} is not understood. {hints(run)}")


def _open_fields(run: Run) -> dict[str, FieldInfo]:
    asking = run.machine.asking
    prompts = (p for p in run.plan.procedure.prompts if asking and p.name == asking.prompt)
    return {name: f for p in prompts for name, f in p.answer.model_fields.items()}


def _answer(model: Mapping[str, FieldInfo], line: str) -> dict[str, str]:
    """A last field that is text takes the rest of the line."""
    fields = list(model)
    takes_text = bool(fields) and model[fields[-1]].annotation is str
    if not fields and line.lower() not in ("", "y", "yes", "ok"):
        raise InputError(f"{line!r} is not understood. Press Enter alone to confirm.")
    if not fields or not line:
        return {}
    try:
        words = [line] if len(fields) == 1 else _words(line)
    except ValueError:
        raise InputError("a quote is not closed; type it again") from None
    if len(words) > len(fields) and takes_text:
        words[len(fields) - 1 :] = [" ".join(words[len(fields) - 1 :])]
    if len(words) > len(fields):
        raise InputError(f"too many values; type {', '.join(fields)}, with spaces between")
    return dict(zip(fields, words, strict=False))


def _words(line: str) -> list[str]:
    """Only double quotes join words: an apostrophe or a backslash is part of what was typed."""
    lexer = shlex.shlex(line, posix=True)
    lexer.whitespace_split, lexer.quotes, lexer.escape, lexer.commenters = True, '"', "", ""
    return list(lexer)
