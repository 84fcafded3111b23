"""The simulators against the manuals' own bytes and quirks."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from daq.clock import Clock
from tests.support import simulated_station


def device(name):
    async def build():
        _, world = simulated_station(noise=0)
        world.close()
        return world.ports[name].device, world.rig

    return Clock.simulated().run(build())


def say(instrument, data, now_s=0.0):
    return b"".join(reply.data for reply in instrument.receive(data, now_s))


def scpi(instrument, line, now_s=0.0):
    return say(instrument, line.encode() + b"\n", now_s).decode().strip()


def test_conf_replaces_the_scan_list_and_turns_the_fields_off():
    logger, _ = device("logger")
    scpi(logger, "rout:scan (@103,101:102);:FORMAT:READING:CHAN ON")
    assert scpi(logger, "ROUT:SCAN?;SCAN:SIZE?") == "#214(@101,102,103);+3"
    scpi(logger, "CONF:TEMP TC,K,(@104)")
    assert scpi(logger, "READ?") == "+2.00000000E+01"
    scpi(logger, "FORM:READ:UNIT ON;TIME ON;CHAN ON;ALAR ON")
    assert scpi(logger, "READ?") == "+2.00000000E+01 C,000000000.000,104,0"


def test_a_reset_opens_the_relays_and_keeps_the_error_queue():
    logger, rig = device("logger")
    assert scpi(logger, "ROUT:CLOS (@201);:NONSENSE?") == ""
    assert rig.outputs["gas_valve"] == 1
    scpi(logger, "*RST")
    assert rig.outputs["gas_valve"] == 0
    assert (
        scpi(logger, "ROUT:SCAN?;:SYST:ERR?;ERR?") == '#13(@);-113,"Undefined header";+0,"No error"'
    )


def test_timed_sweeps_fill_the_memory_and_reading_it_empties_it():
    logger, _ = device("logger")
    scpi(logger, "CONF:TEMP TC,K,(@101);:TRIG:SOUR TIMER;TIM 10;COUN INF;:INIT")
    assert scpi(logger, "TRIG:COUN?;:DATA:POIN?", now_s=25) == "+9.90000200E+37;+3"
    assert scpi(logger, "*OPC?", now_s=25) == ""
    assert scpi(logger, "R? 2", now_s=25) == "#231+2.00000000E+01,+2.00000000E+01"
    assert scpi(logger, "DATA:REM? 2", now_s=25) == ""
    assert scpi(logger, "R?;R?", now_s=25) == "#215+2.00000000E+01;#10"


def test_a_broken_thermocouple_looks_plausible_until_the_check_is_on():
    logger, _ = device("logger")
    assert float(scpi(logger, "MEAS:TEMP? TC,K,(@110)")) == 23
    assert float(scpi(logger, "TEMP:TRAN:TC:CHEC ON,(@110);:READ?")) == 9.9e37


def test_propar_answers_the_makers_requests():
    meter, _ = device("flow_controller")
    assert say(meter, b":06800101213E80\r\n") == b":0480000005\r\n"
    assert say(meter, b":06800421472147\r\n") == b":0480000405\r\n"
    assert say(meter, b":06800401210121\r\n") == b":06800201213E80\r\n"
    write = bytes.fromhex("1002 08 80 05 01 01 21 1010 1010 1003")
    assert say(meter, write) == bytes.fromhex("1002 08 80 03 00 00 05 1003")
    assert meter.setpoint == 0x1010


@pytest.mark.parametrize(
    ("name", "request_", "reply"),
    [("logger", b"*IDN?\n", b"34970A"), ("hygrometer", b"{F99RDD}\r", b"%rh")],
)
@given(noise=st.binary(max_size=60))
def test_noise_on_the_line_does_not_wedge_an_instrument(name, request_, reply, noise):
    instrument, _ = device(name)
    say(instrument, noise + b"\n")
    assert reply in say(instrument, request_)
