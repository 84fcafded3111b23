"""The share of each result's variance that comes from each input."""

from collections.abc import Mapping

from procedures.sbi._criteria import CLASSIFIED
from procedures.uncertainty import Estimate, variance_shares

_COLUMNS = (*CLASSIFIED, "hrr_burner")
_INPUTS = {
    "Probe constant kp": ("kp", "velocity_factor", "centre_velocity"),
    "Flow profile factor kt": ("kt",),
    "Duct diameter": ("duct_diameter",),
    "Probe pressure": ("dp",),
    "Duct temperature": ("t_duct",),
    "Heat per oxygen": ("energy", "o2_density"),
    "Expansion factor β": ("beta",),
    "Synchronisation": ("timing", "o2_timing"),
    "O2 analyser": ("o2",),
    "CO2 analyser": ("co2",),
    "Smoke meter": ("light", "main_burner_smoke"),
    "Room conditions": ("humidity", "pressure", "t_ambient"),
    "Scatter of specimens": ("scatter",),
}


def _title(name: str) -> str:
    return next(title for title, beginnings in _INPUTS.items() if name.startswith(beginnings))


def shares_table(
    results: Mapping[str, Estimate], seed: int
) -> dict[str, list[dict[str, str | float | bool]]]:
    """A row for each input that matters, greatest first; a column for each uncertain result."""
    uncertain = {
        name: results[name] for name in _COLUMNS if name in results and results[name].expanded
    }
    if not uncertain:
        return {}
    shares = variance_shares(uncertain, _title, seed)
    rows = {
        title: {name: round(100 * of.get(title, 0), 1) + 0.0 for name, of in shares.items()}
        for title in _INPUTS
    }
    ranked = sorted(rows, key=lambda title: -sum(rows[title].values()))
    table: list[dict[str, str | float | bool]] = [
        {"input": title, **rows[title]} for title in ranked if any(rows[title].values())
    ]
    return {"variance_shares_pct": table}
