"""Makes a new revision of a stored run."""

import time
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from daq import documents, locks, registry
from daq.amending import (
    Change,
    Computed,
    Corrections,
    Stretch,
    amended_header,
    computed,
    with_typed,
)
from daq.calibration import Calibration, record_of
from daq.documents import Document
from daq.errors import DaqError, InputError
from daq.records._affected import affected, made_by
from daq.records._differences import changed_details, changed_inputs, changed_results, differs
from daq.records._keeping import (
    as_kept,
    is_series,
    latest_end,
    recombined,
    result_parts,
    series_on,
    specimen_footings,
    with_specimens_details,
)
from daq.running import plan_of
from daq.settings import Layer, Settings, combine
from daq.store import (
    AMENDMENT,
    LOG,
    RUNNING,
    Details,
    RunRow,
    Store,
    TakenError,
    amendment_id,
    footing,
    require_first_hand,
    require_name,
    require_reason,
    revision_of,
    stored_document,
    write_record,
)

# A month's journal takes minutes to go through.
_PATIENCE_S = 900.0
_LABEL = "product"


class Amendment(NamedTuple):
    """What is asked. `revert` starts from an earlier revision, and not from the latest."""

    reason: str | None
    by: str | None
    settings: Settings | None = None
    exclude: Sequence[str] = ()
    detach: Sequence[str] = ()
    revert: int | None = None
    trials: int | None = None


def amend(store: Store, row: RunRow, asked: Amendment) -> Document:
    """Each kept series that has the run gets a new revision too."""
    asked = asked._replace(reason=require_reason(asked.reason), by=require_name(asked.by))
    withdrawn = _amend(store, row, asked)
    for series in series_on(store, row.id):
        if not series.copied:
            _amend(store, series, Amendment(asked.reason, asked.by))
    document = stored_document(store, store.find(row.id), curves=True)
    document["affected"] = affected(store, row.id, withdrawn)
    return document


def _amend(store: Store, row: RunRow, asked: Amendment) -> list[str]:
    """Returns the ids of the calibration records that it has withdrawn."""
    require_first_hand(store, row)
    busy = f"someone else is still amending run {row.id}; try again"
    with locks.hold(store.lock_folder, f"amend {row.id}", busy, _PATIENCE_S):
        end = store.last(row.id)
        if end is None or end.kind != "end" or (row := store.find(row.id)).state == RUNNING:
            remedy = "close it with `daq resume`" if store.is_abandoned(row) else "let it end"
            raise InputError(f"run {row.id} has not ended; {remedy}, then amend it")
        revision = _Revision(store, row, asked)
        header: dict[str, Any] = revision.header | {
            "stands_on": [
                *map(footing, dict.fromkeys([end, latest_end(store, row.id)])),
                *specimen_footings(store, revision.document),
            ]
        }
        own = RunRow.new(
            amendment_id(row.id, header["revision"]), AMENDMENT, row.bench, row.simulated
        )
        try:
            # An aborted run could have been resumed meanwhile.
            with store.own(row.id):
                if store.last(row.id) != end:
                    raise TakenError
                write_record(store, own, header, result_parts(revision.document, revision.made))
        except TakenError:
            raise DaqError(
                f"someone else has just changed run {row.id}; see `daq show`, and amend it again"
            ) from None
    return list(header["withdraws"])


