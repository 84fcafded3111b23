"""Clients that others wrote, in their own processes, against `daq simulate`."""

import json
import subprocess
import sys

import pytest

from tests.support import posix_only, served

pytestmark = posix_only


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
