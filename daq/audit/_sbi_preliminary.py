"""The preliminary tests of the SBI, on made-up readings on either side of their limits."""

import math
from collections.abc import Iterator
from functools import partial
from statistics import stdev
from typing import Any

import numpy as np

from daq.audit import _sbi_plain as plain
from daq.audit._case import EXACT, Case, Checks, Source, analysed, budget_of, column, combined
from daq.audit._sbi_plain import TIME_S, line, tested
from procedures.uncertainty import Array

_RULES = Source("the preliminary tests, as the manual states them", "specification")


def _steps(sizes: tuple[float, ...], ramp_s: float) -> Array:
    """The auxiliary burner, the main one, its high step, and the main one again."""
    corners = [(120, 0), (120 + ramp_s, sizes[0]), (300, sizes[0]), (303, sizes[1])]
    for at_s, before, after in zip((480, 660, 840), sizes[1:], (*sizes[2:], 0), strict=True):
        corners += [(at_s, before), (at_s + ramp_s, after)]
    return line(*corners)


def propane() -> Iterator[Case]:
    for label, sizes, flows, duct_s, gas_s, late in (
        ("Sound steps", (1, 1.01, 3.3, 1), (647, 650, 2099, 647), 6, 12, (0, 4, 3)),
        ("Faulty steps", (1, 1.13, 2.9, 1), (647, 698, 2101, 647), 12, 18, (0, 11, 12)),
    ):
        channels = plain.readings(_steps(sizes, duct_s), 0 * TIME_S, _steps(sizes, gas_s))
        channels = {name: values[:345] for name, values in channels.items()}
        supply = _steps(flows, 3)[:345]
        found_kw = plain.totals(channels, energy=16_800)["hrr_total"]
        del channels["light"]
        u = {"kt": 0.02, "propane": 3.0, "propane_zero": 2, "heat_of_combustion": 100}
        document = tested(
            "sbi-propane",
            channels | {"propane": supply + 4},
            late,
            propane_zero=4,
            budget=budget_of(u),
        )
        # On a straight ramp, each mark is passed at its share of the step.
        changes = np.abs([sizes[0], *np.diff([*sizes[1:], 0])])
        duct_mark_s = duct_s * 2.5 / (27 * changes)
        delays = {
            "o2_delay": 3 * late[1] + gas_s * 0.0005 / (0.00275 * 0.98 * changes) - duct_mark_s,
            "co2_delay": 3 * late[2] + gas_s * 0.0002 / (0.0016 * 1.03 * changes) - duct_mark_s,
        }
        steps = [slice(end - 41, end - 1) for end in (100, 161, 221, 281)]
        measured = np.array([found_kw[step].mean() for step in steps])
        supplied = 0.046334 * np.array(flows)
        factor = 0.85 * supplied[[0, 1, 3]].sum() / measured[[0, 1, 3]].sum()
        yield from _RULES.results(label, document, {"kt_propane": factor}, 1e-4)
        yield from _RULES.results(label, document, {n: s.mean() for n, s in delays.items()}, 1e-3)
        mean_mg_per_s = (flows[0] + flows[1] + flows[3]) / 3
        parts = {
            "propane": 3 / mean_mg_per_s,
            "propane_zero": -2 / mean_mg_per_s,
            "heat_of_combustion": 100 / 46_334,
        }
        parts = {
            name: part * document["results"]["kt_propane"]["value"] for name, part in parts.items()
        }
        yield _RULES.contributions(label, document["results"]["kt_propane"], parts)
        yield from _RULES.results(
            label, document, {"o2_delay": stdev(delays["o2_delay"]) / 2}, 0.05, "gum"
        )
        measured *= factor / 0.85
        apart_kw = measured - supplied
        checks: Checks = {name: (each.mean(), "0 to 30 s") for name, each in delays.items()}
        checks |= {f"{gas}_response": (0.8 * gas_s, "≤ 12 s") for gas in ("o2", "co2")}
        checks |= {
            "t_duct_response": (0.65 * duct_s, "≤ 6 s"),
            "low_steps": (flows[1], "647.0 ± 50.0 mg/s"),
            "high_step": (flows[2], "2000.0 ± 100.0 mg/s"),
            "step_heat": (100 * abs(apart_kw / supplied).max(), "≤ 5 %"),
            "burners_agree": (abs(apart_kw[0] - apart_kw[1]), "≤ 0.5 kW"),
        }
        yield from _RULES.checks(label, document, checks, [*checks] * (duct_s > 6), 0.02)
        found = [
            column(document, "steps", key)
            for key in ("supplied_kw", "measured_kw", "difference_pct")
        ]
        expected = [supplied, measured, 100 * apart_kw / supplied]
        yield _RULES.follows(f"{label}: their table", found, expected, 0.06)
    cut = {name: values[:325] for name, values in (channels | {"propane": supply}).items()}
    yield _RULES.refuses(
        "Steps that end too soon", "must come on", partial(tested, "sbi-propane", cut)
    )


