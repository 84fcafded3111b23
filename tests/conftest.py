import asyncio
import gc
import os
import sys
from pathlib import Path

# Each core has a worker already, and the idle threads of OpenBLAS would spin on it.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import pytest
from hypothesis import HealthCheck, settings

from daq.clock import Clock
from daq.simulation import LocalWorld
from tests.support import skip_outside_ci

# Hundreds of processes are started, and without cached bytecode each compiles all that it imports.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
sys.dont_write_bytecode = False

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

_LONGEST = "test_after_each_mishap_in_a_burn_the_valve_is_shut_in_time"


def pytest_xdist_auto_num_workers():
    """The tests of real processes wait in real time, and leave their core to another worker."""
    return min(os.cpu_count() or 1, 6) + 3


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: item.name != _LONGEST)
    # All that is loaded by now stays, so the collector need not go through it again and again.
    gc.freeze()


@pytest.fixture(autouse=True)
def own_home(tmp_path, monkeypatch):
    """No test touches the user's database or folder."""
    monkeypatch.setenv("DAQ_HOME", str(tmp_path / "home"))
    for name in ("DAQ_DB", "DAQ_NOTIFY_URLS"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def no_leaked_tasks(monkeypatch):
    run = Clock.run
    leaked = []

    async def watched(main):
        try:
            return await main
        finally:
            leaked.extend(asyncio.all_tasks() - {asyncio.current_task()})

    monkeypatch.setattr(Clock, "run", lambda clock, main: run(clock, watched(main)))
    yield
    assert not leaked


@pytest.fixture(scope="session")
def reference_data():
    folder = os.environ.get("DAQ_REFERENCE_DATA")
    if not folder or not Path(folder).is_dir():
        skip_outside_ci("set DAQ_REFERENCE_DATA to the folder of third-party reference files")
    return Path(folder)


@pytest.fixture
def worlds(monkeypatch):
    """Every simulated world that the test's runs create, to look into and to break."""
    made = []
    create = LocalWorld.__init__

    def recording(world, *args, **kwargs):
        create(world, *args, **kwargs)
        made.append(world)

    monkeypatch.setattr(LocalWorld, "__init__", recording)
    return made
