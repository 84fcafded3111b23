"""Drives the supply, by command or by prompt, and watches that its voltage arrives."""

from typing import TypeVar

from pydantic import BaseModel

from procedures._declaration import Channel, Output, Prompt
from procedures._events import Aborted, CommandFailed, Notice, Scan
from procedures._machine import Machine
from procedures.langavant._inputs import Heating

HeatingT = TypeVar("HeatingT", bound=Heating)

VOLTAGE = Channel("voltage", "V", "Supply voltage", ("Voltage", "V", "U"), (1, 100))
OUTPUTS = (
    Output("supply_voltage", "Supply voltage", "V", needed=False),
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

    def right_voltage_v(self, scan: Scan) -> float | None:
        """The scan's voltage, if it is the wanted one. A lasting fault goes to the operator."""
        supply: SupplyState = self.state.supply
        volts = scan.values.get("voltage")
        if volts is not None and abs(volts / supply.wanted_v - 1) <= self.inputs.voltage_tolerance:
            if self.asking is not None and self.asking.prompt == "check_supply":
                self.asking = None
            supply.wrong_since_s, supply.tries = None, 0
            return None if self.asking else volts
        if self.asking is not None or supply.wrong_since_s is None:
            supply.wrong_since_s = self.now_s
        elif self.now_s - supply.wrong_since_s >= self.inputs.voltage_wait_s:
            found = (
                f"gives {volts:.3f} V"
                if volts is not None
                else f"its voltage is {scan.faults['voltage']}"
            )
            supply.tries += 1
            if supply.tries > _MOST_TRIES:
                self.emit(Aborted(f"the supply does not reach {supply.wanted_v:g} V: it {found}"))
            else:
                self.emit(
                    Notice("warning", f"the supply should give {supply.wanted_v:g} V, and {found}")
                )
                self.ask("check_supply", volts=supply.wanted_v, found=found, by_hand=self._by_hand)
        return None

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