def heptane() -> Iterator[Case]:
    for label, out_s, mj_per_kg, smoke in (
        ("A sound pool", 1500, 46.7, 0.12),
        ("A faulty one", 1560, 42.3, 0.07),
    ):
        size = line((120, 0), (180, 3), (out_s - 3, 3), (out_s, 0))
        channels = plain.readings(size, smoke * size / 3)
        found = plain.totals(channels, energy=16_500)
        thr_kj, tsp_m2 = (3 * found[name][31:-4].sum() for name in ("hrr_total", "spr_total"))
        heptane_g, factor = thr_kj / mj_per_kg, 0.85 * 44.558 / mj_per_kg
        others = {"kt_velocity": 0.82, "kt_propane": 0.88}
        document = tested("sbi-heptane", channels, (0, 4, 3), heptane_g=heptane_g, **others)
        expected = {"kt_heptane": factor, "thr": thr_kj / 1000, "kt": (1.7 + factor) / 3}
        yield from _RULES.results(label, document, expected)
        checks: Checks = {
            "heat_per_mass": (mj_per_kg, "44.6 ± 2.2 MJ/kg"),
            "smoke_per_mass": (1000 * tsp_m2 / heptane_g * factor / 0.85, "125.0 ± 25.0 m²/kg"),
            # The mean of 11 scans falls under 2 kW when the last scan of the fire has left it.
            "after_burning": (1818 - (out_s + 12), "≥ 300 s"),
        }
        yield from _RULES.checks(label, document, checks, [*checks] * (out_s > 1500))


def velocity() -> Iterator[Case]:
    speeds = {
        f"radius_{n}": [v - 0.1, v + 0.3, v - 0.2, v] for n, v in enumerate((9, 8.5, 8, 7.5, 7), 1)
    }
    typed = speeds | {"centre": [10, 10.2, 9.8, 10], "kt_propane": 0.83, "kt_heptane": 0.86}
    document, label = analysed("sbi-velocity", typed, budget=EXACT), "A velocity profile"
    yield from _RULES.results(
        label, document, {"kt_velocity": 0.8, "centre_velocity": 10, "kt": 0.83}
    )
    u = math.hypot(
        5**0.5 * stdev(speeds["radius_1"]) / 2 / 50, 0.08 * stdev([10, 10.2, 9.8, 10]) / 2
    )
    expected = {"kt_velocity": u, "kt": math.hypot(u / 3, 0.03 / 3**0.5)}
    yield from _RULES.results(label, document, expected, 1e-6, "gum")
    checks: Checks = {"plausible": (0.8, "0.3 to 1.5"), "flow_factors": (300 / 83, "≤ 5 %")}
    yield from _RULES.checks(label, document, checks)


