"""The Single Burning Item test, against LNEC report 57/2008 and a burn worked out by hand."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from daq.audit._case import (
    EXACT,
    FEW_TRIALS,
    Case,
    Misprint,
    Source,
    Suite,
    analysed,
    budget_of,
    combined,
)
from daq.audit._sbi_calibrated import CALIBRATED
from daq.audit._sbi_preliminary import PRELIMINARY
from daq.audit._sbi_records import RECORDS
from daq.documents import Document
from procedures.uncertainty import Budget

_REPORT = "LNEC 57/2008"
_TIME_S = np.arange(0, 1801, 3.0)
_AIR = {"o2": 0.2095, "co2": 0.0003, "light": 100.0}
_BURNER = {"o2": 0.2067, "co2": 0.0018, "light": 100.0}
_IGNITION_S = 360
_TRIALS = 2000
_CONDITIONS = (50, 101.3, 293.0, 320.0, 293.0, 60.0)
"""Humidity in %, pressure in kPa, the duct before and during the fire, the room, and Δp."""
_FLOW_M3_PER_S = 22.4 * math.pi * 0.315**2 / 4 * 0.77 / 1.08 * math.sqrt(60 / 320)
_WATER = 50 / (100 * 101_300) * math.exp(23.2 - 3816 / (293 - 46))
_BY_HAND = Source("the method's equations, on a step", "specification")


def _burn(
    air: tuple[float, float, float, float, float, float],
    burner: dict[str, float],
    specimen: dict[str, float] | None = None,
    trials: int = FEW_TRIALS,
    budget: Budget | None = None,
    **typed: Any,
) -> Document:
    """A record that steps from air to the burner's values, and then to the specimen's."""
    humidity_pct, kpa, start_k, duct_k, ambient_k, dp_pa = air

    def steps(first: float, second: float, third: float) -> Any:
        return np.select([_TIME_S < 120, _TIME_S < _IGNITION_S], [first, second], third)

    channels = {name: steps(_AIR[name], burner[name], (specimen or burner)[name]) for name in _AIR}
    channels |= {f"t_duct_{n}": steps(start_k, duct_k, duct_k) for n in (1, 2, 3)}
    channels |= {"t_ambient": steps(*3 * [ambient_k]), "dp": steps(*3 * [dp_pa])}
    typed |= {"kt": 0.77, "o2_delay_s": 0, "co2_delay_s": 0, "uncertainty": "budget"}
    typed |= {"pressure_pa": 1000 * kpa, "relative_humidity_pct": humidity_pct}
    return analysed("sbi", typed, _TIME_S, channels, trials, budget)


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
    rate = _burn(air, _BURNER | {"light": 90.5}, budget=EXACT, model="general")["curves"][
        "spr_total"
    ]["values"]
    yield Source(f"{_REPORT}, table 43").prints("Smoke production rate", rate[-1], "0.19", "m²/s")


def _oxygen_used(o2: float, co2: float, **_: float) -> float:
    """xa φ / (1 + 0.105 φ), under the conditions above."""
    phi = (0.2095 * (1 - co2) - o2 * (1 - 0.0003)) / (0.2095 * (1 - co2 - o2))
    return 0.2095 * (1 - _WATER) * phi / (1 + 0.105 * phi)


def _fire(procedure: str, size: Any, channels: dict[str, Any], **typed: Any) -> dict[str, Any]:
    """`size` is by scan, in burners. The flow stays as it is in the conditions above."""
    duct_k = 293 + 27 * size
    channels |= {name: _AIR[name] + size * (_BURNER[name] - _AIR[name]) for name in _AIR}
    channels |= {f"t_duct_{n}": duct_k for n in (1, 2, 3)}
    channels |= {"t_ambient": np.full_like(size, 293), "dp": 60 * duct_k / 320}
    typed |= {"kt": 0.77, "o2_delay_s": 0, "co2_delay_s": 0, "uncertainty": "budget"}
    typed |= {"pressure_pa": 101_300, "relative_humidity_pct": 50}
    return analysed(procedure, typed, _TIME_S[: len(size)], channels, budget=EXACT)["results"]


def flow_factors() -> Iterator[Case]:
    speeds = {f"radius_{n}": 4 * [v] for n, v in enumerate((9.1, 8.1, 7.8, 7.4, 2.4), 1)}
    typed = speeds | {"centre": 4 * [9.6], "kt_propane": 0.741, "kt_heptane": 0.850}
    results = analysed("sbi-velocity", typed)["results"]
    worked = Source(f"the equations of {_REPORT} on table 28", "specification")
    yield worked.prints("kt from the velocity profile", results["kt_velocity"]["value"], "0.725")
    yield Source(f"{_REPORT}, table 29").prints("kt", results["kt"]["value"], "0.77")

    one_burner_m3_per_s = _FLOW_M3_PER_S * _oxygen_used(**_BURNER)
    size = np.repeat([0.0, 1, 3, 1, 0], [41, 120, 60, 60, 60])
    found = _fire("sbi-propane", size, {"propane": np.where(size > 1, 2000, 647 * size)})
    expected = 0.77 * 647e-6 * 46_334 / (16_800 * one_burner_m3_per_s)
    yield _BY_HAND.gives("kt from propane", found["kt_propane"]["value"], expected)
    found = _fire("sbi-heptane", np.repeat([0.0, 1, 0], [41, 300, 130]), {}, heptane_g=600)
    expected = 0.77 * 0.6 * 44_558 / (16_500 * one_burner_m3_per_s * 900)
    yield _BY_HAND.gives("kt from heptane", found["kt_heptane"]["value"], expected)


def cone() -> Iterator[Case]:
    time_s = np.arange(200.0)
    channels = {name: np.where(time_s < 100, _AIR[name], _BURNER[name]) for name in ("o2", "co2")}
    channels |= {"dp": np.full(200, 100.0), "t_stack": np.full(200, 400.0)}
    typed = {"c_factor": 0.04, "start_s": 80, "ambient_c": 293 - 273.15, "pressure_pa": 101_300}
    typed |= {"relative_humidity_pct": 50, "o2_delay_s": 0, "co2_delay_s": 0}
    peak_kw = analysed("cone", typed, time_s, channels)["results"]["peak_hrr"]["value"]
    expected_kw = 1.10 * 13_100 * 0.04 * math.sqrt(100 / 400) * _oxygen_used(**_BURNER)
    yield _BY_HAND.gives("Cone calorimeter: peak HRR", peak_kw, expected_kw, "kW")


def cone_with_co() -> Iterator[Case]:
    time_s = np.arange(300.0)
    size = np.interp(time_s, [80, 85, 95, 120, 200, 260], [0, -0.02, 0, 1, 0.3, 0])
    gases = {"o2": (0.2095, -0.01, 9), "co2": (0.0004, 0.007, 12), "co": (0, 0.001, 7)}
    late = {n: a + b * np.interp(time_s - s, time_s, size) for n, (a, b, s) in gases.items()}
    late |= {"dp": 100 + 20 * size, "t_stack": 300 + 80 * size}
    x = {
        "c_factor": 0.04,
        "energy_mj_per_kg": 12.5,
        "humidity": 60,
        "pressure": 99_000,
        "beta": 1.5,
    }
    x |= {"t_ambient": 295.15, "o2_drift": 0}

    def hrr_kw(**x: float) -> Any:
        o2, co2, co = (start + gain * size for start, gain, _ in gases.values())
        o2 = o2 + x["o2_drift"] * (time_s - 39.5) / 1800
        phi = (0.2095 * (1 - co2 - co) - o2 * (1 - 0.0004)) / (0.2095 * (1 - co2 - co - o2))
        water = x["humidity"] / 100 / x["pressure"] * math.exp(23.2 - 3816 / (x["t_ambient"] - 46))
        flow = x["c_factor"] * np.sqrt(late["dp"] / late["t_stack"])
        used = (phi - 0.172 * (1 - phi) * co / o2) / (1 + 0.21 * (x["beta"] - 1) * phi)
        return (1100 * x["energy_mj_per_kg"] * flow * 0.2095 * (1 - water) * used)[80:288]

    typed = {"c_factor": 0.04, "energy_mj_per_kg": 12.5, "start_s": 80, "ambient_c": 22}
    typed |= {"pressure_pa": 99_000, "relative_humidity_pct": 60}
    typed |= {f"{name}_delay_s": delay_s for name, (_, _, delay_s) in gases.items()}
    u = {name: 0.01 * value for name, value in x.items()} | {"o2_drift": 0.001, "beta": 0.3}
    document, label = (
        analysed("cone", typed, time_s, late, budget=budget_of(u)),
        "A cone burn with CO",
    )
    source, curve = (
        Source("the method's equations, written out apart", "specification"),
        hrr_kw(**x),
    )
    found = document["curves"]["hrr"]
    yield source.follows(
        f"{label}: HRR", [found["at"], found["values"]], [np.arange(208), curve], 1e-7
    )
    expected = {"peak_hrr": curve.max(), "thr": np.trapezoid(curve.clip(0)) / 1000}
    yield from source.results(label, document, expected)
    expected = {"peak_hrr": combined(lambda **x: hrr_kw(**x).max(), x, u)}
    yield from source.results(label, document, expected, 1e-6, "gum")
    kept = np.r_[75:150, 153:300]
    late["dp"][200] = np.nan
    cut = {name: values[kept] for name, values in late.items()}
    yield source.refuses(
        "No minute before the start",
        "60 s before",
        lambda: analysed("cone", typed, time_s[kept], cut),
    )
    document = analysed(
        "cone", typed | {"o2_start": 0.2095, "co2_start": 0.0004}, time_s[kept], cut
    )
    yield from source.results("With start values given", document, {"peak_hrr": curve.max()})
    yield from source.checks("The same", document, {"missing_scans": (4, "none that could matter")})


def _fastest_growth(rate: float, window_s: int, least_rate: float, least_sum: float) -> float:
    """The largest mean over the time since 300 s, for a rate that steps up from 0 at ignition."""
    time_s = np.arange(_IGNITION_S, 1501, 3)
    mean = rate * np.minimum((time_s - _IGNITION_S + 1.5) / window_s + 0.5, 1)
    counts = (mean > least_rate) & (rate * (time_s - _IGNITION_S + 3) > least_sum)
    return float(np.max(counts * mean / (time_s - 300)))


def whole_burns() -> Iterator[Case]:
    """One fierce enough for the windows to set its indices, one mild, and one under the limits."""
    specimens = {
        "Fierce": {"o2": 0.2020, "co2": 0.0050, "light": 80.0},
        "Mild": {"o2": 0.20639, "co2": 0.0020, "light": 94.7},
        "Faint": {"o2": 0.2064, "co2": 0.0020, "light": 95.0},
    }
    for name, gases in specimens.items():
        results = _burn(_CONDITIONS, _BURNER, gases, budget=EXACT)["results"]
        kw = 17_200 * _FLOW_M3_PER_S * (_oxygen_used(**gases) - _oxygen_used(**_BURNER))
        m2_per_s = _FLOW_M3_PER_S * 320 / 298 / 0.315 * math.log(100 / gases["light"])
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
            yield _BY_HAND.gives(
                f"{name} burn: {result['title']}", result["value"], value, result["unit"]
            )


SBI = Suite(
    "sbi",
    "Single Burning Item",
    (
        heat_release,
        smoke,
        flow_factors,
        cone,
        cone_with_co,
        whole_burns,
        *RECORDS,
        *CALIBRATED,
        *PRELIMINARY,
    ),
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
