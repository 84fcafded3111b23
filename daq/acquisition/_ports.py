"""Claims on instruments' ports, which hold for every user and data folder of the computer.

A claim is a name that the system frees when its holder dies. Where it can be, it is no file, so
that neither a full disk nor a cleaner of temporary files can touch it.
"""

import errno
import hashlib
import ipaddress
import os
import re
import socket
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from pathlib import Path

from daq.bench import Bench
from daq.errors import DaqError

_POLL_S = 0.05
_PATIENCE_S = 0.5
# A guardian needs a few seconds to try an instrument that does not answer, and to leave its record.
_GUARDIAN_PATIENCE_S = 30.0
_ON_A_NETWORK = re.compile(r"(tcp://|tcpip\d*::)\[?(.+?)\]?(:\d+|::[a-z].*)")


def port_names(bench: Bench) -> dict[str, list[str]]:
    """For each instrument, the names of its port. Two spellings of one port share a name."""
    return {
        name: sorted(_names(spec.address, spec.transport().port))
        for name, spec in bench.instruments.items()
    }


@contextmanager
def claim_ports(bench: Bench) -> Iterator[dict[str, list[str]]]:
    """All of them, or DaqError. A guardian that is at work on one is waited for."""
    names, claimed = port_names(bench), set[str]()
    with ExitStack() as stack:
        for instrument, own in names.items():
            wanted = sorted(set(own) - claimed)
            with claim(turn_at(wanted), _GUARDIAN_PATIENCE_S):
                pass
            if not stack.enter_context(claim(wanted, _PATIENCE_S)):
                raise DaqError(
                    f"{instrument} at {bench.instruments[instrument].address} is in use by "
                    "another daq on this computer; let that one finish"
                )
            claimed.update(wanted)
        yield names


@contextmanager
def claim_address(address: str, port: str) -> Iterator[None]:
    """For a port that is in no bench. Raises DaqError."""
    names = _names(address, port)
    with claim([*names, *turn_at(names)], _PATIENCE_S) as is_free:
        if not is_free:
            raise DaqError(f"{address} is in use by another daq on this computer; let that finish")
        yield


def turn_at(names: Iterable[str]) -> list[str]:
    """What a guardian claims in order to come first at these ports."""
    return [f"guardian at {name}" for name in names]


@contextmanager
def claim(names: Iterable[str], patience_s: float) -> Iterator[bool]:
    """Yields whether it has all the names."""
    deadline = time.monotonic() + patience_s
    with ExitStack() as stack:
        for name in sorted(set(names)):
            key = f"calorbench-{hashlib.sha256(name.encode()).hexdigest()[:24]}"
            while (release := _take(key)) is None and time.monotonic() < deadline:
                time.sleep(_POLL_S)
            if release is None:
                stack.close()
                yield False
                return
            stack.callback(release)
        yield True


def _names(address: str, port: str) -> set[str]:
    if port.startswith("/dev/pts/"):
        # The number of a pseudo-terminal goes to a new one as soon as it is closed.
        with suppress(OSError):
            port += f" of {Path(port).stat().st_ctime_ns}"
    if port.startswith("/"):
        # A link such as /dev/serial/by-id/... stays when its adapter gets another device name.
        return {port, *([address] if Path(address).is_symlink() else [])}
    if (match := _ON_A_NETWORK.fullmatch(port.casefold())) is None:
        return {port.casefold()}
    hosts = {match[2].rstrip(".")}
    with suppress(OSError, ValueError):
        for *_, found in socket.getaddrinfo(match[2], None):
            number = ipaddress.ip_address(found[0])
            hosts.add(str(getattr(number, "ipv4_mapped", None) or number))
    return {f"{host} {match[3]}" for host in hosts}


def _take(key: str) -> Callable[[], object] | None:
    """Returns what releases it, or None while another has it."""
    if sys.platform == "win32":
        import ctypes

        kernel = ctypes.WinDLL("kernel32", use_last_error=True)
        kernel.CreateMutexW.restype = ctypes.c_void_p
        ctypes.set_last_error(0)
        handle = kernel.CreateMutexW(None, False, f"Global\\{key}")
        existed = ctypes.get_last_error() == 183  # ERROR_ALREADY_EXISTS
        if not handle:  # Access to that of another user is denied.
            return None
        release = partial(kernel.CloseHandle, ctypes.c_void_p(handle))
        if existed:
            release()
        return None if existed else release
    elif sys.platform == "linux":  # noqa: RET505 (mypy follows a platform only by branches)
        holder = socket.socket(socket.AF_UNIX)
        try:
            # The leading NUL makes it a name in the kernel. Nothing can connect to it.
            holder.bind(f"\0{key}")
        except OSError as error:
            holder.close()
            if error.errno != errno.EADDRINUSE:
                raise DaqError(f"this system does not let a port be claimed: {error}") from None
            return None
        return holder.close
    else:
        import fcntl

        descriptor = os.open(f"/tmp/{key}.lock", os.O_RDONLY | os.O_CREAT, 0o444)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            os.close(descriptor)
            return None
        return partial(os.close, descriptor)
