"""Whole SBI records, with delays, adjustments and a smoky burner, against the plain calculation."""

import math
from collections.abc import Iterator, Mapping
from functools import partial
from statistics import fmean, stdev
from typing import Any

import numpy as np

from daq import registry
from daq.audit import _sbi_plain as plain
from daq.audit._case import Case, Checks, Source, analysed, budget_of, column
from daq.audit._sbi_plain import BASELINE, START, TIME_S, line, tested
from procedures.uncertainty import Array

_PLAIN = Source("the method's equations, written out apart", "specification")
_RULES = Source("the checks of an SBI test, as the manual states them", "specification")
_EVIDENCE = Source("the budget from evidence, as the manual states it", "specification")

_DIP = line((300, 0), (303, 0.3), (306, 0.3), (309, 0.15), (312, 0))
_OUT = line((1560, 1), (1590, 0))
_FIRES = {
    "An early peak": ((309, 0), (315, 0.9), (330, 1.2), (420, 0.2), (700, -0.03), (1000, 0.1)),
    "A late peak": ((309, 0), (900, 0.06), (1300, 0.3), (1488, 2.5), (1530, 3.5)),
    "A fire that just counts": ((309, 0), (330, 0.095), (600, 0.095), (1200, 0.11)),
}
"""Each specimen's heat, in burners. Its smoke follows its heat."""


def made_up(fire: str = "An early peak", dip: Array = _DIP) -> dict[str, Array]:
    """The analysers take 24 s to show the burner, and the duct 6 s."""
    own = line(*_FIRES[fire])
    duct, gases = ((line((120, 0), (120 + lit_s, 1)) - dip + own) * _OUT for lit_s in (6, 24))
    channels = plain.readings(duct, 0.02 * duct + 0.46 * own * _OUT, gases)
    flowing = line((117, 0), (120, 1), (1557, 1), (1560, 0))
    return channels | {"propane": 4 + flowing * (647 + np.sin(TIME_S))}


def records() -> Iterator[Case]:
    for label, late in zip(_FIRES, ((2, 4, 3), (-3, 5, 2), (0, 1, 6)), strict=True):
        channels = made_up(label)
        # The calibrated delays are 6 s out, which is just near enough for those found to be used.
        calibrated = {"o2_delay_s": 3 * late[1] + 6, "co2_delay_s": 3 * late[2] - 6}
        document = tested("sbi", channels, late, **calibrated, propane_zero=4)
        yield from _PLAIN.results(label, document, plain.results(channels))
        delays = {"o2_delay_s": 3 * late[1], "co2_delay_s": 3 * late[2]}
        yield from _PLAIN.findings(label, document, delays)
        yield from _RULES.checks(label, document, {"synchronisation": (3 * abs(late[0]), "< 15 s")})
    channels, label = made_up(), "An early peak"
    document = tested("sbi", channels, propane_zero=4)
    for name, values in plain.curves(channels).items():
        curve = document["curves"][name]
        first_s = 0 if name in ("flow", "hrr_total", "spr_total") else 300
        expected = [values, first_s + 3.0 * np.arange(len(values))]
        yield _PLAIN.follows(
            f"{label}: {curve['title']}", [curve["values"], curve["at"]], expected, 1e-6
        )
    yield from _RULES.checks(label, document, _checks(channels))
    yield _RULES.says(
        f"{label}: valid, with no note", [document["valid"], *document["notes"]], True
    )


def _checks(channels: Mapping[str, Array]) -> Checks:
    found, propane = plain.totals(channels), channels["propane"] - 4
    heat, smoke, flow = (
        found["hrr_total"][BASELINE],
        found["spr_total"][BASELINE],
        found["flow"][:501],
    )
    steady, ambient_k = propane[np.r_[50:91, 105:510]], channels["t_ambient"][START].mean()
    change = {n: abs(v[-11:].mean() - v[START].mean()) for n, v in channels.items()}
    duct_k = channels["t_duct_1"][START].mean() - 0.5
    return {
        "burner_heat": (heat.mean(), "30.7 ± 2.0 kW"),
        "burner_stability": (stdev(heat), "< 1 kW"),
        "burner_smoke": (smoke.mean(), "-0.1 to 0.1 m²/s"),
        "burner_smoke_stability": (stdev(smoke), "< 0.01 m²/s"),
        "burner_switch": (9, "≤ 12 s"),
        "exposure": (1260, "≥ 1245 s"),
        "propane_flow": (steady[abs(steady - 647).argmax()], "647.0 ± 10.0 mg/s"),
        "duct_flow": (flow[abs(flow - 0.575).argmax()], "0.5 to 0.65 m³/s"),
        "ambient_temperature": (ambient_k - 273.15, "20.0 ± 10.0 °C"),
        "duct_start_temperature": (abs(duct_k - ambient_k), "≤ 4 K"),
        "o2_drift": (change["o2"], "≤ 0.0002 mol/mol"),
        "co2_drift": (change["co2"], "≤ 0.0002 mol/mol"),
        "light_drift": (100 * change["light"] / (channels["light"][START].mean() - 2), "≤ 2 %"),
        "missing_scans": (0, "≤ 0 scans"),
        "thermocouples": (0, "≤ 10 scans"),
    }


