"""A procedure's declaration as text."""

from daq import registry
from daq.plain_text import table


def describe_all() -> str:
    return table(
        [
            (p.name, p.title + ("" if p.machine else " (analyse only)"))
            for p in registry.procedures()
        ]
    )


def describe_one(name: str) -> str:
    procedure = registry.procedure(name)
    sections = {
        "Inputs and settings; [U] marks a rule that is not confirmed against the standard": [
            (
                key,
                "required"
                if field.is_required()
                else ""
                if field.default is None
                else str(field.default),
                field.description or "",
            )
            for key, field in procedure.inputs.model_fields.items()
        ],
        "Channels": [
            (
                c.name,
                c.unit,
                c.title + ("" if c.needed_live else " (optional)"),
                ", ".join(c.spellings),
            )
            for c in procedure.channels
        ],
        "Outputs": [
            (o.name, o.unit, o.title + ("" if o.needed else " (optional)"))
            for o in procedure.outputs
        ],
        "Phases": [
            (p.name, p.title, " ".join(f"-> {n}" for n in p.leads_to)) for p in procedure.phases
        ],
        "Observations": [(o.key, o.name, o.title) for o in procedure.observations],
        "Results": [(r.name, r.unit, r.title) for r in procedure.results],
        "Checks": list(procedure.checks.items()),
    }
    parts = [f"{title}\n{table(rows)}" for title, rows in sections.items() if rows]  # type: ignore[arg-type]
    return "\n\n".join([procedure.title, *parts])
