"""A stored run's scans as NumPy arrays."""

import math
from array import array
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from daq.store import Store
from daq.stretches import Stretch, find_stretch


@dataclass(frozen=True, eq=False)
class Channels(Mapping[str, NDArray[np.float64]]):
    """By the bench's names and in its `units`. NaN stands for a reading that is not good."""

    time_s: NDArray[np.float64]
    utc: NDArray[np.datetime64]
    units: dict[str, str]
    simulated: bool
    _columns: dict[str, NDArray[np.float64]]

    def __getitem__(self, name: str) -> NDArray[np.float64]:
        return self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)


def read_channels(store: Store, run: str, stretch: Stretch | None = None) -> Channels:
    header = store.first(run).data
    time_s, utc_us, values = array("d"), array("q"), array("d")
    stretch = stretch or find_stretch(store, run)
    for entry in stretch.scans(store, "Reading scans") if stretch else ():
        time_s.append(entry.time_s)
        utc_us.append(entry.utc_us)
        values.extend([math.nan if value is None else value for value in entry.data["values"]])
    units = header["channels"]
    columns = np.array(values).reshape(-1, len(units)).T
    return Channels(
        np.array(time_s),
        np.array(utc_us).astype("datetime64[us]"),
        units,
        header["simulated"],
        dict(zip(units, columns, strict=True)),
    )