def faulty_records() -> Iterator[Case]:
    channels = made_up("A late peak", line((300, 0), (303, 0.3), (312, 0.3), (315, 0.15), (318, 0)))
    waver, later = (
        np.sin(TIME_S / 5) * line((150, 0), (200, 1), (270, 1), (273, 0)),
        line((400, 0), (1700, 1)),
    )
    channels["dp"] = 1.3 * channels["dp"] * (1 + 0.1 * waver)
    channels["light"] = channels["light"] * (1 - line((120, 0), (150, 0.05)) - 0.01 * waver)
    channels["o2"], channels["co2"] = (
        channels["o2"] - 2.2e-4 * later,
        channels["co2"] + 2.2e-4 * later,
    )
    channels["t_ambient"] = channels["t_ambient"] + 11
    channels["propane"] = np.where(TIME_S < 1542, channels["propane"] + 10 * (TIME_S == 315) + 1, 4)
    checks = _checks(channels) | {"burner_switch": (15, "≤ 12 s"), "exposure": (1242, "≥ 1245 s")}
    del checks["missing_scans"], checks["thermocouples"]
    document = tested("sbi", channels, propane_zero=4)
    yield from _RULES.checks("Beyond every limit", document, checks, [*checks])

    channels, label = made_up(), "One thermocouple astray"
    astray_k = 5.5 * line((480, 0), (540, 1), (600, 1), (660, 0))
    pair = channels | {"t_duct_1": (channels["t_duct_2"] + channels["t_duct_3"]) / 2}
    document = tested("sbi", channels | {"t_duct_1": channels["t_duct_1"] + astray_k})
    yield from _PLAIN.results(label, document, {"thr_600": plain.results(pair)["thr_600"]})
    yield _RULES.notes(f"{label}: a note", document, "t_duct_1 is absent or disagrees")
    apart_k = 3.5 * ((TIME_S >= 1470) & (TIME_S <= 1560))
    astray = {
        "t_duct_1": channels["t_duct_1"] + 2.5 * apart_k,
        "t_duct_3": channels["t_duct_3"] - 2.5 * apart_k,
    }
    document = tested("sbi", channels | astray)
    checks = {"thermocouples": (11, "≤ 10 scans")}
    yield from _RULES.checks("Two thermocouples astray", document, checks, [*checks])

    short = {name: values[:250] for name, values in channels.items() if name != "light"}
    document, label = tested("sbi", short), "A record that ends at 747 s"
    yield from _PLAIN.results(label, document, {"thr_600": plain.curves(channels)["thr"][149]})
    yield _RULES.notes(f"{label}: a note", document, "ends at 747 s, so all results")
    gap = channels | {"dp": np.where((TIME_S == 600) | (TIME_S == 603), np.nan, channels["dp"])}
    document = tested("sbi", gap, budget=budget_of({"kt": 0.02}))
    checks = {"missing_scans": (2, "none that could matter")}
    yield from _RULES.checks("Two scans are missing", document, checks)
    for name, words, time_s in (
        ("A record that begins at 33 s", "starts at 0 s", TIME_S + 33),
        ("A scan 1 s off its time", "off the method's grid", TIME_S + (TIME_S == 600)),
    ):
        typed = plain.ROOM | {"kt": 0.85}
        yield _RULES.refuses(name, words, partial(analysed, "sbi", typed, time_s, channels))


