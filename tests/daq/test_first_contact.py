"""Swapped adapters, `daq ports`, reply times and traces, on ports that the tests make."""

import asyncio
import json
import re
from contextlib import AsyncExitStack
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import daq
from daq.acquisition import _trace
from daq.bench import load_bench
from daq.checking import ask_port
from daq.cli._bench_text import bench_report, port_list
from daq.clock import Clock
from daq.errors import DaqError, InputError
from drivers import QUESTIONS
from drivers.transports import LineSettings, transport_for
from simulators import serve_on_pty, serve_on_tcp
from tests.drivers.benches import on_a_panel, values, written
from tests.support import edited_bench, in_virtual_time, posix_only, served, simulated_station

TWINS = {
    "fluke-1502a": {"unit": "°C"},
    "rotronic": {"quantity": "temperature", "unit": "°C"},
    "modbus": {"table": "input", "register": 0, "unit": "°C"},
    "text": {"query": "T?", "pattern": r"T=(\S+)", "unit": "°C"},
}


def twins(driver="fluke-1502a", serials=(None, None), **more):
    instruments = {
        name: {"driver": driver, "address": f"COM{n}"} | ({"serial": serial} if serial else {})
        for n, (name, serial) in enumerate(zip(("oven", "room"), serials, strict=True), 3)
    }
    channels = {name: TWINS[driver] | {"instrument": name} for name in instruments}
    return written(instruments, channels, **more)


@pytest.mark.parametrize("driver", TWINS)
@in_virtual_time
async def test_instruments_whose_adapters_change_places_stay_off_line_until_put_back(driver):
    async with on_a_panel(twins(driver), oven=60, room=20) as (station, world):
        await station.connect()
        world.ports["oven"].swap_with(world.ports["room"])
        for _ in range(8):
            assert await values(station) == {"oven": None, "room": None}
            await asyncio.sleep(5)
        world.ports["oven"].swap_with(world.ports["room"])
        await asyncio.sleep(25)
        assert await values(station) == {"oven": 60, "room": 20}


def test_a_swap_is_an_alarm_of_the_log():
    bench = twins(simulation={"rig": "langavant"})
    document = daq.log(bench, simulate=True, duration=60, faults=["swap:oven,room@20"])
    assert [a for a in document["alarms"] if "room stays off line" in a and "serial number" in a]
    assert np.isnan(daq.channels("last")["room"][8:]).all()


@in_virtual_time
async def test_a_stated_serial_number_shows_a_swap_from_the_start_and_whose_it_is():
    async with on_a_panel(twins(serials=("A61", 62))) as (station, world):
        assert await station.connect() == {}
    async with on_a_panel(twins(serials=("A61", 62))) as (station, world):
        world.ports["oven"].swap_with(world.ports["room"])
        assert "which is that of oven, in place of 62" in (await station.connect())["room"]


@in_virtual_time
async def test_a_run_that_goes_on_after_a_reboot_expects_the_instruments_that_it_began_with():
    async with on_a_panel(twins()) as (station, _):
        await station.connect()
        began_with = station.identities
    for swapped, expected in ((False, 20), (True, None)):
        async with on_a_panel(twins(), oven=60, room=20) as (station, world):
            if swapped:
                world.ports["oven"].swap_with(world.ports["room"])
            await station.connect()
            station.instruments["room"].expect(began_with["room"])
            await asyncio.sleep(30)
            assert (await values(station))["room"] == expected


@pytest.mark.parametrize(
    ("bench", "asked", "answering", "words"),
    [
        ("sbi", "hygrometer", "analyser", "a Servomex analyser, as analyser is"),
        ("bomb", "thermometer", "analytical_balance", "Toledo balance, as analytical_balance is"),
        ("langavant", "multimeter", "relays", "34970A, as relays is"),
    ],
)
@in_virtual_time
async def test_another_instruments_answer_is_named(bench, asked, answering, words):
    station, world = simulated_station(bench)
    world.ports[asked].swap_with(world.ports[answering])
    await asyncio.sleep(0.5)  # The analyser's next frame then falls within the probe's timeout.
    assert words in (await station.connect())[asked]
    await station.close()
    world.close()


