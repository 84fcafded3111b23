"""A clean SBI record whose results can be worked out by hand, and files made from it."""

import numpy as np

TIME_S = np.arange(0, 1801, 3.0)
INPUTS = {
    "kt": 0.85,
    "o2_delay_s": 12,
    "co2_delay_s": 9,
    "pressure_pa": 101325,
    "relative_humidity_pct": 50,
}


def fire(delay_s=0):
    """In units of the burner: a dip at the switch, then a specimen as strong again."""
    t = TIME_S - delay_s
    burner = (t > 120) & (t <= 1560) & ~((t > 300) & (t <= 306))
    return burner + np.clip((t - 330) / 150, 0, 1) * (t <= 1560)


def channels():
    duct_k = 293.15 + 25 * fire()
    return {f"t_duct_{n}": duct_k.copy() for n in (1, 2, 3)} | {
        "t_ambient": np.full_like(TIME_S, 293.15),
        "dp": 56 * duct_k / 293.15,
        "o2": 0.2095 - 0.0027 * fire(12),
        "co2": 0.0004 + 0.0018 * fire(9),
        "light": 100 - 3 * np.maximum(fire() - 1, 0),
        "propane": 647.0 * ((TIME_S > 120) & (TIME_S <= 1560)),
    }


def during(first_s, last_s):
    return (first_s <= TIME_S) & (last_s >= TIME_S)


def rows():
    """The two-block layout: labels and values, with the scans beside them."""
    c = channels()
    columns = {
        "time (s)": TIME_S,
        "Gas MFM (mg/s)": c["propane"],
        "DPT (Pa)": c["dp"],
        "Transmission (%)": c["light"],
        "O2 (%)": 100 * c["o2"],
        "CO2 (%)": 100 * c["co2"],
        "T0 (K)": c["t_ambient"],
        **{f"T{n} (K)": c[f"t_duct_{n}"] for n in (1, 2, 3)},
    }
    labels = [
        ("Product name", "Ação 1"),
        ("Flow profile kt (-)", "0.85"),
        ("Probe constant kp (-)", "1.08"),
        ("Duct diameter (m)", "0.315"),
        ("O2 calibration delay time (s)", "12"),
        ("CO2 calibration delay time (s)", "9"),
        ("Barometric pressure (Pa)", "101325"),
        ("Relative humidity (%)", "50"),
    ]
    labels += [("", "")] * (len(TIME_S) - len(labels))
    scans = zip(*columns.values(), strict=True)
    body = [
        [*label, *(f"{v:.10g}" for v in scan)] for label, scan in zip(labels, scans, strict=True)
    ]
    return [["General information", "", *columns], *body]


def text(table, delimiter=",", end="\n"):
    return "".join(delimiter.join(row) + end for row in table)
