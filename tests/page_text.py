"""What no reader of a page may meet, and the texts of a stored run's pages."""

import re

from daq.store import Store
from daq.web._amendable import amendable
from daq.web._history import History
from procedures import PROCEDURES

# It is also run in the browser, so it keeps to what Python and JavaScript share.
LEAK = "|".join(
    [
        r"(?<![\w/.-])[a-z][a-z\d]*(?:_[a-z\d]+)+(?![\w-]*\.\w)(?!\w)",
        rf"(?<![\w-])(?:{'|'.join(name for name in PROCEDURES if '-' in name)})(?![\w-])",
        r"\b(?:True|False|undefined|null|NaN|nan)\b|= ?(?:true|false|None)\b|\[object",
        r"\d\.(?=\d{6})0*[1-9]\d{4}|[1-9]\d\d\.\d{5}",
    ]
)

WATCH = """(pattern) => {
  const leak = new RegExp(pattern), said = new Set();
  const look = (text = "") => {
    if (!leak.test(text) || said.has(text) || location.hash === "#/api") return;
    said.add(text);
    console.warn(`a reader is shown "${leak.exec(text)[0]}" in: ${text}`);
  };
  new MutationObserver((changes) => {
    for (const change of changes) {
      look(change.target.placeholder ?? "");
      for (const node of change.addedNodes) {
        const walker = document.createTreeWalker(node);
        for (let each = node; each; each = walker.nextNode())
          if (!each.parentElement?.closest("style")) look(each.nodeValue ?? each.placeholder);
      }
    }
  }).observe(document, { subtree: true, childList: true, attributeFilter: ["placeholder"] });
}"""
"""Looks at all that a page ever shows, and warns of each leak. The API's page is for programs."""

_SHOWN = (
    "title", "headline", "conclusion", "headlines", "warnings", "deviations", "notes", "values",
    "results", "findings", "checks", "amendments", "inputs", "figures", "budgets", "outputs",
)  # fmt: skip


def _texts(value):
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def form_texts(fields):
    for field in fields:
        yield from _texts([field.get(key) for key in ("label", "hint", "titles")])
        yield from form_texts([*field.get("fields", ()), *filter(None, [field.get("item")])])


def leaks_in(texts):
    return [text for text in texts if re.search(LEAK, text)]


def leaks_of_run(run):
    """On its result page, with every tab open, and on the form that amends it."""
    with Store(None, create=False) as store:
        view, form = History(store).view(run), amendable(store, store.find(run))
    texts = [*_texts([view[key] for key in _SHOWN]), *(m["shown"] for m in view["messages"])]
    return leaks_in([*texts, *form_texts(form["inputs"] + form["entries"])])