def test_a_check_shows_each_reply_time_and_warns_of_one_that_no_scan_could_wait_for():
    report = daq.check(edited_bench("langavant", channels__voltage__nplc=100), simulate=True)
    # The meter integrates twice for 100 cycles of 50 Hz.
    assert report["instruments"]["multimeter"]["reply_s"] == pytest.approx(4, abs=0.1)
    assert re.search(r"multimeter .* answers in 4.0\d s of 3 s", bench_report(report))
    assert [w.partition(":")[0] for w in report["warnings"] if "to answer" in w] == ["multimeter"]


@pytest.fixture
def plugged(monkeypatch):
    """The system's list of serial ports, as triples of a device, a serial number and a socket."""
    found = []

    class Port(SimpleNamespace):
        def __lt__(self, other):
            return self.device < other.device

    monkeypatch.setattr(
        "serial.tools.list_ports.comports",
        lambda: [
            Port(device=d, description="UART", serial_number=s, location=at) for d, s, at in found
        ],
    )
    return found


def test_ports_are_listed_with_their_adapters_and_no_network_is_looked_at(plugged, monkeypatch):
    from pyvisa.constants import InterfaceType
    from pyvisa_py.sessions import Session

    def lists(*names):
        return SimpleNamespace(list_resources=lambda: list(names))

    classes = {
        (InterfaceType.usb, "INSTR"): lists("USB0::1::2::MY1::INSTR"),
        (InterfaceType.tcpip, "INSTR"): lists("what a broadcast would find"),
    }
    monkeypatch.setattr(Session, "iter_valid_session_classes", classes.items)
    plugged += [("COM1", None, None), ("COM3", "FT4ZK2QA", "1-1")]
    plugged += [("COM4", "0001", "1-2"), ("COM5", "0001", "1-3")]
    found = daq.ports()
    assert [p["address"] for p in found["serial"]] == ["COM1", "usb:FT4ZK2QA", "usb:1-2", "usb:1-3"]
    assert found["visa"] == ["USB0::1::2::MY1::INSTR"]
    assert re.search("COM3 +FT4ZK2QA +usb:FT4ZK2QA", port_list(found))


@posix_only
def test_a_port_is_found_by_its_adapter_wherever_that_is_now(plugged, tmp_path):
    async def main():
        async with on_a_panel(twins()) as (_, world), AsyncExitStack() as stack:
            for name, port in world.ports.items():
                await stack.enter_async_context(serve_on_pty(port, tmp_path / name))
            transport = transport_for("usb:FT1", LineSettings())
            for name, other in (("oven", "room"), ("room", "oven")):
                plugged[:] = [
                    (str(tmp_path / name), "FT1", "1"),
                    (str(tmp_path / other), "FT2", "2"),
                ]
                await transport.open()
                assert (transport._serial.port, await transport.adapter()) == (plugged[0][0], "FT1")
                await transport.close()
            plugged.clear()
            with pytest.raises(Exception, match=r"usb:FT1.*no such adapter.*daq ports"):
                await transport.open()

    Clock().run(main())


ASKED = {
    "34970a": {"input": 101, "measure": "volts", "unit": "V"},
    "keithley-2000": {"measure": "volts", "unit": "V"},
    "fluke-1502a": {"unit": "°C"},
    "millik": {"input": 1, "unit": "Ω"},
    "mettler-toledo": {"unit": "g"},
    "sartorius": {"unit": "g"},
    "rotronic": {"quantity": "humidity", "unit": "%"},
    "bronkhorst": {"unit": "mg/s"},
    "servomex": {"input": "I1", "unit": "%"},
}


@pytest.mark.parametrize("driver", ASKED)
@in_virtual_time
async def test_a_port_that_is_asked_tells_its_lines_for_the_bench_file(
    driver, plugged, monkeypatch
):
    path = written({"i": {"driver": driver, "address": "COM3"}}, {"x": ASKED[driver]})
    async with on_a_panel(path) as (station, world):
        port, sent, own = world.ports["i"], [], station.bench.instruments["i"].line
        receive = port.receive
        port.receive = lambda data: (sent.append(data), receive(data))

        def simulated_line(address, line, library):
            transport = world.transports(station.bench)["i"]
            transport.is_serial, port.silent = True, line.baud != own.baud
            return transport

        monkeypatch.setattr("daq.checking._asking.transport_for", simulated_line)
        plugged.append(("COM3", "FT1", "1-1"))
        lines = (await ask_port("COM3", None, "@py"))["lines"]
    assert set(sent) <= set(QUESTIONS.values())
    keys = "".join(
        f"{key} = {json.dumps(value, ensure_ascii=False)}\n" for key, value in ASKED[driver].items()
    )
    text = f'{lines}\n[channels.x]\ninstrument = "NAME"\n{keys}'
    await asyncio.to_thread(Path("new.toml").write_text, text, "utf-8")
    spec = load_bench("new.toml", for_procedures=False).instruments["NAME"]
    assert (spec.driver, spec.address, spec.line) == (driver, "usb:FT1", own)
    assert spec.serial == (None if driver in ("servomex", "sartorius") else "SIMULATED")


