"""Copies a bench's journals and calibrations to a central database."""

from collections.abc import Callable, MutableMapping
from typing import TypedDict

from daq import locks
from daq.bench import SyncSpec
from daq.errors import InputError
from daq.outlets._outlet import Outlet, Report, log
from daq.store import REPORT, BrokenChainError, Entry, RunRow, Store, copy_journal, footing_ids

_PATIENCE_S = 60.0


class SyncReport(TypedDict):
    """Counts of what was new to `to`. A run in `refused` was left as it is there."""

    to: str
    runs: int
    entries: int
    calibrations: int
    refused: list[str]


def copy_all(
    local: Store, central: Store, known: MutableMapping[str, Entry | None] | None = None
) -> SyncReport:
    """`known` remembers each run's last entry from one call to the next, to spare the network."""
    if local.name == central.name:
        raise InputError(f"{central.name} is the database that would be copied; name another")
    known = {} if known is None else known
    report = SyncReport(to=central.name, runs=0, entries=0, calibrations=0, refused=[])
    refused: set[str] = set()
    busy = f"another daq is still copying to {central.name}"
    with locks.hold(local.lock_folder, f"sync {central.name}", busy, _PATIENCE_S):
        for row in local.journals():
            last = local.last(row.id)
            if row.id in known and known[row.id] == last:
                continue
            try:
                if refused and refused & footing_ids(local, row.id):
                    raise BrokenChainError(0, "stands on one that was not copied")
                count = copy_journal(local, central, row)
            except BrokenChainError as error:
                refused.add(row.id)
                report["refused"].append(_refusal(local, central, row, error))
            else:
                report["runs"] += bool(count)
                report["entries"] += count
            known[row.id] = last
        report["calibrations"] = central.add_calibration_rows(local.calibration_rows())
    return report


def _refusal(local: Store, central: Store, row: RunRow, error: BrokenChainError) -> str:
    # A report's id is made from its number, so two stores can both give it out.
    if row.procedure == REPORT and central.row(row.id):
        ours, theirs = local.first(row.id), central.first(row.id)
        if ours.hash != theirs.hash:
            return (
                f"run {row.id}: report number {ours.data['number']} is another's in "
                f"{central.name}; give each bench's computer its own report_prefix"
            )
    return f"run {row.id}: {error}"


class Syncer(Outlet):
    def __init__(
        self, spec: SyncSpec, store: Store, report: Report, warn: Callable[[str], None]
    ) -> None:
        super().__init__("the central database", report)
        self._spec, self._store, self._warn = spec, store, warn

    def serve(self) -> None:
        known: dict[str, Entry | None] = {}
        with Store(self._spec.url, create=True) as central:
            while True:
                last_round = self.finishing.is_set()
                for refusal in copy_all(self._store, central, known)["refused"]:
                    log.warning("%s", text := f"not copied to {self.name}: {refusal}")
                    self._warn(text)
                self.reached()
                if last_round:
                    return
                self.finishing.wait(self._spec.every_s)
