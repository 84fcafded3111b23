"""From a line that the operator typed to an entry in a run."""

import shlex

from daq.errors import InputError
from daq.running import Run


def hints(run: Run) -> str:
    keys = [f"{o.key} {o.title}" for o in run.plan.procedure.observations]
    return "Type, then Enter: " + " | ".join([*keys, "note TEXT", "abort"])


def answer_hint(run: Run) -> str:
    fields = _open_fields(run)
    return f"Type {', '.join(fields)}, then Enter." if fields else "Press Enter."


def take_line(run: Run, line: str) -> None:
    """Raises InputError with what could be typed instead."""
    word, _, rest = line.strip().partition(" ")
    observations = {k: o.name for o in run.plan.procedure.observations for k in (o.key, o.name)}
    asking = run.machine.asking
    if word.lower() == "abort":
        run.abort(f"aborted by {run.plan.operator}" + (f": {rest}" if rest else ""))
    elif word.lower() == "note" and rest:
        run.note(rest)
    elif word.lower() in observations and not rest:
        run.enter(observations[word.lower()])
    elif asking is not None:
        run.enter(asking.prompt, _answer(_open_fields(run), line.strip()))
    elif word:
        raise InputError(f"{line.strip()!r} is not understood. {hints(run)}")


def _open_fields(run: Run) -> list[str]:
    asking = run.machine.asking
    prompts = (p for p in run.plan.procedure.prompts if asking and p.name == asking.prompt)
    return [name for prompt in prompts for name in prompt.answer.model_fields]


def _answer(fields: list[str], line: str) -> dict[str, str]:
    if not fields and line.lower() not in ("", "y", "yes", "ok"):
        raise InputError(f"{line!r} is not understood. Press Enter alone to confirm.")
    if not fields or not line:
        return {}
    try:
        words = [line] if len(fields) == 1 else shlex.split(line)
    except ValueError:
        raise InputError("a quote is not closed; type it again") from None
    if len(words) > len(fields):
        raise InputError(f"too many values; type {', '.join(fields)}, with spaces between")
    return dict(zip(fields, words, strict=False))