def adjustments() -> Iterator[Case]:
    sound: dict[str, Any] = {
        "o2_in_nitrogen_pct": [0.1], "o2_in_air_pct": [20.49, 20.5, 20.5, 20.51],
        "co2_in_nitrogen_pct": [-0.2], "co2_in_mixture_pct": [9.1], "light_blocked_pct": [2],
        "light_clear_pct": [92], "dp_at_rest_pa": [1, 2], "propane_at_rest_mg_per_s": [19],
    }  # fmt: skip
    document, label = analysed("sbi-adjust", sound, budget=EXACT), "Adjustments"
    expected = {"o2_zero": 0.001, "o2_gain_error": 20.4 / 20.9476 - 1, "co2_zero": -0.002}
    expected |= {"co2_gain_error": 0.3 / 9, "light_zero": 2, "light_gain_error": -0.1}
    yield from _RULES.results(label, document, expected | {"dp_zero": 1.5, "propane_zero": 19})
    yield from _RULES.results(label, document, {"dp_zero": 0.5}, 1e-6, "gum")

    def checks(*values: float) -> Checks:
        limits = {"zeros": 3, "gains": 15, "gases_steady": 0.05, "others_steady": 3}
        return {n: (v, f"≤ {limits[n]} %") for n, v in zip(limits, values, strict=True)}

    yield from _RULES.checks(label, document, checks(1900 / 647, 10, 1 / 20.9476, 1))
    faulty = {"co2_in_nitrogen_pct": [-0.28, -0.27], "light_clear_pct": [84.9, 88.1]}
    document = analysed("sbi-adjust", sound | faulty, budget=EXACT)
    beyond = checks(27.5 / 9, 15.5, 1 / 9, 3.2)
    yield from _RULES.checks("Faulty adjustments", document, beyond, [*beyond])


def _drifting(scans: int, drift: float, noise: float) -> tuple[Array, Array]:
    """Noise of this pattern has no mean and no slope."""
    time_s = 100 + 3.0 * np.arange(scans)
    return time_s, drift * np.linspace(0, 1, scans) + noise * np.resize([1, -1, -1, 1], scans)


def stability() -> Iterator[Case]:
    for label, scans, drift, left_out in (
        ("A steady analyser", 600, -0.006, 28),
        ("A faulty one", 596, 0.0062, 32),
    ):
        time_s, change = _drifting(scans, drift, 0.0039)
        kept = np.r_[:200, 200 + left_out : scans]
        channels = {"o2": (20.95 + change[kept]) / 100}
        document = analysed("sbi-analyser-drift", {}, time_s[kept], channels, budget=EXACT)
        checks: Checks = {
            "drift_and_noise": (abs(drift) + 0.0039, "≤ 0.01 % O2"),
            "duration": (3 * scans, "≥ 1800 s"),
            "missing": (100 * left_out / scans, "≤ 5 %"),
        }
        yield from _RULES.checks(label, document, checks, [*checks] * (scans < 600))
        dof, spread_s = len(kept) - 2, float(np.std(time_s[kept]))
        u = {
            "drift": 0.0039 / dof**0.5 / spread_s * 3 * (scans - 1),
            "noise": 0.0039 / (2 * dof) ** 0.5,
        }
        for name, size in u.items():
            yield _RULES.contributions(label, document["results"][name], {f"fit ({name})": size})

    for label, size, pale, dark in (
        ("A steady beam", 0.49, 0.0099, 0.049),
        ("A faulty one", 0.51, 0.0099, -0.051),
    ):
        time_s, change = _drifting(600, size, size)
        signal = 0.8 * (100 + change)
        start, end = signal[:21].mean(), signal[-21:].mean()
        # An error of density is within 5 % of that of the filter, or within 0.01.
        certified = [90, 10, 50, 60, 70, 80][: 6 if size < 0.5 else 5]
        found_pct = np.array(certified) * 10 ** -np.array(
            [pale, dark, 0, 0, 0, 0][: len(certified)]
        )
        filters = [
            {"certified_pct": pct, "read_pct": [2 + end * found / 100]}
            for pct, found in zip(certified, found_pct, strict=True)
        ]
        typed = {"filter": filters, "light_zero": 2}
        budget = budget_of({"light_zero": 0.1})
        document = analysed("sbi-light", typed, time_s, {"light": signal + 2}, budget=budget)
        checks = dict.fromkeys(("drift", "noise"), (size * 80 / start, "≤ 0.5 %"))
        checks |= {"filter_count": (len(filters), "≥ 6 filters")}
        checks |= {"filters": (4.95 if size < 0.5 else -5.1, "-5 to 5 %")}
        yield from _RULES.checks(label, document, checks, [*checks] * (size > 0.5))
        errors = column(document, "filters", "error_pct")[:3]
        yield _RULES.follows(f"{label}: errors of density, in %", errors, [4.95, 100 * dark, 0])

    def error_pct(zero: float) -> float:
        return 100 * math.log10(0.1 * (2 + end - zero) / (2 + end * found_pct[1] / 100 - zero))

    expected = {"filter_error": combined(error_pct, {"zero": 2}, {"zero": 0.1})}
    yield from _RULES.results(label, document, expected, 1e-6, "gum")
    for kind, error in (("relative", 10 * (found_pct[1] - 10)), ("points", found_pct[0] - 90)):
        document = analysed(
            "sbi-light", typed | {"filter_error": kind}, time_s, {"light": signal + 2}, budget=EXACT
        )
        yield from _RULES.results(f"Judged as {kind}", document, {"filter_error": error})


