"""The DSC, against the paper of Real and Ribeiro (LNEC, 2004) and a peak of known area."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from numpy.polynomial.polynomial import polyval

from daq.audit._case import Case, Misprint, Source, Suite, analysed
from daq.documents import Document

_PAPER = "Real and Ribeiro, 2004"
_MERCURY_C, _BIPHENYL_C = -38.85, 69.32
_STANDARDS = {
    -273.15: 0, _MERCURY_C: 8.89, 7: 10.53, _BIPHENYL_C: 12.85, 156.5985: 12.48, 231.95: 12.49,
    327.5: 12.68, 419.58: 11.15, 600: 5.6,
}  # fmt: skip
_COEFFICIENTS = (10.3885593, 2.37487153e-2, -5.30339462e-5, -4.606698e-10, 1.458398e-12)
_U_AT = {
    -200: "0.724", -100: "0.698", -48: "0.547", 5: "0.400", 63: "0.350", 112: "0.388",
    166: "0.427", 207: "0.426", 289: "0.387", 375: "0.481", 452: "0.636", 550: "0.594",
}  # fmt: skip
_MISPRINTED_C = (63, 207)
_WORKING_C = np.linspace(-160, 550, 72)
_TOLERANCE = 0.05
_UNIT = "µV/mW"


def _fitted(standards: Mapping[float, float], at_c: Sequence[float] = ()) -> Document:
    typed = [{"temperature_c": t, "sensitivity_uv_per_mw": s} for t, s in standards.items()]
    return analysed("dsc-calibration", {"standard": typed, "at_c": list(at_c)})


def _curve(standards: Mapping[float, float], shift_k: float = 0) -> list[float]:
    shifted = {celsius + shift_k: s for celsius, s in standards.items()}
    listed = _fitted(shifted, (_WORKING_C + shift_k).tolist())["tables"]["sensitivity"]
    return [row["sensitivity_uv_per_mw"] for row in listed]


def calibration() -> Iterator[Case]:
    document = _fitted(_STANDARDS, list(_U_AT))
    results, source = document["results"], Source(f"{_PAPER}, table III")
    for power, expected in enumerate(_COEFFICIENTS):
        result, tolerance = results[f"a{power}"], float(f"{1e-6 * abs(expected):.0e}")
        yield source.within(f"a{power}", result["value"], expected, tolerance, result["unit"])
    yield Source(f"{_PAPER}, table II").prints(
        "Residual deviation", results["residual_sd"]["value"], "0.68211", _UNIT, digits=1
    )
    worst = np.abs(_curve(_STANDARDS) - polyval(_WORKING_C, _COEFFICIENTS)).max()
    yield source.within("Worst error of S, −160 to 550 °C", worst, 0, _TOLERANCE, _UNIT)
    for (celsius, u), row in zip(_U_AT.items(), document["tables"]["sensitivity"], strict=True):
        source = Source(f"{_PAPER}, table IV")
        if celsius in _MISPRINTED_C:
            source = Source(f"equation 5 of {_PAPER}", "specification")
        yield source.prints(f"u(S) at {celsius} °C", row["fit_u_uv_per_mw"], u, _UNIT)


def stability() -> Iterator[Case]:
    source, unchanged = Source(f"{_PAPER}, table V", "stability"), _curve(_STANDARDS)
    for name, celsius, sensitivity, a0 in (
        ("Mercury", _MERCURY_C, 8.88, "10.38422"),
        ("Mercury", _MERCURY_C, 8.90, "10.39289"),
        ("Biphenyl", _BIPHENYL_C, 12.84, "10.38638"),
        ("Biphenyl", _BIPHENYL_C, 12.86, "10.39073"),
    ):
        changed, name = _STANDARDS | {celsius: sensitivity}, f"{name} at {sensitivity:.2f}"
        # Table V is from the paper's own program, which is 3·10⁻⁶ under its reference.
        found = _fitted(changed)["results"]["a0"]["value"]
        yield source.prints(f"{name}: a0", found, a0, _UNIT, digits=1)
        worst = np.abs(np.subtract(_curve(changed), unchanged)).max()
        yield source.within(f"{name}: worst change of S", worst, 0, _TOLERANCE, _UNIT)
    source = Source("the unchanged fit", "stability")
    for name, curve in (
        ("Standards in reverse order", _curve(dict(reversed(_STANDARDS.items())))),
        ("Temperatures 1000 K higher", _curve(_STANDARDS, 1000)),
    ):
        worst = np.abs(np.subtract(curve, unchanged)).max()
        yield source.within(f"{name}: worst change of S", worst, 0, 1e-9, _UNIT)


def enthalpy() -> Iterator[Case]:
    """A triangle of 1.5 W/g by 40 s, from 150 °C at 6 K/min, on a sloping baseline."""
    time_s = np.arange(0, 400.0)
    heat_flow = -0.2 - 1e-4 * time_s - np.interp(time_s, [200, 230, 240], [0, 1.5, 0])
    channels = {"temperature": 130 + time_s / 10, "heat_flow": heat_flow}
    results = analysed("dsc", {"from_c": 140, "to_c": 165}, time_s, channels)["results"]
    source = Source("a triangle's area and corners", "specification")
    for name, expected in {"enthalpy": 30, "onset": 150, "peak": 153}.items():
        result = results[name]
        yield source.gives(result["title"], result["value"], expected, result["unit"])
    typed = {f"a{power}": a for power, a in enumerate(_COEFFICIENTS)}
    typed |= {"lowest_c": -273.15, "highest_c": 600, "area_uv_s_per_mg": 1249, "onset_c": 419.58}
    found = analysed("dsc", typed)["results"]["enthalpy"]["value"]
    source = Source(f"equations 1 and 2 of {_PAPER}", "specification")
    expected_j_per_g = 1249 / float(polyval(419.58, _COEFFICIENTS))
    yield source.gives("Enthalpy of zinc, from its area in µV", found, expected_j_per_g, "J/g")


DSC = Suite(
    "dsc",
    "Differential scanning calorimetry",
    (calibration, stability, enthalpy),
    (
        Misprint(f"{_PAPER}, table III", "a0", "10.38885593", "10.3885593"),
        Misprint(f"{_PAPER}, table IV", "u(S) at 63 °C", "0.594", "0.350"),
        Misprint(f"{_PAPER}, table IV", "u(S) at 207 °C", "0.425", "0.426"),
        Misprint(
            f"{_PAPER}, table I",
            "Sensitivity of cyclohexane",
            "10.53, as its fit uses",
            "10.87, its area over its enthalpy",
        ),
    ),
)
