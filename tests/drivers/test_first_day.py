"""What makers' manuals let an instrument send, and what adapters do: each is read, or named."""

import asyncio
import os
from types import SimpleNamespace

import pytest
import pyvisa
from pyvisa.constants import StatusCode

import daq
from daq.acquisition import Station
from daq.bench import load_bench
from daq.clock import Clock
from daq.errors import InputError
from drivers import DRIVERS, ON_CALIBRATION_GAS, LinkError, Options, Quality, Reading, multimeter
from drivers.mettler_toledo import decode_weight
from drivers.platinum import Probe
from drivers.sartorius import decode_line
from drivers.transports import LineSettings, MemoryTransport, transport_for
from tests.drivers.benches import on_a_panel, values, written
from tests.drivers.stand_ins import install_visa
from tests.support import (
    ScriptedPeer,
    edited_bench,
    in_virtual_time,
    posix_only,
    simulate,
    simulated_station,
)


def one(driver, channel, **keys):
    return written({"i": {"driver": driver, "address": "COM3"} | keys}, {"x": channel})


@pytest.mark.parametrize(("alarms", "value"), [(0, 45), (1, 45), (32, 45), (64, None), (192, None)])
@in_virtual_time
async def test_a_rotronic_probes_simulated_values_are_invalid_and_a_poor_sensor_is_told(
    alarms, value
):
    bench = one("rotronic", {"quantity": "humidity", "unit": "%"})
    async with on_a_panel(bench, x=45) as (station, world):
        remarks = []
        station.instruments["i"].on_remark = lambda *remark: remarks.append(remark)
        await station.connect()
        world.ports["i"].device.alarms = alarms
        assert [(await values(station))["x"] for _ in range(2)] == [value] * 2
        assert ["poor humidity sensor" in text for *_, text in remarks] == [True] * (alarms == 32)


@pytest.mark.parametrize("driver", ["servomex", "servomex-modbus"])
@in_virtual_time
async def test_an_analyser_on_calibration_gas_is_invalid(driver):
    async with on_a_panel(one(driver, {"input": "I1", "unit": "ppm"}), x=500) as (station, world):
        world.ports["i"].device.on_calibration_gas = True
        await station.connect()
        assert (await station.read(2))["x"] == (None, "", Quality.INVALID, ON_CALIBRATION_GAS, 500)


def test_an_adjustment_takes_what_an_analyser_reads_on_calibration_gas(monkeypatch):
    talk = daq.registry.simulator("servomex").talk

    def on_gas(device, now_s):
        device.on_calibration_gas = True
        return talk(device, now_s)

    plain = simulate("sbi-adjust")["results"]["o2_gain_error"]["value"]
    monkeypatch.setattr(daq.registry.simulator("servomex"), "talk", on_gas)
    assert simulate("sbi-adjust")["results"]["o2_gain_error"]["value"] == pytest.approx(plain)


# Both are from Isotech's sample certificate.
MERCURY_TO_GALLIUM = {"a": -2.796694757957740e-4, "b": -3.199472366290438e-4}
TO_ALUMINIUM = {"a": -2.982376094442697e-4, "b": -2.347216136920800e-5, "c": 5.058518332814592e-6}


@pytest.mark.parametrize(
    ("deviation", "ratio", "celsius"),
    [
        (MERCURY_TO_GALLIUM, 0.8441779, -38.8344),
        (MERCURY_TO_GALLIUM, 1.1181014, 29.7646),
        (TO_ALUMINIUM, 2.5684113, 419.527),
    ],
)
@in_virtual_time
async def test_a_certificate_gives_its_fixed_points_on_both_sides_of_water(
    deviation, ratio, celsius
):
    probe = {"rtpw_ohm": 25} | deviation
    assert Probe(**probe).convert(Reading(25 * ratio, "Ω")).value == pytest.approx(
        celsius, abs=1e-4
    )
    bench = one("fluke-1594a", {"input": 1, "unit": "°C", "probe": probe})
    async with on_a_panel(bench, x=celsius) as (station, _):
        await station.connect()
        assert (await station.read(2))["x"].raw == pytest.approx(25 * ratio, abs=2e-5)


@pytest.mark.parametrize("period_s", [None, 0.23, 0.41, 1.0])
@pytest.mark.parametrize("quirk", [{}, {"prints_gross": True}, {"decimal_mark": ","}])
@in_virtual_time
async def test_a_sartorius_gives_its_net_weight_in_any_format_and_in_auto_print(quirk, period_s):
    async with on_a_panel(one("sartorius", {"unit": "g"}), x=1355.7) as (station, world):
        port = world.ports["i"]
        vars(port.device).update(quirk, talk_period_s=period_s)
        port.device._pan.tare_g, port.fragmented = 100, True
        assert await station.connect() == {}
        assert station.identities["i"].endswith("serial SIMULATED")
        for step in range(40):
            await asyncio.sleep(1.003 + step / 500)
            assert await values(station) == {"x": 1255.7}


