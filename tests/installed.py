"""Run by the Python of an environment that has only the wheel, outside the checkout."""

import json
import subprocess
import sys
import urllib.request
from pathlib import Path

DAQ = str(Path(sys.executable).with_name("daq"))


def daq(*arguments):
    return subprocess.run([DAQ, *arguments], check=True, stdout=subprocess.PIPE, text=True).stdout


assert json.loads(daq("demo", "--json", "--trials", "1000"))["valid"]
daq("report", "last", "-o", "report.pdf", "--language", "pt")
assert Path("report.pdf").read_bytes().startswith(b"%PDF")
daq("validate")
assert list(Path(sys.prefix).rglob("daq/store/migrations/versions/*.py"))

command = [DAQ, "serve", "--bench", "bomb", "--simulate", "--port", "0"]
with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as service:
    try:
        address = next(
            word for line in service.stdout for word in line.split() if "http://" in word
        )
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(address) as page:
            assert b"calorbench" in page.read()
    finally:
        service.terminate()
print("The installed wheel works.")