def flowmeter() -> Iterator[Case]:
    for label, metered, weighed, gap_s in (
        ("A sound meter", 650, 655.9, 15),
        ("A faulty one", 698, 692, 18),
    ):
        kept = (TIME_S <= 600) | (600 + gap_s <= TIME_S)
        passed_s = line((121.5, 0), (1321.5, 1200))
        flow = metered * line((120, 0), (123, 1), (1320, 1), (1323, 0))
        channels = {"propane": (4 + flow)[kept], "bottle": (9000 - weighed * passed_s / 1000)[kept]}
        u = {"reading": 2.0, "propane_zero": 1, "before_g": 0.5, "after_g": 0.3, "duration_s": 1.5}
        document = analysed(
            "sbi-flowmeter", {"propane_zero": 4}, TIME_S[kept], channels, budget=budget_of(u)
        )
        expected = {"metered": metered, "weighed": weighed, "difference": metered - weighed}
        yield from _RULES.results(label, document, expected)
        checks: Checks = {
            "difference": (abs(metered - weighed), "< 6 mg/s"),
            "supply": (metered, "647.0 ± 50.0 mg/s"),
            "gap": (gap_s, "≤ 15 s"),
        }
        yield from _RULES.checks(label, document, checks, [*checks] * (gap_s > 15))
    parts = {"reading": 2, "propane_zero": -1, "before_g": -0.5 / 1.2, "after_g": 0.3 / 1.2}
    parts["duration_s"] = weighed * 1.5 / 1200
    yield _RULES.contributions(label, document["results"]["difference"], parts)


def interlocks() -> Iterator[Case]:
    for delay_s, finding in ((15, "shuts"), (11.9, "reopens")):
        typed = {"watchdog_s": delay_s, "emergency_stop": finding}
        document = analysed("sbi-interlocks", typed | {"exhaust_switch": "shuts", "mains": "shuts"})
        checks: Checks = {"watchdog": (delay_s, "12 to 15 s"), "emergency_stop": (None, "no fault")}
        yield from _RULES.checks(
            f"A valve that {finding}", document, checks, [*checks] * (delay_s < 12)
        )


PRELIMINARY = (propane, heptane, velocity, adjustments, stability, flowmeter, interlocks)
