"""Targets for a fuzzer: any bytes must give a value or a worded error.

With atheris installed: python -m tests.fuzz TARGET SECONDS. What it finds goes into test_fuzzed.py.
"""

import os
import sys
import tempfile
import warnings
from contextlib import chdir, nullcontext, suppress
from pathlib import Path

if __name__ == "__main__":
    import atheris

    instrumented = atheris.instrument_imports(include=["daq", "drivers", "procedures"])
else:
    instrumented = nullcontext()

with instrumented:
    from daq import InputError, places
    from daq.api.analysing import analyse
    from daq.bench import load_bench
    from daq.exchange.archive import read_lines
    from daq.files.benchlink import ImportOptions, read_benchlink
    from drivers import FrameError, _modbus, _propar, mettler_toledo, rotronic, sartorius, servomex
    from drivers.agilent_34970a import decode_sweep
    from tests import thermograms


def propar(data):
    body = _propar.decode(_propar.cut_binary_frame(bytearray(data)) or data).body
    for kind in ("byte", "word", "float", "text"):
        with suppress(FrameError, _propar.Refusal):
            _propar.value_in(body, _propar.Parameter(1, 0, kind), 0)
    with suppress(_propar.Refusal):
        _propar.acknowledged(body)


def modbus(data):
    for framing, frame in (("ascii", data), ("rtu", data + _modbus.crc(data))):
        if reply := _modbus.cut_reply(framing, 30, bytearray(frame)):
            _modbus.data_of(reply, 4, 1)


def frames(data):
    """Checksums are made right, or the fuzzer would never get past them."""
    for decode in (
        lambda: servomex.decode_frame(b" %s%04X;" % (data, sum(data) % 65536)),
        lambda: rotronic.decode_reply(data + bytes([sum(data) % 64 + 32])),
        lambda: decode_sweep(data.decode("latin-1")),
        lambda: sartorius.decode_line(data),
        lambda: mettler_toledo.decode_weight(b"S", data),
        lambda: propar(data),
        lambda: modbus(data),
    ):
        with suppress(FrameError):
            decode()


def from_file(read):
    """The target returns the refusal, if there is one."""

    def target(data):
        Path("given").write_bytes(data)
        try:
            read("given")
        except InputError as error:
            return str(error)
        return None

    return target


def recording(path):
    """Through the analysis too, which must cope with whatever the reader lets by."""
    calorimeter = {"a_j_per_h_k": 78, "b_j_per_h_k2": 0.4, "heat_capacity_j_per_k": 400, "box_g": 9}
    with suppress(InputError):
        analyse("langavant", path, settings=calorimeter, trials=100)
    analyse("bomb", path, trials=100)


def typed(path):
    for procedure in ("bomb-series", "langavant-calibration"):
        with suppress(InputError):
            analyse(procedure, inputs=path, trials=100)
    analyse("bomb", inputs=path, trials=100)


def logger_export(path):
    with suppress(InputError):
        list(read_lines(Path(path).read_bytes().splitlines(), path))
    read_benchlink(path, ImportOptions())


def shortened(text):
    lines = text.splitlines()
    return "\n".join(lines[:14] + lines[100:220:8] + lines[-5:])


PLATEAU = "{{test_c={},reference_c=20,voltage_v={},resistance_ohm=2074}}"
TARGETS = {
    "frames": (
        frames,
        "06-10-20;02:54:12;  ;S1S1S1S1;01;I1;Oxygen;20.376; % ;    ;  ; ; ;",
        "{F00rdd 001; 42.47;%rh;000;+; 23.31;C;000;-;nc;---.- ;C;000; ;001;V1;006;Clip ;000;",
        "+2.61950000E+01 C,101,+1.00000000E+00 VDC,102",
        "N     +   123.56 g  ",
        "S S     100.00 g",
        ":06800201203E80",
        "\x10\x02\x01\x03\x05\x02\x01\x20\x3e\x10\x10\x10\x03",
        "\x1e\x04\x02ab",
    ),
    "recording": (
        from_file(recording),
        "time (h),test (°C),reference\n0,20,20\n0.5,21.5,20\n1,23,20.1\n",
        "Date;Time;Test (K);Ref (K)\n13/06/2023;23:59:00;293,2;293\n14/06/2023;00:09:00;294;293\n",
        "time (s),bucket\n"
        + "".join(f"{30 * n},{23 + 2 * (n > 5) - n / 999:.3f}\n" for n in range(14)),
    ),
    "thermogram": (
        from_file(lambda path: analyse("dsc", path, settings=thermograms.LIMITS, trials=100)),
        *(
            shortened(getattr(thermograms, maker)())
            for maker in ("mettler", "setaram", "universal_analysis", "trios")
        ),
    ),
    "logger-export": (
        from_file(logger_export),
        "Name:,Data 3/6/2023 12:03:09\nScan,Time,101 <A> (C),Alarm 101\n"
        "1,6/03/2023 12:03:09:402,21.1,0\n2,6/03/2023 12:03:12:385,-9.9E+37,0\n",
        '{"run":"a","seq":0,"kind":"scan","time_s":0.0,"utc_us":0,"body":"{}","hash":"00"}',
    ),
    "bench": (
        from_file(load_bench),
        *(
            "\n".join(line for line in path.read_text("utf-8").splitlines() if line[:1] != "#")
            for path in places.shipped("benches").values()
        ),
    ),
    "inputs": (
        from_file(typed),
        "sample_g = 0.5\ntemperature_rise_k = 1.345\nbenzoic_acid_g = '0,49'\nacid_j = 4e1\n",
        "specimen = [" + 3 * "{sample_g=0.5,pcs_mj_per_kg=1.5}," + "]",
        f"plateau = [{','.join(map(PLATEAU.format, (30, 44, 57), (22, 35, 45)))}]",
    ),
}

if __name__ == "__main__":
    target, *seeds = TARGETS[sys.argv[1]]
    options = [f"-max_total_time={sys.argv[2]}", f"-artifact_prefix={Path.cwd()}{os.sep}"]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        warnings.simplefilter("error")
        Path("corpus").mkdir()
        for number, seed in enumerate(seeds):
            Path("corpus", str(number)).write_bytes(seed.encode())
        atheris.Setup([sys.argv[0], "corpus", "-timeout=30", *options, *sys.argv[3:]], target)
        atheris.Fuzz()
