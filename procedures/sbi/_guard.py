"""When the gas must be shut before its time."""

from procedures._events import Scan
from procedures.sbi._inputs import THERMOCOUPLES, DuctInputs
from procedures.sbi._live import LiveRecord
from procedures.sbi._timeline import LIGHTING_S, STEP_S
from procedures.screen import Screen

_HEAT_LIMITS_KW = (350, 280)
_DUCT_LIMITS_C = (400, 300)
# However it is calibrated, an analyser needs this long beyond its delay to show a new flame.
_ANALYSER_RESPONSE_S = 12
_UNKNOWN_DELAY_S = 30


class Guard:
    """Sees each scan while gas flows. A fault that may pass is borne for a set time.

    It goes by the readings as they are, suspect or not, so the screen can never hide a fire from
    it. A suspect channel only gives it further reasons to stop.
    """

    def __init__(self, inputs: DuctInputs, live: LiveRecord, heat: str, screen: Screen) -> None:
        """`heat` is the live value that the limits on heat release apply to."""
        self._heat = heat
        self._inputs = inputs
        self._live = live
        self._screen = screen
        self._gases_doubted = False
        self._lasted_s: dict[str, float] = {}

    def reason_to_stop(self, scan: Scan, test_s: float) -> str | None:
        danger, no_flame = self.danger(scan), self._no_flame(test_s)
        return danger or no_flame

    def danger(self, scan: Scan) -> str | None:
        """The rules that hold for any fire, with or without gas."""
        # An analyser that has stepped stays wrong after its alarm has ended.
        self._gases_doubted |= "o2" in self._screen.suspect or "co2" in self._screen.suspect
        over_limit, by_duct, lost = self._over_limit(), self._over_limit_by_duct(), self._lost(scan)
        return over_limit or by_duct or lost

    def _persists(self, fault: str, present: bool, allowed_s: float) -> bool:
        self._lasted_s[fault] = self._lasted_s.get(fault, 0) + STEP_S if present else 0
        return self._lasted_s[fault] > allowed_s

    def _over_limit(self) -> str | None:
        for name, what, offset, unit, limits in (
            (self._heat, "the specimen's heat release", 0, "kW", _HEAT_LIMITS_KW),
            ("t_duct", "the duct temperature", 273.15, "°C", _DUCT_LIMITS_C),
        ):
            values = (self._live.latest.get(name), self._live.mean_30_s(name))
            for value, limit, span in zip(values, limits, ("", " over 30 s"), strict=True):
                if value is not None and value - offset > limit:
                    return f"{what} is {value - offset:.0f} {unit}{span}, above {limit} {unit}"
        return None

    def _over_limit_by_duct(self) -> str | None:
        """The duct stands in for a doubted analyser. It is slow, so the lower limit applies."""
        heat_kw = self._live.heat_by_duct_kw() if self._gases_doubted else None
        limit_kw = min(_HEAT_LIMITS_KW)
        if heat_kw is not None and heat_kw > limit_kw:
            return (
                f"the gas analyser is suspect, and the duct's warmth shows {heat_kw:.0f} kW, "
                f"above {limit_kw} kW"
            )
        return None

    def _lost(self, scan: Scan) -> str | None:
        inputs, latest = self._inputs, self._live.latest
        lacking = [name for name in ("dp", "o2", "co2") if name not in scan.values]
        lacking += [] if "t_duct" in latest else THERMOCOUPLES
        frozen = [name for name, found in self._screen.suspect.items() if found.kind == "frozen"]
        # A frozen probe would not show a fan that stops.
        lacking += ["dp"] if "dp" in frozen else []
        duct = [name for name in THERMOCOUPLES if name in frozen]
        lacking += duct if len(duct) > 1 else []
        blind = self._persists("data", bool(lacking), inputs.lost_s)
        # Gaps in different channels, each brief, can also leave the heat unknown throughout.
        unknown = self._persists("heat", "hrr_total" not in latest, 2 * inputs.lost_s + STEP_S)
        flow = latest.get("flow")
        choked = flow is not None and flow < inputs.lost_flow_m3_per_s
        if self._persists("flow", choked, inputs.lost_s):
            return f"the exhaust flow is lost: {flow:.2f} m³/s"
        if blind or unknown:
            faults = dict.fromkeys(frozen, "frozen") | dict(scan.faults)
            causes = "; ".join(f"{name}: {faults.get(name, 'no reading')}" for name in lacking)
            return f"the data needed to judge the limits are lost ({causes or 'repeated gaps'})"
        return None

    def _no_flame(self, test_s: float) -> str | None:
        """The duct answers first but stays warm after a flame is out; the oxygen does not."""
        inputs, live = self._inputs, self._live
        cold = live.latest.get("t_duct", float("inf")) < live.start["t_duct"] + inputs.flame_rise_k
        delay_s = _UNKNOWN_DELAY_S if inputs.o2_delay_s is None else inputs.o2_delay_s
        analyser_sees = test_s > LIGHTING_S + delay_s + _ANALYSER_RESPONSE_S
        no_heat = (
            analyser_sees and live.latest.get("hrr_total", float("inf")) < inputs.flame_heat_kw
        )
        duct_says = self._persists("cold", cold, inputs.no_flame_s)
        oxygen_says = self._persists("no heat", no_heat, inputs.no_flame_s)
        if duct_says or oxygen_says:
            sign = "the duct has not warmed" if duct_says else "no oxygen is consumed"
            return f"gas flows with no sign of flame: {sign}"
        return None
