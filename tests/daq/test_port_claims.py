"""A port is claimed for the whole computer, however its address is spelt."""

from pathlib import Path

import pytest

import daq
from daq.acquisition._ports import claim_ports
from daq.bench import load_bench
from tests.servers import free_port
from tests.support import posix_only


def bench_at(*addresses):
    tables = (
        f'[instruments.n{n}]\ndriver = "rotronic"\naddress = "{address}"\n'
        f'[channels.n{n}]\ninstrument = "n{n}"\nquantity = "humidity"\nunit = "%"\n'
        for n, address in enumerate(addresses)
    )
    Path("bench.toml").write_text("".join(tables), encoding="utf-8")
    return load_bench("bench.toml", for_procedures=False)


def is_refused(*addresses):
    try:
        with claim_ports(bench_at(*addresses)):
            return False
    except daq.DaqError as error:
        assert "in use by another daq" in str(error)
        return True


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("tcp://127.0.0.1:{}", "tcp://LOCALHOST:{}"),
        ("tcp://localhost:{}", "TCPIP0::127.0.0.1::{}::SOCKET"),
        ("TCPIP::localhost::inst{}::INSTR", "TCPIP0::127.0.0.1::INST{}::INSTR"),
        ("com{}", "ASRL{}::INSTR"),
        ("GPIB{}::9", "GPIB{}::9::INSTR"),
    ],
)
def test_two_spellings_are_one_port(one, other, monkeypatch):
    number = free_port()
    with claim_ports(bench_at(one.format(number))):
        monkeypatch.setenv("DAQ_HOME", "other")
        assert is_refused(other.format(number))
        assert not is_refused(other.format(free_port()))
    assert not is_refused(other.format(number))


def test_a_refusal_leaves_no_port_claimed():
    busy, idle = (f"tcp://127.0.0.1:{free_port()}" for _ in range(2))
    with claim_ports(bench_at(busy)):
        assert is_refused(idle, busy) and not is_refused(idle)


@posix_only
def test_a_link_and_its_device_are_one_port_even_once_the_link_has_moved():
    link, device, new_device = (Path(name).resolve() for name in ("by-id", "ttyUSB0", "ttyUSB1"))
    link.symlink_to(device)
    with claim_ports(bench_at(link)):
        assert is_refused(device)
        link.unlink()
        link.symlink_to(new_device)
        assert is_refused(link)
