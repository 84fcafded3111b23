"""What the journal of a run that was cut says of its outputs."""

from daq.store._store import Store


def left_on(store: Store, run: str) -> tuple[list[str], str | None]:
    """The outputs that it does not show to be off, and a sentence on them or on the guardian."""
    on: dict[str, None] = {}
    ever_on: set[str] = set()
    ordered_off: list[str] = []
    words, last_command = None, -1
    for entry in store.events(run):
        data = entry.data
        if entry.kind == "command":
            ordered_off = ordered_off if entry.seq == last_command + 1 else []
            name, last_command = data["output"], entry.seq
            if data["value"]:
                on[name] = None
                ever_on.add(name)
            elif name in on:
                del on[name]
                ordered_off.append(name)
        elif entry.kind == "failure" and data["output"] in ever_on:
            on[data["output"]] = None
        elif entry.kind in ("safe", "gap"):
            on, words = dict.fromkeys(data.get("failed", ())), data.get("words")
    # A command is journalled before it is sent, so the last ones may never have been.
    if (last := store.last(run)) is not None and last.seq == last_command:
        on |= dict.fromkeys(ordered_off)
    if on and words is None:
        words = f"SHUT OFF BY HAND, or with `daq check`: the journal left {', '.join(on)} on"
    return list(on), words
