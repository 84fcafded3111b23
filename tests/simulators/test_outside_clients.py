"""Clients that others wrote, in their own processes, against `daq simulate`."""

import json
import subprocess
import sys

import pytest

from tests.support import edited_bench, posix_only, served

pytestmark = [posix_only, pytest.mark.slow]


def client(code, *arguments):
    done = subprocess.run(
        [sys.executable, "-c", f"import json, sys\n{code}", *arguments],
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


PROPAR = """
import propar
meter = propar.instrument(sys.argv[1])
meter.master.response_timeout = 30
meter.master.propar.mode = getattr(propar, sys.argv[2])
written = meter.writeParameter(9, 0x1010)
chained = meter.read_parameters(meter.db.get_parameters([9, 21, 206]))
print(json.dumps({
    "written": written,
    "chained": [parameter["data"] for parameter in chained],
    **{number: meter.readParameter(number) for number in (8, 9, 92, 129, 142, 205)},
}))
"""


@pytest.mark.parametrize("mode", ["PP_MODE_BINARY", "PP_MODE_ASCII"])
def test_bronkhorst_propar_reads_and_sets_the_flow_controller(mode):
    with served("sbi", "--set", "rig.noise=0") as (bench, ask):
        found = client(PROPAR, bench.instruments["flow_controller"].address, mode)
        assert ask(do="truth")["propane_setpoint"] == 0x1010 / 32000 * 2500
    assert found.pop("129").strip() == "mg/s"
    assert found == {
        "written": True,
        "chained": [0x1010, 2500, 321.25],
        "8": 0,
        "9": 0x1010,
        "92": "SIMULATED",
        "142": None,
        "205": 0,
    }


DAQMON = """
from daqmon.instrument import HP34970A
logger = HP34970A(sys.argv[1], timeout=30)
logger.open()
logger.clear_status()
logger.configure_thermocouple([101, 104], "K")
logger.configure_dc_voltage([106], "1")
logger.set_scan_list([101, 104, 106])
logger.set_scan_interval(0.1)
logger.set_scan_count(2)
logger.enable_channel_in_readings()
logger.initiate_scan()
while logger.get_data_count() < 6:
    pass
print(json.dumps([
    logger.idn(),
    logger.get_scan_channel_list(),
    logger.query_readings_with_channels("DATA:REM? 6"),
    logger.query("SYST:ERR?"),
]))
"""


def test_daqmon_scans_the_34970a():
    rig = ("--set", "rig.noise=0", "--set", "rig.ambient_c=21.5")
    with served("sbi", "--links", "pty", *rig) as (bench, _):
        identity, scan_list, readings, error = client(DAQMON, bench.instruments["logger"].address)
    assert identity.startswith("HEWLETT-PACKARD,34970A,")
    assert "101,104,106" in scan_list
    assert readings == 2 * [[21.5, 101], [21.5, 104], [0.103, 106]]
    assert error == '+0,"No error"'


PYMEASURE = """
import warnings
from pymeasure.instruments import hp, keithley
warnings.simplefilter("ignore")
link = {"visa_library": "@py", "write_termination": "\\n", "timeout": 30000}
supply = keithley.Keithley2260B(sys.argv[2], **link)
supply.voltage_setpoint = 22
supply.output_enabled = True
found = {"on": supply.output_enabled}
if sys.argv[3] == "34401a":
    meter = hp.HP34401A(sys.argv[1], read_termination="\\r\\n", **link)
    meter.remote_control_enabled = True
    meter.function_ = "DCV"
    meter.nplc = 1
    found |= {"volts": meter.reading, "nplc": meter.nplc}
else:
    meter = keithley.Keithley2000(sys.argv[1], read_termination="\\r", **link)
    meter.measure_voltage(100)
    meter.voltage_nplc = 1
    found |= {"volts": meter.voltage, "nplc": meter.voltage_nplc}
print(json.dumps(found | {"errors": meter.check_errors()}))
"""


@pytest.mark.parametrize("meter", ["34401a", "keithley-2000"])
def test_pymeasure_sets_the_supply_and_reads_it_on_the_multimeter(meter):
    edited = edited_bench(
        "langavant",
        instruments__multimeter__driver=meter,
        instruments__relays=None,
        outputs__load_relay=None,
    )
    quiet = ("--set", "rig.noise=0", "--set", "rig.supply_ripple=0")
    with served(edited, "--links", "visa", *quiet) as (bench, _):
        addresses = (bench.instruments[name].address for name in ("multimeter", "supply"))
        found = client(PYMEASURE, *addresses, meter)
    assert found == {"on": True, "volts": 22, "nplc": 1, "errors": []}


BALANCES = """
from mettler_toledo_device import MettlerToledoDevice
from sartoriusb import SartoriusUsb
mettler = MettlerToledoDevice(port=sys.argv[1], timeout=2)
with SartoriusUsb(sys.argv[2], bytesize=8, parity="N", timeout=2) as sartorius:
    water = sartorius.measure()
found = [mettler.get_weight(), mettler.get_serial_number()]
print(json.dumps([*found, water.value, water.unit, water.stable]))
"""


def test_mettler_toledo_device_and_sartoriusb_read_the_balances():
    with served("bomb", "--links", "pty", "--speed", "50", "--set", "rig.noise=0") as (bench, ask):
        ask(do="operate", prompt="crucible", context={})
        ask(do="operate", prompt="fill", context={"water_g": 2000})
        names = ("analytical_balance", "water_balance")
        found = client(BALANCES, *(bench.instruments[name].address for name in names))
    assert found[:2] == [[12.3456, "g", "S"], "SIMULATED"]
    assert (float(found[2]), *found[3:]) == (pytest.approx(2000, abs=0.2), "g", True)