def test_a_socket_is_asked_but_not_while_a_bench_has_it():
    from daq.acquisition._ports import claim_address

    async def main():
        async with on_a_panel(twins()) as (_, world), serve_on_tcp(world.ports["oven"]) as port:
            address = f"tcp://127.0.0.1:{port}"
            assert (await ask_port(address, None, "@py"))["driver"] == "fluke-1502a"
            with claim_address(address, address), pytest.raises(DaqError, match="in use"):
                await ask_port(address, None, "@py")

    Clock().run(main())


@pytest.mark.parametrize("bench", ["sbi", "langavant", "bomb"])
def test_the_trace_of_a_check_gives_the_same_readings_again(bench):
    report = daq.check(bench, simulate=True, trace="check.trace")
    again = daq.check(playback="check.trace")
    assert (again["channels"], again["faults"]) == (report["channels"], [])
    assert again["instruments"].keys() == report["instruments"].keys()


def test_the_trace_of_a_check_over_real_ports_is_played_back_after_they_are_gone():
    with served("sbi"):
        report = daq.check("served.toml", trace="check.trace")
    again = daq.check(playback="check.trace")
    assert (again["channels"], again["faults"]) == (report["channels"], report["faults"])


def readings_in(report, channel):
    return [r["value"] for r in report["readings"] if r["channel"] == channel and r["value"]]


def test_the_trace_of_a_log_has_its_faults_again():
    faults = ["garbage:logger@20+4", "unplug:flow_controller@30+5", "late:hygrometer@40"]
    daq.log("sbi", simulate=True, duration=90, faults=faults, trace="log.trace")
    again, data = daq.check(playback="log.trace"), daq.channels("last")
    for channel in ("t_duct_1", "propane", "humidity", "o2"):
        assert readings_in(again, channel) == [v for v in data[channel] if v and np.isfinite(v)]
    assert [f.partition(":")[0] for f in again["faults"]] == [
        "logger",
        "flow_controller",
        "hygrometer",
    ]


def test_a_trace_is_bounded_and_its_last_part_plays_alone(monkeypatch):
    monkeypatch.setattr(_trace, "LARGEST_BYTES", 100_000)
    daq.log("sbi", simulate=True, duration=600, trace="log.trace")
    sizes = [path.stat().st_size for path in Path().glob("log.trace*")]
    assert len(sizes) == 2 and max(sizes) < 105_000
    data = daq.channels("last")
    again = daq.check(playback="log.trace.1")
    assert again["faults"] == []
    for channel in ("t_duct_1", "humidity", "o2"):
        found, logged = readings_in(again, channel), data[channel].tolist()
        assert len(found) > 10 and any(logged[n : n + len(found)] == found for n in range(99, 200))


def test_a_driver_that_departs_from_its_trace_is_told():
    daq.check("sbi", simulate=True, trace="check.trace")
    again = daq.check(edited_bench(channels__t_duct_1__thermocouple="J"), playback="check.trace")
    assert re.search("logger: .*sends .*TC,J.* where the trace has .*TC,K", again["faults"][0])


def test_a_trace_overwrites_no_other_file_and_no_other_file_is_played():
    bench = edited_bench()
    with pytest.raises(InputError, match="is not a trace; give another name"):
        daq.check(bench, simulate=True, trace=bench)
    with pytest.raises(InputError, match="is not a trace of format"):
        daq.check(playback=bench)
    with pytest.raises(InputError, match="cannot be written"):
        daq.check(bench, simulate=True, trace="absent/check.trace")