@pytest.mark.parametrize("cut", range(1, 20))
@in_virtual_time
async def test_the_end_of_a_sartorius_line_is_never_taken_for_a_weight(cut):
    gross, net = b"G#    +   1355.7 g  \r\n", b"N     +   1255.7 g  \r\n"
    peer = ScriptedPeer({b"\x1bP\r\n": net})
    driver = DRIVERS["sartorius"](peer.link(), Options(), {"x": Options()}, {})
    await driver.connect()
    peer.replies[b"\x1bP\r\n"] = gross[cut:] + net
    assert (await driver.read())["x"].value == 1255.7


@in_virtual_time
async def test_a_sartorius_that_never_stops_printing_has_the_setting_named():
    async with on_a_panel(one("sartorius", {"unit": "g"})) as (station, world):
        world.ports["i"].device.talk_period_s = 0.05
        assert "turn its auto-print off" in (await station.connect())["i"]


@pytest.mark.parametrize(
    ("reading", "words"),
    [
        (decode_line(b"Stat     APP.ERR    "), "shows APP.ERR"),
        (decode_line(b"Stat       OFF      "), "shows OFF"),
        (decode_line(b"T     +    100.0 g  "), "tare and no net"),
        (decode_weight(b"S", b"S S  Error 10b"), "shows Error 10b"),
        (decode_weight(b"S", b"S M       0.10 g"), "minimum weight"),
    ],
)
def test_a_balances_status_is_named(reading, words):
    assert (reading.value, reading.quality, words in reading.cause) == (None, Quality.INVALID, True)


@in_virtual_time
async def test_a_supply_that_answers_in_words_is_switched_and_zeroed():
    station, world = simulated_station("langavant")
    world.ports["supply"].device.says_words = True
    world.ports["supply"].receive(b"VOLT 30\nOUTP 1\n")
    assert await station.connect() == {}
    assert not any(world.rig.outputs.values())
    assert await station.apply([("supply_on", 1)]) == {}
    await station.close()


@pytest.mark.parametrize("setup", [[], ["SYST:REM"]])
@in_virtual_time
async def test_a_supply_in_local_mode_connects_with_the_key_that_its_fault_names(setup):
    station, world = simulated_station(edited_bench("langavant", instruments__supply__setup=setup))
    world.ports["supply"].device.needs_remote = True
    faults = await station.connect()
    assert faults == {} if setup else 'setup = ["SYST:REM"]' in faults["supply"]
    await station.close()


def test_a_supply_on_too_low_a_range_is_refused_before_the_first_plateau(monkeypatch):
    monkeypatch.setattr(daq.registry.simulator("scpi-supply"), "low_range_v", 36.05)
    with pytest.raises(InputError, match=r"needs \d+ V .* at most 36.05 V.*VOLT:RANG HIGH"):
        simulate("langavant-calibration")
    assert daq.runs() == []
    assert "at most 36.05 V" in " ".join(daq.check("langavant", simulate=True)["warnings"])
    bench = edited_bench("langavant", instruments__supply__setup=["VOLT:RANG HIGH"])
    assert "at most" not in " ".join(daq.check(bench, simulate=True)["warnings"])


@in_virtual_time
async def test_a_usb_instrument_is_read_with_no_device_clear(monkeypatch):
    def refuse():
        raise pyvisa.VisaIOError(StatusCode.error_nonsupported_operation)

    address = "USB0::0x2A8D::0x1301::MY5700::INSTR"
    path = one("34461a", {"measure": "volts", "unit": "V"}, address=address)
    async with on_a_panel(path, x=1.5) as (simulated, world):
        resources, _ = install_visa(monkeypatch, {address: world.ports["i"].device})
        resources[address].clear = refuse
        station = Station(simulated.bench, simulated.bench.transports())
        assert await station.connect() == {}
        assert await values(station) == {"x": 1.5}
        await station.close()


def test_gpib_with_no_library_names_the_key_for_an_installed_visa(monkeypatch):
    def open_resource(*_, **__):
        raise ValueError("Please install linux-gpib (Linux) or gpib-ctypes (Windows, Linux)")

    manager = SimpleNamespace(open_resource=open_resource)
    monkeypatch.setattr(pyvisa, "ResourceManager", lambda library: manager)
    with pytest.raises(LinkError, match='visa_library = "@ivi"'):
        Clock().run(load_bench("sbi").instruments["logger"].transport().open())


@pytest.mark.parametrize("model", ["daq970a", "daq973a"])
@pytest.mark.parametrize("named", [True, False])
@in_virtual_time
async def test_the_34970as_successors_are_read_and_switched(model, named):
    channels = {
        "tc": {"input": 101, "measure": "thermocouple", "unit": "°C"},
        "rtd": {"input": 102, "measure": "rtd", "wires": 4, "unit": "°C"},
    }
    instruments = {"i": {"driver": model, "address": "COM3"}}
    bench = written(instruments, channels, {"gas": {"relay": 201}})
    async with on_a_panel(bench, tc=400, rtd=20) as (station, world):
        if not named:
            instruments["i"]["driver"] = "34970a"
            older = load_bench(written(instruments, channels, {"gas": {"relay": 201}}), False)
            station = Station(older, world.transports(older))
        assert await station.connect() == {}
        assert model.upper() in station.identities["i"]
        assert await values(station) == {"tc": 400, "rtd": 20}
        assert await station.apply([("gas", 1)]) == {}
        world.ports["i"].power_cycle()
        assert world.rig.outputs == {"gas": 0}
        await station.close()


