"""The SBI calculation written out plainly from the method, and made-up records to apply it to."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from daq.audit._case import EXACT, analysed, through
from daq.documents import Document
from procedures.uncertainty import Array

TIME_S = np.arange(0, 1831, 3.0)
START, BASELINE = slice(10, 31), slice(70, 91)
ROOM = {"pressure_pa": 100_400, "relative_humidity_pct": 45}
ADJUSTMENTS = {
    "o2_zero": 4e-4, "o2_gain_error": -0.02, "co2_zero": -2e-4, "co2_gain_error": 0.03,
    "light_zero": 2.0, "light_gain_error": -0.1, "dp_zero": 1.5,
}  # fmt: skip
NOMINAL = ADJUSTMENTS | {
    "kt": 0.85, "kp": 1.08, "duct_diameter": 0.315, "light_path": 0.315, "energy": 17_200,
    "humidity": 45, "pressure": 100_400, "beta": 1.5, "o2_density": 1.308, "energy_factor": 1,
    "velocity_factor": 1, "light_linearity": 0, "timing": 0, "t_duct": 0, "dp": 0, "o2": 0,
    "co2": 0, "light": 0, "o2_change": 0, "co2_change": 0, "light_change": 0, "o2_drift": 0,
    "co2_drift": 0, "light_drift": 0,
}  # fmt: skip
"""The inputs of the calculation. That of a channel is an error which is added to its readings."""


def line(*corners: tuple[float, float]) -> Array:
    """Straight lines through pairs of a time and a value, at each scan."""
    return through(TIME_S, corners)


def readings(heat: Array, smoke: Array, gases: Array | None = None) -> dict[str, Array]:
    """`heat` is in burners of about 30 kW, as is `gases` if it differs. `smoke` is ln(I₀ / I).

    No sensor stands quite still, and each is out of adjustment.
    """
    gases = heat if gases is None else gases
    ripple = [np.sin(TIME_S * pace) for pace in (0.37, 0.53, 0.61, 0.71, 0.83, 0.97)]
    duct_k = 294 + 27 * heat + 0.02 * ripple[0]
    true = {
        "o2": 0.2095 - 0.00275 * gases + 2e-6 * ripple[1],
        "co2": 0.0004 + 0.0016 * gases + 1e-6 * ripple[2],
        "light": 99 * np.exp(-smoke) + 0.01 * ripple[3],
        "dp": 55 * (duct_k / 294) ** 0.8 + 0.2 * ripple[4],
    }
    read = {
        name: values * (1 + ADJUSTMENTS.get(f"{name}_gain_error", 0)) + ADJUSTMENTS[f"{name}_zero"]
        for name, values in true.items()
    }
    read |= {f"t_duct_{n}": duct_k + apart_k for n, apart_k in ((1, 0.5), (2, -0.2), (3, -0.3))}
    return read | {"t_ambient": 292.5 + 0.01 * ripple[5]}


def tested(
    procedure: str,
    channels: Mapping[str, Array],
    late: tuple[int, int, int] = (0, 0, 0),
    **typed: Any,
) -> Document:
    """`late` is in scans: by how many all channels are late, and O2 and CO2 beyond that."""
    options = {"budget": typed.pop("budget", EXACT), "trials": typed.pop("trials", 100)}
    options |= {key: typed.pop(key) for key in ("noted", "dependences") if key in typed}
    scans = np.arange(len(channels["dp"]))
    shifts = {"o2": late[0] + late[1], "co2": late[0] + late[2]}
    recorded = {
        name: values[(scans - shifts.get(name, late[0])).clip(0, scans[-1])]
        for name, values in channels.items()
    }
    stated = {"kt": 0.85, "o2_delay_s": 3 * late[1], "co2_delay_s": 3 * late[2]}
    typed = ROOM | ADJUSTMENTS | stated | {"uncertainty": "budget"} | typed
    return analysed(procedure, typed, TIME_S[scans], recorded, **options)


def totals(channels: Mapping[str, Array], **changed: float) -> dict[str, Array]:
    """The duct's flow, and the total rates of heat and of smoke."""
    x = NOMINAL | changed
    duct_k = np.mean([channels[f"t_duct_{n}"] for n in (1, 2, 3)], axis=0) + x["t_duct"]
    now, start = {}, {}
    for name in ("o2", "co2", "light"):
        true = (channels[name] + x[name] - x[f"{name}_zero"]) / (1 + x[f"{name}_gain_error"])
        drift = x[f"{name}_drift"] * (TIME_S[: len(true)] - 60) / 1800
        now[name], start[name] = true * (1 + x[f"{name}_change"]) + drift, true[START].mean()
    area_m2, dp_pa = math.pi * x["duct_diameter"] ** 2 / 4, channels["dp"] + x["dp"] - x["dp_zero"]
    flow = 22.4 * area_m2 * x["kt"] / x["kp"] * x["velocity_factor"] * np.sqrt(dp_pa / duct_k)
    o2, co2 = now["o2"], now["co2"]
    phi = (start["o2"] * (1 - co2) - o2 * (1 - start["co2"])) / (start["o2"] * (1 - co2 - o2))
    water = (
        x["humidity"] / 100 / x["pressure"] * math.exp(23.2 - 3816 / (duct_k[START].mean() - 46))
    )
    energy = x["energy"] * x["energy_factor"] * x["o2_density"] / 1.308
    hrr = energy * flow * start["o2"] * (1 - water) * phi / (1 + 0.21 * (x["beta"] - 1) * phi)
    passed = now["light"] / start["light"]
    passed = passed * (1 + 4 * x["light_linearity"] * (1 - passed))
    spr = flow * duct_k / 298 / x["light_path"] * np.log(1 / passed)
    return {"flow": flow, "hrr_total": hrr, "spr_total": spr}