def marks_and_blanks() -> Iterator[Case]:
    channels = made_up()
    expected = {"figra_02": plain.results(channels)["figra_02"]}
    document = tested("sbi", channels, (5, 2, 2), o2_delay_s=15)
    yield from _PLAIN.findings("A delay 9 s from its calibration", document, {"o2_delay_s": 15})
    checks: Checks = {"synchronisation": (15, "< 15 s")}
    yield from _RULES.checks("A switch 15 s late", document, checks, [*checks])
    document = tested("sbi", channels, (1, 7, 4), o2_delay_s=None, co2_delay_s=None)
    yield from _PLAIN.results("No calibrated delay", document, expected)
    # A dip of 0.09 burners is 2.4 K, and one of 0.1 is 2.7 K.
    for dip, typed, found in ((0.3, {}, None), (1 / 3, {}, 6), (0.3, {"mark_s": 306}, 6)):
        channels = made_up("A fire that just counts", dip * _DIP)
        document = tested("sbi", channels, (2, 4, 3), **typed)
        label = f"A dip of {27 * 0.3 * dip:.1f} K" + ", marked by hand" * bool(typed)
        checks = {"synchronisation": (found, "< 15 s")}
        yield from _RULES.checks(label, document, checks, [] if found else [*checks])
    yield from _PLAIN.results(label, document, plain.results(channels))

    channels = made_up("A late peak")
    smoke = plain.totals(channels)["spr_total"][130:151].mean()
    yield from _PLAIN.results(
        "A blank run", tested("sbi", channels, blank=True), {"main_burner_smoke": smoke}
    )
    document, label = (
        tested("sbi", channels, main_burner_smoke_m2_per_s=0.03),
        "With a blank's smoke",
    )
    yield from _PLAIN.results(label, document, plain.results(channels, 0.03))
    yield from _PLAIN.results(label, document, {"tsp_600": 0.005 * 3 * 198}, 0.011, "gum")


def uncertainties() -> Iterator[Case]:
    u = {name: 0.002 * abs(value) for name, value in plain.NOMINAL.items()}
    u |= {
        "timing": 0.3,
        "t_duct": 0.4,
        "dp": 0.3,
        "o2": 1e-4,
        "co2": 1e-4,
        "light": 0.1,
        "beta": 0.3,
    }
    u |= {"o2_change": 2e-5, "co2_change": 1e-3, "light_change": 1e-3, "light_linearity": 1e-3}
    u |= {"o2_drift": 1e-5, "co2_drift": 1e-5, "light_drift": 0.1, "humidity": 5}
    for label in ("An early peak", "A late peak"):
        channels = made_up(label)
        document = tested("sbi", channels, (0, 4, 3), budget=budget_of(u), trials=2000)
        for key, parts in _contributions(channels, u).items():
            yield _PLAIN.contributions(label, document["results"][key], parts)
            # The early fire passes 0.4 MJ on a slope, so its FIGRA jumps from scan to scan.
            if key != "figra_04":
                expected = {key: math.hypot(*parts.values())}
                yield from _PLAIN.results(label, document, expected, 0.07, "u")

    u = {"velocity_factor": 0.073, "kt": 0.02, "duct_diameter": 0.001, "energy_factor": 0.0229}
    u |= {"dp": 0.77, "o2_change": 0.00075, "beta": 0.29, "light_zero": 0.58}
    parts_of = _contributions(channels, u)
    expected = {key: math.hypot(*parts_of[key].values()) for key in ("figra_02", "hrr_burner")}
    document, label = tested("sbi", channels, budget=None, trials=2000), "The shipped budget"
    source = Source("the largest lines of LNEC 57/2008, table 31", "specification")
    yield from source.results(label, document, expected, 0.07, "u")
    share_pct = 100 * (parts_of["hrr_burner"]["velocity_factor"] / expected["hrr_burner"]) ** 2
    found_pct = column(document, "variance_shares_pct", "hrr_burner")[0]
    yield source.within(f"{label}: kp's share in the burner's heat", found_pct, share_pct, 5, "%")


def _contributions(
    channels: Mapping[str, Array], u: Mapping[str, float]
) -> dict[str, dict[str, float]]:
    """Of each input to each result, by central differences."""
    found: dict[str, dict[str, float]] = {}
    for name in u:
        moved = ({name: plain.NOMINAL[name] + step * u[name]} for step in (1e-3, -1e-3))
        up, down = (plain.results(channels, **each) for each in moved)
        for key in up:
            found.setdefault(key, {})[name] = (up[key] - down[key]) / 2e-3
    return found