class _Revision:
    """Works out the next revision's `document` and `header`, and any calibration that it `made`."""

    def __init__(self, store: Store, row: RunRow, asked: Amendment) -> None:
        self._store, self._row, self._asked = store, row, asked
        self._first = store.first(row.id).data
        self._latest = latest = stored_document(store, row, curves=True)
        self._base = (
            latest if asked.revert is None else stored_document(store, row, True, asked.revert)
        )
        self.made: Calibration | None = None
        self._withdraws: list[str] = []

        stated, typed = self._split(Layer.from_settings(asked.settings))
        before = Corrections.stored(store, row.id)
        corrections, changes = self._corrected(stated, typed)
        document, planned = self._result(corrections, typed, bool(stated))
        document["details"] = with_specimens_details(
            store, document, self._first.get("details", {}) | corrections.details
        )
        document["detached"], document["revision"] = corrections.detached, latest["revision"] + 1

        inputs = changed_inputs(latest, document, corrections.inputs)
        changes += changed_details(latest, document) + self._detachments(before, corrections)
        is_noted = changes or corrections.excluded != before.excluded
        is_noted = is_noted or corrections.entries != before.entries
        if not (is_noted or differs(latest, document, inputs)):
            raise InputError(
                f"this would change nothing in the result of run {row.id}, so nothing is stored; "
                "to put a remark on record, give --set report.deviations=TEXT"
            )
        said = {
            "revision": document["revision"],
            "by": asked.by,
            "reason": asked.reason,
            "utc": documents.iso(time.time()),
        }
        told = said | {
            "reverts_to": asked.revert,
            "changes": [change._asdict() for change in (*inputs, *changes)],
            "excluded": [s.model_dump() for s in corrections.excluded if s not in before.excluded],
            "results": changed_results(latest, document),
            "was_valid": latest["valid"],
            "valid": document["valid"],
        }
        document["amendments"] = [*latest["amendments"], told]
        document["excluded"] = [stretch.model_dump() for stretch in corrections.excluded]
        self.document = document
        self.header: dict[str, Any] = {
            **said,
            **planned,
            "about": row.id,
            "withdraws": self._withdraws,
            "corrections": corrections.model_dump(mode="json"),
        }

    def _split(self, layer: Layer) -> tuple[dict[str, str], dict[str, Any]]:
        """The details, which need no `report.` where no input has their name, and the rest."""
        stated, rest = layer.split("report")
        is_log = self._row.procedure == LOG
        inputs = {} if is_log else registry.procedure(self._row.procedure).inputs.model_fields
        bare = {
            k: v for k, v in rest.values.items() if k in Details.model_fields and k not in inputs
        }
        details = combine(Details, Layer(bare, rest.place), stated)
        typed = {key: value for key, value in rest.values.items() if key not in bare}
        if is_log and typed:
            raise InputError(
                f"--set {next(iter(typed))}: a log has no inputs; its details are report.KEY"
            )
        return details.model_dump(exclude_unset=True), typed

    def _corrected(
        self, details: Mapping[str, str], typed: Mapping[str, Any]
    ) -> tuple[Corrections, list[Change]]:
        store, row, asked = self._store, self._row, self._asked
        corrections, changes = Corrections.stored(store, row.id, asked.revert), list[Change]()
        if is_series(self._first):
            corrections.set(typed)
        elif typed:
            procedure = registry.procedure(row.procedure)
            corrections, changes = with_typed(store, row.id, procedure, corrections, typed)
        corrections.details |= details
        for text in asked.exclude:
            if (stretch := self._stretch(text)) not in corrections.excluded:
                corrections.excluded.append(stretch)
        for name in asked.detach:
            found = [a["id"] for a in self._latest["attachments"] if name in (a["id"], a["name"])]
            if not found:
                raise InputError(f"--detach {name}: run {row.id} has no such attachment")
            corrections.detached += found
        return corrections, changes

    def _stretch(self, text: str) -> Stretch:
        store, run = self._store, self._row.id
        if (last := store.last(run, "scan")) is None:
            raise InputError(f"--exclude {text}: run {run} has no scans")
        wired = {name: name for name in self._first["channels"]}
        if self._row.procedure != LOG:
            # At a position, the procedure's name for a channel will do as well as the bench's.
            wired = plan_of(self._first).channels
            wired = wired | {name: name for name in wired.values()}
        stretch = Stretch.parse(text, wired, last.time_s)
        scans = store.entries(run, kind="scan")
        if not any(stretch.from_s <= scan.time_s < stretch.to_s for scan in scans):
            raise InputError(f"--exclude {text}: no scan lies in that stretch; widen it")
        return stretch.model_copy(update={"channel": wired[stretch.channel]})

    def _result(
        self, corrections: Corrections, typed: Mapping[str, Any], has_details: bool
    ) -> tuple[Document, dict[str, Any]]:
        """Correcting a name must not change a figure, so for that nothing is computed."""
        store, row, asked = self._store, self._row, self._asked
        names_only = typed.keys() <= {_LABEL} and not asked.exclude and asked.revert is None
        is_kept = "kept" in self._first
        names_only &= bool(typed or has_details or asked.detach) and not (is_kept and typed)
        lacks_result = asked.revert is not None and self._base["state"] != "completed"
        if row.procedure == LOG or names_only or (lacks_result and not typed and not asked.exclude):
            header, document = amended_header(store, row.id), self._base.copy()
            if typed:
                model = registry.procedure(row.procedure).inputs
                label = Layer(typed, lambda _: f"--set {_LABEL}")
                named = combine(model, Layer(header["inputs"], label.place), label)
                document["inputs"] = document["inputs"] | {_LABEL: getattr(named, _LABEL)}
                header["inputs"] |= {_LABEL: getattr(named, _LABEL)}
            if lacks_result and (old := made_by(store, row)):
                self._withdraws = [old.id]
            return document, {key: header[key] for key in ("inputs", "calibrations")}
        found = self._computed(corrections)
        self._calibrate(found)
        return found.document, found.planned

    def _computed(self, corrections: Corrections) -> Computed:
        store, row, trials = self._store, self._row, self._asked.trials
        if not is_series(self._first):
            return computed(store, row, corrections, trials)
        try:
            return recombined(store, row, corrections, trials)
        except InputError as error:
            revisions = self._latest.get("revisions", {})
            if self._asked.settings or all(
                revision_of(store, r) == n for r, n in revisions.items()
            ):
                raise
            # A specimen is no longer valid, and so the series' earlier result must not stand.
            document = documents.blank(row.procedure, self._latest["title"], {}, "failed")
            document["simulated"], document["runs"] = row.simulated, list(revisions)
            document["reason"] = str(error)
            planned: dict[str, Any] = {"inputs": {}, "calibrations": []}
            return Computed(as_kept(store, document, row, self._first), None, planned)

    def _calibrate(self, found: Computed) -> None:
        """A calibration's record is replaced by one of its date, or by none if a check fails."""
        kind = registry.procedure(self._row.procedure).gives
        if kind is None or found.outcome is None or "replay_of" in self._first:
            return
        old, end = made_by(self._store, self._row), self._store.last(self._row.id)
        source = old.source if old else f"run {self._row.id}"
        made_us = (old and old.made_us) or min(end.utc_us if end else 0, time.time_ns() // 1000)
        self.made = record_of(kind, found.document, found.outcome, source, made_us=made_us)
        self._withdraws = [old.id] if old else []

    def _detachments(self, before: Corrections, after: Corrections) -> list[Change]:
        changes = []
        for ident in sorted(set(before.detached) ^ set(after.detached)):
            name = self._store.first(ident).data["file"]["name"]
            was, now = (name, None) if ident in after.detached else (None, name)
            changes.append(Change("attachment", was, now))
        return changes
