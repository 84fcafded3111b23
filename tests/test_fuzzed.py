"""What fuzzing has found."""

import pytest

from tests.fuzz import TARGETS


@pytest.mark.parametrize(
    ("name", "data"),
    [
        ("thermogram", b"  [step] :\n"),
        (
            "logger-export",
            b"Scan,Time,101 (C)\n1,26/03/2023 126666666666666666666666:03:09:402,21.1\n",
        ),
        ("recording", b"time,bucket\n99999999999999:00:00,23\n0:00:01,23\n"),
    ],
)
def test_it_is_refused_by_the_files_name(name, data):
    assert TARGETS[name][0](data).startswith("given")


@pytest.mark.parametrize("name", sorted(TARGETS.keys() - {"frames"}))
def test_the_fuzzer_starts_from_a_file_that_is_read(name):
    target, *seeds = TARGETS[name]
    assert any(target(seed.encode()) is None for seed in seeds)