def evidence() -> Iterator[Case]:
    """The gases change after the switch, and the light drifts steadily throughout."""
    channels, later = made_up("A late peak"), line((400, 0), (1700, 1))
    changes = {"o2": -1e-4, "co2": 1.5e-4, "light": -1.2}
    courses = {"o2": later, "co2": later, "light": (TIME_S - 60) / 1755}
    channels |= {name: channels[name] + changes[name] * courses[name] for name in changes}
    channels["light"] = channels["light"] - 0.1 * later
    changes["light"] -= 0.1
    budget = budget_of({"dp": 0.5, "o2": 1e-7}, per="scan")
    document = tested("sbi", channels, uncertainty="evidence", budget=budget)
    found = {i["name"]: i["u"] for result in document["results"].values() for i in result["budget"]}
    expected = {"dp": 0.5, "O2 noise": stdev(channels["o2"][START])}
    # The O2 shows a tenth of the burner 1.8 s after the duct, and then takes 19.2 s more to 90 %.
    expected["O2 lag"] = 1.8 + math.sqrt(19.2**2 - 2.4**2) / math.log(9)
    for name, title in (("o2", "O2"), ("co2", "CO2"), ("light", "light")):
        start = channels[name][START].mean() - plain.ADJUSTMENTS[f"{name}_zero"]
        gain = 1 + plain.ADJUSTMENTS[f"{name}_gain_error"]
        # From the middle of the start values to that of the end values is 1755 s.
        drift = abs(changes[name]) / gain * 1800 / 1755
        expected |= {f"{title} drift from start to end": drift, f"{title} drift": drift / 3}
        if name != "co2":
            unexplained = _unexplained(channels[name])
            expected[f"{title} step"] = 0.3 * min(abs(changes[name]), unexplained) / gain
            expected[f"{title} change from start to end"] = abs(changes[name]) / start / 3**0.5
    for name, u in expected.items():
        yield _EVIDENCE.gives(f"u of the line {name}", found.get(name, 0), u, share=0.005)


def _unexplained(readings: Array) -> float:
    """The change from start to end beyond the drift that is seen before the switch, and its u."""
    quiet = np.r_[0:36, 55:96]
    terms = np.column_stack([TIME_S[quiet], quiet < 36, quiet > 36])
    (slope, *_), (squares,), *_ = np.linalg.lstsq(terms, readings[quiet])
    u_slope = math.sqrt(squares / (len(quiet) - 3) * np.linalg.inv(terms.T @ terms)[0, 0])
    change = readings[-11:].mean() - readings[START].mean()
    return float(abs(change - 1755 * slope) + 1755 * u_slope)


def factors_and_series() -> Iterator[Case]:
    channels = made_up()
    for factors, apart_pct in (((0.80, 0.84, 0.88), 100 / 21), ((0.79, 0.85, 0.88), 125 / 21)):
        typed: dict[str, Any] = dict(
            zip(("kt_velocity", "kt_propane", "kt_heptane"), factors, strict=True)
        )
        budget = budget_of(dict.fromkeys(typed, 0.03))
        document = tested("sbi", channels, **typed, uncertainty="evidence", budget=budget)
        label, thr_mj = f"Flow factors of {factors}", plain.results(channels, kt=0.84)["thr_600"]
        yield from _PLAIN.results(label, document, {"kt": 0.84, "thr_600": thr_mj})
        u = math.hypot(0.03, stdev(factors)) / 3**0.5
        yield from _EVIDENCE.results(label, document, {"kt": u}, 1e-6, "gum")
        checks: Checks = {"flow_factors": (apart_pct, "≤ 5 %")}
        yield from _RULES.checks(label, document, checks, [*checks] * (apart_pct > 5))
    found = column(document, "flow_factors", "from_kt_pct")
    yield _PLAIN.follows(f"{label}: each from kt, in %", found, [-6.0, 1.2, 4.8])

    burns = [made_up(fire) for fire in _FIRES]
    as_specimen = registry.procedure("sbi").as_specimen or dict
    specimens = [as_specimen(tested("sbi", burn, (1, 4, 3))) for burn in burns]
    typed_series = {"specimen": specimens, "flame_spread": False, "droplets": "none"}
    own = budget_of({"velocity_factor": 0.03}, each_specimen=True)
    document = analysed(
        "sbi-series", typed_series, budget=own.with_also([*budget_of({"kt": 0.017}).component])
    )
    each = {
        name: [plain.results(burn)[name] for burn in burns]
        for name in ("figra_04", "thr_600", "smogra")
    }
    label = "A series of three records"
    yield from _PLAIN.results(
        label, document, {name: fmean(values) for name, values in each.items()}
    )
    expected = {n: math.hypot(0.02 * fmean(v), 0.01 * math.hypot(*v)) for n, v in each.items()}
    yield from _PLAIN.results(label, document, expected, 1e-6, "gum")


RECORDS = (records, faulty_records, marks_and_blanks, uncertainties, evidence, factors_and_series)
