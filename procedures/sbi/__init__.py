"""The Single Burning Item test (EN 13823), after LNEC report 57/2008."""

from procedures._declaration import Chart, Guide, Label, Observation, Procedure, Prompt, Quantity
from procedures.sbi import _bench as bench
from procedures.sbi import _classes, _specimens
from procedures.sbi._analysis import CLASSIFIED, analyse
from procedures.sbi._checks import TITLES
from procedures.sbi._inputs import SbiInputs
from procedures.sbi._machine import SbiMachine
from procedures.sbi._model import MODEL_INPUTS
from procedures.sbi._timeline import STEP_S
from procedures.sbi.preliminary import PRELIMINARY


def _ray(grade: str, rate_per_s: float) -> Guide:
    """A curve that stays under this line has a growth rate within the class."""
    return Guide(grade, "main_burner", ((0, 0), (1200, 1200 * rate_per_s)))


SBI = Procedure(
    name="sbi",
    title="Single Burning Item test",
    method=bench.METHOD,
    inputs=SbiInputs,
    budget="sbi",
    budget_inputs=MODEL_INPUTS,
    needs_file=True,
    analyse=analyse,
    machine=SbiMachine,
    fixed_interval_s=STEP_S,
    checks=TITLES,
    results=(
        Quantity("figra_02", "W/s", "FIGRA 0.2 MJ"),
        Quantity("figra_04", "W/s", "FIGRA 0.4 MJ"),
        Quantity("thr_600", "MJ", "THR 600 s"),
        Quantity("smogra", "m²/s²", "SMOGRA"),
        Quantity("tsp_600", "m²", "TSP 600 s"),
        Quantity("hrr_burner", "kW", "Burner HRR"),
        bench.KT,
    ),
    live=(
        *bench.LIVE,
        Quantity("spr_total", "m²/s", "Total SPR"),
        Quantity("hrr", "kW", "Specimen HRR", (None, 350)),
        Quantity("spr", "m²/s", "Specimen SPR"),
        Quantity("thr", "MJ", "THR so far"),
        Quantity("figra", "W/s", "FIGRA so far"),
    ),
    charts=(
        Chart(
            "Heat",
            ("hrr_total", "hrr"),
            (_ray("B", 120e-3), _ray("C", 250e-3), _ray("D", 750e-3)),
        ),
        Chart("Smoke", ("spr_total", "spr"), (_ray("s1", 30e-4), _ray("s2", 180e-4))),
    ),
    channels=bench.CHANNELS,
    labels=(Label("product", "", ("Product name", "Product")), *bench.LABELS),
    outputs=bench.OUTPUTS,
    prompts=(Prompt("ready", "Confirm that the specimen is mounted and the test room is clear."),),
    observations=(
        Observation("droplets", "burning droplets", "d"),
        Observation("lasting_droplets", "droplets burning over 10 s", "l"),
        Observation("flame_spread", "flame at the edge", "f"),
        bench.BURNING_ENDED,
        bench.STOP,
    ),
    uses=tuple(procedure.gives for procedure in PRELIMINARY if procedure.gives),
    series="sbi-series",
    as_specimen=_specimens.as_specimen,
)

SBI_SERIES = Procedure(
    name="sbi-series",
    title="Single Burning Item series",
    method="EN 13823, EN 13501-1",
    inputs=_specimens.SeriesInputs,
    budget="sbi",
    budget_inputs=MODEL_INPUTS,
    analyse=_classes.analyse,
    results=tuple(result for result in SBI.results if result.name in CLASSIFIED),
)

SBI_PROCEDURES = (SBI, SBI_SERIES, *PRELIMINARY)

__all__ = ["SBI", "SBI_PROCEDURES", "SBI_SERIES", "SbiInputs", "SbiMachine", "analyse"]
