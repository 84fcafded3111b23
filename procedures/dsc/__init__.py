"""Enthalpy by differential scanning calorimetry, after Real and Ribeiro (LNEC, 2004)."""

from procedures._calibration_kind import CalibrationKind
from procedures._declaration import Attachment, Channel, Label, Procedure, Quantity
from procedures.dsc import _calibration, _enthalpy
from procedures.dsc._inputs import (
    COEFFICIENTS,
    COLDEST_C,
    HOTTEST_C,
    CalibrationInputs,
    DscInputs,
    RecordedStandard,
)

SENSITIVITY = CalibrationKind(
    "dsc",
    "instrument",
    {name: name for name in COEFFICIENTS} | {"lowest": "lowest_c", "highest": "highest_c"},
    365,
)

DSC = Procedure(
    name="dsc",
    title="Enthalpy of a transition by DSC",
    method="Real and Ribeiro, LNEC, 2004",
    inputs=DscInputs,
    budget="dsc",
    budget_inputs=_enthalpy.MODEL_INPUTS,
    analyse=_enthalpy.analyse,
    uses=(SENSITIVITY,),
    results=(
        Quantity("enthalpy", "J/g", "Enthalpy"),
        Quantity("onset", "°C", "Onset"),
        Quantity("peak", "°C", "Peak"),
    ),
    checks={
        "limits": "Effect of moving a limit",
        "longest_step": "Longest time between scans",
        "heating_rate": "Heating rate",
    },
    channels=(
        Channel(
            "temperature",
            "°C",
            "Sample temperature",
            ("Ts", "Sample temperature", "Sample", "Temp", "Temperatura"),
            (COLDEST_C, HOTTEST_C),
        ),
        Channel(
            "heat_flow",
            "W/g",
            "Heat flow",
            ("Heat Flow (Normalized)", "Normalized heat flow", "DSC", "Value", "Fluxo de calor"),
            other_units=("mW", "µV", "µV/mg"),
        ),
    ),
    labels=(
        Label("product", "", ("Sample", "Sample name")),
        Label("sample_mg", "mg", ("Size", "Sample size", "Sample mass", "Initial mass", "Mass")),
        Label("exotherm", "", ("Exotherm direction", "Exo")),
    ),
)

DSC_PROCEDURES = (
    DSC,
    Procedure(
        name="dsc-calibration",
        title="Sensitivity of a DSC",
        method=DSC.method,
        inputs=CalibrationInputs,
        budget="dsc-calibration",
        budget_inputs=("scale",),
        analyse=_calibration.analyse,
        attachment=Attachment("standard", RecordedStandard, DSC, _calibration.standard_from),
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
        checks={"scatter": "Scatter about the curve"},
    ),
)
