"""The sensitivity of the calorimeter against temperature. Equations 2 to 6 of the paper."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from procedures._declaration import Attachment, Procedure, Quantity
from procedures._errors import ProcedureError
from procedures._outcome import Check, Curve, Outcome, Record
from procedures.dsc._enthalpy import DSC, TEMPERATURE
from procedures.dsc._inputs import (
    COEFFICIENTS,
    DEGREE,
    SENSITIVITY,
    CalibrationInputs,
    Certified,
    RecordedStandard,
    Standard,
)
from procedures.dsc._peak import integrate
from procedures.uncertainty import (
    Array,
    Component,
    Evaluation,
    JointEstimate,
    PolynomialFit,
    evaluate,
)

_LISTED_EVERY_K = 50
_CURVE_POINTS = 120
_PRINTED_DIGIT = 0.011
"""A sensitivity that is given to two decimals may differ by this from its area's."""


def standard_from(standard: RecordedStandard, record: Record) -> dict[str, Any]:
    integral = integrate(record, standard)
    if not integral.is_raw:
        raise ProcedureError(
            "its heat flow is already calibrated by the maker's software; a sensitivity needs "
            "the signal in µV, so export that"
        )
    for check in integral.checks:
        if not check.passed:
            raise ProcedureError(
                f"it fails the check {check.name}: {check.value:.3g}, must be {check.limit}"
            )
    if integral.area < 0:
        raise ProcedureError("its peak is exothermic; check the limits, or set exotherm")
    return standard.model_dump(include=set(Certified.model_fields)) | {
        "area_uv_s_per_mg": integral.area,
        "heating_rate_k_per_min": round(integral.k_per_min, 2),
        "source": standard.file,
    }


def _from_certificates(standards: Sequence[Standard], fit: PolynomialFit) -> JointEstimate:
    """What the standards' certified uncertainties do to the coefficients."""
    celsius = np.array([standard.temperature_c for standard in standards])
    slopes = fit(celsius + 0.5) - fit(celsius - 0.5)
    u_uv_per_mw = [
        math.hypot(
            s.sensitivity * s.enthalpy_expanded_j_per_g / (s.enthalpy_j_per_g or 1),
            slope * s.temperature_expanded_k,
        )
        / 2
        for s, slope in zip(standards, slopes, strict=True)
    ]
    values = dict(zip(COEFFICIENTS, fit.coefficients.tolist(), strict=True))
    return JointEstimate.of("certificates", values, fit.covariance_from(u_uv_per_mw), math.inf)


def _one_rate(inputs: CalibrationInputs) -> list[Check]:
    rates = [s.heating_rate_k_per_min for s in inputs.standard if s.heating_rate_k_per_min]
    if (common := inputs.heating_rate_k_per_min) is None or not rates:
        return []
    off_pct = 100 * max(abs(rate / common - 1) for rate in rates)
    return [Check.at_most("one_rate", off_pct, inputs.rate_pct, "%", "melt all at one rate")]


def _listed_c(inputs: CalibrationInputs, lowest_c: float, highest_c: float) -> list[float]:
    for celsius in inputs.at_c:
        if not lowest_c <= celsius <= highest_c:
            raise ProcedureError(
                f"at_c has {celsius:g} °C, outside the calibrated range of {lowest_c:g} to "
                f"{highest_c:g} °C"
            )
    steps = range(
        math.ceil(lowest_c / _LISTED_EVERY_K), math.floor(highest_c / _LISTED_EVERY_K) + 1
    )
    return list(inputs.at_c) or [float(_LISTED_EVERY_K * step) for step in steps]