@in_virtual_time
async def test_an_input_that_was_changed_to_a_function_of_no_known_unit_is_invalid():
    replies = {
        b"*IDN?\n": b"HEWLETT-PACKARD,34970A,0,13-2-2\r\n",
        b"SYST:ERR?\n": b'+0,"No error"\r\n',
        b"READ?\n": b"\x13+1.00000000E+00 VAC,101\x11\r\n",
    }
    kind = DRIVERS["34970a"]
    channels = {"x": kind.channel_model(input=101, measure="volts")}
    driver = kind(ScriptedPeer(replies).link(), Options(), channels, {})
    await driver.connect()
    assert "changed to VAC" in (await driver.read())["x"].cause


@pytest.mark.parametrize("key", [{}, {"identity": "DM3068"}])
@in_virtual_time
async def test_another_identity_is_accepted_with_the_key_that_its_fault_names(key):
    bench = one("34401a", {"measure": "volts", "unit": "V"}, **key)
    async with on_a_panel(bench) as (station, world):
        world.ports["i"].device._identity = lambda: "Rigol Technologies,DM3068,DM3O1,01.01"
        faults = await station.connect()
        assert faults == {} if key else 'identity = "DM3068"' in faults["i"]


@in_virtual_time
async def test_a_34401a_behind_a_gateway_may_refuse_to_go_remote():
    bench = one("34401a", {"measure": "volts", "unit": "V"})
    async with on_a_panel(bench, x=2) as (station, world):
        world.ports["i"].device.on_gpib = True
        assert await station.connect() == {}
        assert await values(station) == {"x": 2}


@in_virtual_time
async def test_a_1594a_on_a_bus_gets_one_query_at_a_time(monkeypatch):
    path = one("fluke-1594a", {"input": 1, "unit": "°C"}, address="GPIB0::22::INSTR")
    async with on_a_panel(path, x=20) as (simulated, world):
        device, loop = world.ports["i"].device, asyncio.get_running_loop()
        on_the_loops_clock = SimpleNamespace(
            receive=lambda data, _: device.receive(data, loop.time())
        )
        install_visa(monkeypatch, {"GPIB0::22::INSTR": on_the_loops_clock})
        station = Station(simulated.bench, simulated.bench.transports())
        assert await station.connect() == {}
        assert await values(station) == {"x": 20}
        await station.close()


@in_virtual_time
async def test_a_slow_1594a_has_its_cycle_and_the_key_named():
    station, world = simulated_station("langavant")
    world.ports["bridge"].device.channel_s = 5
    await station.connect()
    for _ in range(8):
        causes = {r.cause for r in (await station.read(2)).values() if r.quality is Quality.STALE}
        assert causes and all("max_age_s" in c and "cycle takes 20 s" in c for c in causes)
        await asyncio.sleep(7)
    await station.close()


@pytest.mark.parametrize(
    ("number", "scanners", "fault"),
    [(2, 0, None), (3, 0, "it has 1, 2"), (17, 1, None), (2, 1, "1, 10 to 17"), (20, 1, "no res")],
)
@in_virtual_time
async def test_a_milliks_inputs_are_held_against_its_scanners(number, scanners, fault):
    async with on_a_panel(one("millik", {"input": number, "unit": "Ω"})) as (station, world):
        world.ports["i"].device.scanners = scanners
        faults = await station.connect()
        assert fault in faults["i"] if fault else faults == {}


@pytest.mark.parametrize("baud", [4800, 9600])
@in_virtual_time
async def test_a_keithley_is_found_at_its_factorys_speed_and_at_that_of_older_bench_files(baud):
    class Line(MemoryTransport):
        def set_baud(self, rate):
            self.description, port.silent = f"COM3 ({rate} baud", rate != baud

    bench = one("keithley-2000", {"measure": "volts", "unit": "V"})
    async with on_a_panel(bench, x=2) as (simulated, world):
        port = world.ports["i"]
        line = Line("i", port)
        line.set_baud(simulated.bench.instruments["i"].line.baud)
        station = Station(simulated.bench, {"i": line})
        assert multimeter.Keithley2000.factory_line.baud == 4800
        assert await station.connect() == {}
        assert await values(station) == {"x": 2}
        await station.close()


@posix_only
def test_dtr_and_rts_reach_a_visa_serial_port(monkeypatch):
    import serial

    levels = {}
    # A pseudo-terminal has no such lines, so they are caught just before the system is told.
    for line in ("dtr", "rts"):
        monkeypatch.setattr(
            serial.Serial,
            f"_update_{line}_state",
            lambda port, line=line: levels.update({line: getattr(port, line)}),
        )

    async def main():
        transport = transport_for(f"ASRL{os.ttyname(near)}::INSTR", LineSettings(rts=False))
        await transport.open()
        await transport.close()

    far, near = os.openpty()
    Clock().run(main())
    os.close(far), os.close(near)
    assert levels == {"dtr": True, "rts": False}
