"""A thermogram with a known answer, as each maker's program writes it."""

import math

import numpy as np

MASS_MG, ENTHALPY_J_PER_G, PEAK_C = 8.0, 60.0, 232.0
K_PER_S, WIDTH_S = 1 / 6, 12.0
# The tangent at a Gaussian's inflection meets its baseline two deviations from the top.
ONSET_C = PEAK_C - 2 * WIDTH_S * K_PER_S
LIMITS = {"from_c": 215, "to_c": 249}

TIME_S = np.arange(0, 300, 1.0)
CELSIUS = 205 + K_PER_S * TIME_S


def heat_flow_w_per_g(enthalpy=ENTHALPY_J_PER_G):
    """Exotherm up, on a sloping baseline."""
    from_top = (CELSIUS - PEAK_C) / K_PER_S / WIDTH_S
    peak = enthalpy / (WIDTH_S * math.sqrt(2 * math.pi)) * np.exp(-(from_top**2) / 2)
    return -0.3 - 0.0004 * TIME_S - peak


SCANS = list(zip(TIME_S, CELSIUS, heat_flow_w_per_g(), strict=True))


def plain(unit="W/g", gain=1, scans=SCANS):
    rows = [f"{t:g},{c:.5f},{gain * q:.7f}" for t, c, q in scans]
    return "\n".join([f"Time (s),Temperature (°C),Heat flow ({unit})", *rows, ""])


def mettler():
    def line(*cells):
        return "".join(f"{cell:>14}" for cell in cells)

    rows = [
        line(n, *(f"{x:.5e}" for x in (t, c, c + 0.1, MASS_MG * q)))
        for n, (t, c, q) in enumerate(SCANS)
    ]
    heading = [line("Index", "t", "Ts", "Tr", "Value"), line("[#]", "[s]", "[°C]", "[°C]", "[mW]")]
    footer = ["Results:", "  Integral -480.0 mJ", "Sample:", f"  Tin, {MASS_MG:.4f} mg"]
    return "\r\n".join(["Curve Name:", "  Tin", "Curve Values:", *heading, *rows, *footer, ""])


def setaram(unit="mW", gain=1):
    def line(*cells):
        return "".join(f"{c:<{w}}" for c, w in zip(cells, (6, 11, 25, 24, 14), strict=True))

    heading = ("Furnace Temperature (°C)", "Sample Temperature (°C)", f"HeatFlow ({unit})")
    rows = [
        line(n, f"{t:g}", f"{c + 1:.6f}", f"{c:.6f}", f"{gain * MASS_MG * q:.6f}")
        for n, (t, c, q) in enumerate(SCANS, 1)
    ]
    labels = ["Tin 8mg", "Creation Date : 26/07/2024 06:03:05", "", "HeatFlow :"]
    labels += [f" Initial Mass : {MASS_MG} mg", " Molar Mass : N/A", ""]
    return "\r\n".join([*labels, line("Index", "Time (s)", *heading), *rows, ""])


def universal_analysis():
    labels = ["CLOSED", "Sample\tTin", f"Size\t{MASS_MG:.5f}\tmg", "Exotherm\tDown", "Nsig\t3"]
    labels += ["Sig1\tTime (min)", "Sig2\tTemperature (°C)", "Sig3\tHeat Flow (mW)", "Time\t17:45"]
    rows = [f"{t / 60:.7f}\t{c:.5f}\t{-MASS_MG * q:.6f}" for t, c, q in SCANS]
    marks = ["StartOfData", "-1.000000\t69.19148\t0.0000000"]
    return "\r\n".join([*labels, *marks, *rows[:50], marks[1], *rows[50:], ""])


def trios():
    def step(name, scans):
        rows = [f"{t / 60:.7f}\t{c:.5f}\t{q:.7f}" for t, c, q in scans]
        heading = ["Time\tTemperature\tHeat Flow (Normalized)", "min\t°C\tW/g"]
        return ["[step]", name, *heading, *rows, ""]

    labels = ["Sample name\tTin", f"Sample Mass\t{MASS_MG} mg", "Exotherm Direction\tUp"]
    return "\r\n".join([*labels, *step("Equilibrate", SCANS[:20]), *step("Ramp", SCANS[20:])])