def curves(
    channels: Mapping[str, Array], burner_smoke: float | None = None, **changed: float
) -> dict[str, Array]:
    """The totals; then the specimen's own curves, from the switch at 300 s."""
    found, since_s = totals(channels, **changed), np.arange(0, 1201, 3.0)
    elapsed_s = (since_s - changed.get("timing", 0)).clip(1)
    for rate, half, burner, summed in (("hrr", 5, None, "thr"), ("spr", 10, burner_smoke, "tsp")):
        total = found[f"{rate}_total"]
        own = total[100:511] - (total[BASELINE].mean() if burner is None else burner)
        own[0], own[1:5] = 0, own[1:5].clip(0)
        early = [own[: 2 * scan + 1].mean() for scan in range(half)]
        window = np.r_[0.5, np.ones(2 * half - 1), 0.5] / (2 * half)
        mean = np.r_[early, np.convolve(own, window, "valid")][:401]
        found |= {rate: own, f"{rate}_av": mean, summed: 3 * own.clip(0).cumsum()}
    found["thr"] = found["thr"] / 1000
    for name, mean, least, summed, least_sum, scale in (
        ("figra_02", found["hrr_av"], 3, "thr", 0.2, 1e3),
        ("figra_04", found["hrr_av"], 3, "thr", 0.4, 1e3),
        ("smogra", found["spr_av"], 0.1, "tsp", 6, 1e4),
    ):
        counts = (mean > least) & (found[summed][:401] > least_sum)
        found[name] = np.where(counts, scale * mean / elapsed_s, 0)
    return found


def results(
    channels: Mapping[str, Array], burner_smoke: float | None = None, **changed: float
) -> dict[str, float]:
    found = curves(channels, burner_smoke, **changed)
    return {name: found[name].max() for name in ("figra_02", "figra_04", "smogra")} | {
        "thr_600": found["thr"][200],
        "tsp_600": found["tsp"][200],
        "hrr_burner": found["hrr_total"][BASELINE].mean(),
    }
