"""How far a destination has confirmed each run. A small file for each outlives the process."""

import hashlib
from contextlib import suppress

from daq import places
from daq.store import Store


class Backlog:
    """A mark that cannot be saved or read only means that entries go out twice."""

    def __init__(self, store: Store, destination: str, kind: str = "mqtt") -> None:
        key = hashlib.sha256(f"{store.name}\n{destination}".encode()).hexdigest()[:24]
        self.folder = places.data_folder() / kind / key
        self.sent: dict[str, int] = {}
        """The last confirmed entry of each run that has more to send, or may get more."""
        for path in sorted(self.folder.glob("*.sent")):
            if not store.is_owned(path.stem):
                self.sent[path.stem] = -1
                with suppress(OSError, ValueError):
                    self.sent[path.stem] = int(path.read_text(encoding="ascii"))

    def add(self, run: str, after: int) -> None:
        with suppress(OSError, ValueError):
            after = int((self.folder / f"{run}.sent").read_text(encoding="ascii"))
        self.mark(run, self.sent.get(run, after))

    def mark(self, run: str, seq: int) -> None:
        self.sent[run] = seq
        with suppress(OSError):
            self.folder.mkdir(parents=True, exist_ok=True)
            draft = self.folder / f"{run}.part"
            draft.write_text(str(seq), encoding="ascii")
            draft.replace(draft.with_suffix(".sent"))

    def drop(self, run: str) -> None:
        del self.sent[run]
        with suppress(OSError):
            (self.folder / f"{run}.sent").unlink()
