"""Drives the supply, by command or by prompt, and watches that its voltage arrives."""

from typing import TypeVar

from pydantic import BaseModel

from procedures._declaration import Channel, Output, Prompt
from procedures._events import Aborted, CommandFailed, Notice, Scan
from procedures._machine import Machine
from procedures.langavant._inputs import Heating
from procedures.screen import Signal

HeatingT = TypeVar("HeatingT", bound=Heating)

# It may jump, since a dip is what the supply's test is there to find.
_STEADY = Signal(swing=0.02, bridge_s=60)
VOLTAGE = Channel("voltage", "V", "Supply voltage", ("Voltage", "V", "U"), (1, 100), signal=_STEADY)
OUTPUTS = (
    Output(
        "supply_voltage",
        "Supply voltage",
        "V",
        needed=False,
        most=lambda inputs: max(inputs.voltages_v),
    ),
    Output("supply_on", "Supply output", needed=False),
    Output("load_relay", "Relay between supply and cylinder", needed=False),
)
PROMPTS = (
    Prompt("set_supply", "Connect the supply, with its output on at {volts:g} V."),
    Prompt(
        "check_supply", "The supply should give {volts:g} V, and {found}. Mend that, then confirm."
    ),
)

_MOST_TRIES = 3


class SupplyState(BaseModel):
    wanted_v: float = 0
    wrong_since_s: float | None = None
    tries: int = 0
    was_reached: bool = False
    turned_off: bool = False


class HeatingMachine(Machine[HeatingT]):
    """Subclasses keep a SupplyState in `state.supply`."""

    def heat(self, volts: float, unplugged: bool = False) -> None:
        """`unplugged` says that the operator took the leads off, and must put them back."""
        self.state.supply.wanted_v, self.state.supply.wrong_since_s = volts, None
        self.command(supply_voltage=volts, supply_on=1, load_relay=1)
        if self._by_hand or unplugged:
            self.ask("set_supply", volts=volts, by_hand=self._by_hand)

    def stop_heating(self) -> None:
        self.command(load_relay=0, supply_on=0, supply_voltage=0)

    @property
    def patience_s(self) -> float | None:
        """How long the heater may stay on unread, where no fault of the supply may end the run."""
        return None

    def right_voltage_v(self, scan: Scan) -> float | None:
        """The scan's voltage, if it is the wanted one. A lasting fault goes to the operator."""
        supply: SupplyState = self.state.supply
        volts = self.screen.believed(scan.values).get("voltage")
        if volts is not None and abs(volts / supply.wanted_v - 1) <= self.inputs.voltage_tolerance:
            if self.asking is not None and self.asking.prompt == "check_supply":
                self.asking = None
            supply.wrong_since_s, supply.tries = None, 0
            supply.was_reached, supply.turned_off = True, False
            self.end_alarm("supply", "the supply's voltage is right again")
            return None if self.asking else volts
        if self.asking is not None or supply.wrong_since_s is None:
            supply.wrong_since_s = self.now_s
        elif (wrong_s := self.now_s - supply.wrong_since_s) < self.inputs.voltage_wait_s:
            pass
        elif volts is None and (patience_s := self.patience_s) is not None:
            self._wait_for_the_meter(scan, wrong_s >= patience_s)
        else:
            self._ask_to_mend(scan, volts)
        return None

    def _wait_for_the_meter(self, scan: Scan, overdue: bool) -> None:
        """A meter that is soon back costs nothing, as the heating has gone on meanwhile."""
        supply: SupplyState = self.state.supply
        self.alarm("supply", f"the supply's voltage cannot be read ({_cause(scan)})")
        if not overdue:
            return
        if not supply.turned_off and self.cutters:
            self.emit(Notice("warning", "the heater is turned off until its voltage can be read"))
        # This is done again each time, as an instrument may have missed a command.
        supply.wrong_since_s, supply.turned_off = self.now_s, bool(self.cutters)
        self.stop_heating()
        if _cause(scan).startswith("idle"):
            self.command(meter_ohms=0)

    def _ask_to_mend(self, scan: Scan, volts: float | None) -> None:
        supply: SupplyState = self.state.supply
        found = f"cannot be read ({_cause(scan)})" if volts is None else f"gives {volts:.3f} V"
        supply.tries += 1
        if supply.tries > _MOST_TRIES and self.patience_s is None:
            self.emit(Aborted(f"the supply does not reach {supply.wanted_v:g} V: it {found}"))
            return
        if volts is not None and volts > supply.wanted_v and not self._by_hand:
            self.stop_heating()
        elif supply.turned_off:
            found, supply.turned_off = "was turned off while it could not be read", False
        self.alarm("supply", f"the supply should give {supply.wanted_v:g} V, and {found}")
        context = {"volts": supply.wanted_v, "found": found, "by_hand": self._by_hand}
        self.ask("check_supply", **context, tries=supply.tries)

    def retry_supply(self) -> None:
        """On the operator's word alone: a heater does not come back on by itself."""
        self.command(supply_voltage=self.state.supply.wanted_v, supply_on=1, load_relay=1)

    def on_failure(self, failure: CommandFailed) -> None:
        """Its effect shows in the voltage, and weeks of work are not given up for it."""

    def why_not_resumable(self) -> str | None:
        return None

    @property
    def _by_hand(self) -> bool:
        return "supply_voltage" not in self.setup.outputs

    @property
    def cutters(self) -> set[str]:
        """The bench's outputs of which any one turns the heater off."""
        return {output.name for output in OUTPUTS}.intersection(self.setup.outputs)


def _cause(scan: Scan) -> str:
    return scan.faults.get("voltage", "it is frozen")