def analyse(inputs: CalibrationInputs, record: Record | None, evaluation: Evaluation) -> Outcome:
    standards = inputs.standard
    celsius = [standard.temperature_c for standard in standards]
    sensitivities = np.array([standard.sensitivity for standard in standards])
    if not sensitivities.any():
        raise ProcedureError("every sensitivity is 0; check the standards")
    fit = PolynomialFit(celsius, sensitivities, DEGREE)
    lowest_c, highest_c = min(celsius), max(celsius)
    coefficients = fit.as_inputs(COEFFICIENTS)
    # The deviation of a deviation (GUM, E.4.3).
    few = Component(
        name="few standards", input=("residual_sd",), u=fit.residual_sd / math.sqrt(2 * fit.dof)
    )
    evaluation = evaluation.with_also(few)
    if any(s.enthalpy_expanded_j_per_g or s.temperature_expanded_k for s in standards):
        evaluation = evaluation.with_also(_from_certificates(standards, fit))
    known = {"residual_sd": fit.residual_sd, "lowest": lowest_c, "highest": highest_c}

    def model(x: Mapping[str, Array]) -> dict[str, Array]:
        return {name: x[name] * x["scale"] for name in COEFFICIENTS} | {n: x[n] for n in known}

    values = coefficients.values | known | {"scale": 1.0}
    scatter_pct = 100 * fit.residual_sd / sensitivities.mean()
    outcome = Outcome(
        evaluate(model, values, evaluation.with_also(coefficients)),
        [Check.at_most("scatter", scatter_pct, inputs.scatter_pct, "%", "look at the residuals")],
    )
    outcome.checks += _one_rate(inputs)
    outcome.notes = [
        f"The sensitivity of {s.name or s.temperature_c} is given as {s.sensitivity:g}, and is "
        f"used; its area over its enthalpy is {s.computed:.2f}."
        for s in standards
        if s.computed is not None and abs(s.computed - s.sensitivity) > _PRINTED_DIGIT
    ]
    # In full, to be typed into the maker's software: results are shown rounded to their U.
    terms = (f"{a:+.8e} T^{power}" for power, a in enumerate(fit.coefficients))
    outcome.findings["equation"] = "S = " + " ".join(terms).replace(" T^0", "").replace("^1", "")
    listed_c = _listed_c(inputs, lowest_c, highest_c)
    outcome.tables = {
        "standards": [
            standard.model_dump(exclude_defaults=True)
            | {"sensitivity_uv_per_mw": standard.sensitivity, "residual_uv_per_mw": round(r, 4)}
            for standard, r in zip(standards, fit.residuals.tolist(), strict=True)
        ],
        "sensitivity": [
            {"temperature_c": t, "sensitivity_uv_per_mw": s, "fit_u_uv_per_mw": u}
            for t, s, u in zip(
                listed_c, fit(listed_c).tolist(), fit.u_at(listed_c).tolist(), strict=True
            )
        ],
    }
    grid_c = np.linspace(lowest_c, highest_c, _CURVE_POINTS)
    outcome.curves = {
        name: Curve(title, "µV/mW", grid_c, fit(grid_c) + sign * fit.u_at(grid_c), TEMPERATURE)
        for name, title, sign in (
            ("sensitivity", "Sensitivity", 0),
            ("plus_u", "Sensitivity + u", 1),
            ("minus_u", "Sensitivity − u", -1),
        )
    }
    return outcome


CALIBRATION = Procedure(
    name="dsc-calibration",
    title="Sensitivity of a DSC",
    answers=("equation", "residual_sd"),
    method=DSC.method,
    inputs=CalibrationInputs,
    budget="dsc-calibration",
    budget_inputs=("scale",),
    analyse=analyse,
    attachment=Attachment("standard", RecordedStandard, DSC, standard_from),
    gives=SENSITIVITY,
    results=(
        Quantity("a0", "µV/mW", "a0"),
        Quantity("a1", "µV/(mW·°C)", "a1"),
        Quantity("a2", "µV/(mW·°C²)", "a2"),
        Quantity("a3", "µV/(mW·°C³)", "a3"),
        Quantity("a4", "µV/(mW·°C⁴)", "a4"),
        Quantity("residual_sd", "µV/mW", "Residual deviation"),
        Quantity("lowest", "°C", "Calibrated from"),
        Quantity("highest", "°C", "Calibrated to"),
    ),
    checks={"scatter": "Scatter about the curve", "one_rate": "Spread of the heating rates"},
)
