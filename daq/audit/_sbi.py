"""The Single Burning Item test, against LNEC report 57/2008 and a burn worked out by hand."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from daq.audit._case import FEW_TRIALS, Case, Misprint, Source, Suite, analysed
from daq.documents import Document

_REPORT = "LNEC 57/2008"
_TIME_S = np.arange(0, 1801, 3.0)
_AIR = {"o2": 0.2095, "co2": 0.0003, "light": 100.0}
_BURNER = {"o2": 0.2067, "co2": 0.0018, "light": 100.0}
_IGNITION_S = 360
_TRIALS = 2000


def _burn(
    air: tuple[float, float, float, float, float, float],
    burner: dict[str, float],
    specimen: dict[str, float] | None = None,
    trials: int = FEW_TRIALS,
    **typed: Any,
) -> Document:
    """A record that steps from air to the burner's values, and then to the specimen's."""
    humidity_pct, kpa, start_k, duct_k, ambient_k, dp_pa = air

    def steps(first: float, second: float, third: float) -> Any:
        return np.select([_TIME_S < 120, _TIME_S < _IGNITION_S], [first, second], third)

    channels = {name: steps(_AIR[name], burner[name], (specimen or burner)[name]) for name in _AIR}
    channels |= {f"t_duct_{n}": steps(start_k, duct_k, duct_k) for n in (1, 2, 3)}
    channels |= {"t_ambient": steps(*3 * [ambient_k]), "dp": steps(*3 * [dp_pa])}
    typed |= {"kt": 0.77, "o2_delay_s": 0, "co2_delay_s": 0}
    typed |= {"pressure_pa": 1000 * kpa, "relative_humidity_pct": humidity_pct}
    return analysed("sbi", typed, _TIME_S, channels, trials)


def heat_release() -> Iterator[Case]:
    """The report rounds the inputs that it lists, so its rates are met only to 1.5 %."""
    rows = {
        31: ((60.1, 101.4, 288.3, 313.8, 288.6, 68.6), 0.2067, 0.0018, 13.1, 30, "29.85", "3"),
        27: ((60.1, 101.4, 288.3, 337.9, 288.9, 65.9), 0.2018, 0.0053, 12.685, 75, "74.2", "6"),
        37: ((67.5, 102.7, 286.8, 315.4, 287.4, 78.8), 0.2059, 0.0025, 13.1, 37.4, "37.58", "3.5"),
    }
    for table, (air, o2, co2, energy, printed_kw, recomputed_kw, u_kw) in rows.items():
        gases = _BURNER | {"o2": o2, "co2": co2}
        document = _burn(air, gases, None, _TRIALS, model="general", energy_mj_per_kg=energy)
        rate, source = document["results"]["hrr_burner"], Source(f"{_REPORT}, table {table}")
        yield source.within(
            "Heat release rate", rate["value"], printed_kw, 0.015 * printed_kw, "kW"
        )
        # Three deviations of a Monte Carlo estimate of u, or the figure's own rounding.
        yield source.prints(
            "Heat release rate: u", rate["u"], u_kw, "kW", digits=2 if "." in u_kw else 0.5
        )
        worked = Source(f"the equations of {_REPORT} on table {table}", "specification")
        yield worked.prints("Heat release rate", rate["value"], recomputed_kw, "kW")


def smoke() -> Iterator[Case]:
    air = (44.6, 101.7, 298.4, 331.5, 298.4, 75.7)
    rate = _burn(air, _BURNER | {"light": 90.5}, model="general")["curves"]["spr_total"]["values"]
    yield Source(f"{_REPORT}, table 43").prints("Smoke production rate", rate[-1], "0.19", "m²/s")


def _fastest_growth(rate: float, window_s: int, least_rate: float, least_sum: float) -> float:
    """The largest mean over the time since 300 s, for a rate that steps up from 0 at ignition."""
    time_s = np.arange(_IGNITION_S, 1501, 3)
    mean = rate * np.minimum((time_s - _IGNITION_S + 1.5) / window_s + 0.5, 1)
    counts = (mean > least_rate) & (rate * (time_s - _IGNITION_S + 3) > least_sum)
    return float(np.max(counts * mean / (time_s - 300)))


def whole_burns() -> Iterator[Case]:
    """One fierce enough for the windows to set its indices, one mild, and one under the limits."""
    air = humidity_pct, kpa, start_k, duct_k, _, dp_pa = (50, 101.3, 293.0, 320.0, 293.0, 60.0)
    flow_m3_per_s = 22.4 * math.pi * 0.315**2 / 4 * 0.77 / 1.08 * math.sqrt(dp_pa / duct_k)
    water = humidity_pct / (1e5 * kpa) * math.exp(23.2 - 3816 / (start_k - 46))

    def heat_kw(o2: float, co2: float, light: float) -> float:
        phi = (0.2095 * (1 - co2) - o2 * (1 - 0.0003)) / (0.2095 * (1 - co2 - o2))
        return 17_200 * flow_m3_per_s * 0.2095 * (1 - water) * phi / (1 + 0.105 * phi)

    source = Source("the method's equations, on a step", "specification")
    specimens = {
        "Fierce": {"o2": 0.2020, "co2": 0.0050, "light": 80.0},
        "Mild": {"o2": 0.20639, "co2": 0.0020, "light": 94.7},
        "Faint": {"o2": 0.2064, "co2": 0.0020, "light": 95.0},
    }
    for name, gases in specimens.items():
        results = _burn(air, _BURNER, gases)["results"]
        kw = heat_kw(**gases) - heat_kw(**_BURNER)
        m2_per_s = flow_m3_per_s * duct_k / 298 / 0.315 * math.log(100 / gases["light"])
        counted_s = 900 - _IGNITION_S + 3
        expected = {
            "figra_02": 1000 * _fastest_growth(kw, 30, 3, 200),
            "figra_04": 1000 * _fastest_growth(kw, 30, 3, 400),
            "thr_600": kw * counted_s / 1000,
            "smogra": 10_000 * _fastest_growth(m2_per_s, 60, 0.1, 6),
            "tsp_600": m2_per_s * counted_s,
        }
        for key, value in expected.items():
            result = results[key]
            yield source.gives(
                f"{name} burn: {result['title']}", result["value"], value, result["unit"]
            )


SBI = Suite(
    "sbi",
    "Single Burning Item",
    (heat_release, smoke, whole_burns),
    (
        Misprint(f"{_REPORT}, equation 17", "The factor of SMOGRA", "1000", "10 000"),
        Misprint(f"{_REPORT}, equation 8", "The start of the sum", "200 s", "300 s"),
        Misprint(f"{_REPORT}, table 30", "The start value of CO2", "its deviation", "0.0003"),
        Misprint(
            f"{_REPORT}, table 31",
            "Water fraction, density and kp",
            "those of table 25",
            "from its own inputs",
        ),
        Misprint(_REPORT, "The data logger", "14970A", "34970A"),
    ),
)
