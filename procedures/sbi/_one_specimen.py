"""The test of one specimen."""

from collections.abc import Mapping

from procedures._declaration import Chart, Guide, Label, Procedure, Prompt, Quantity
from procedures.sbi import _bench as bench
from procedures.sbi import _criteria as criteria
from procedures.sbi import _flow_factors as flow_factors
from procedures.sbi._analysis import analyse
from procedures.sbi._checks import TITLES
from procedures.sbi._inputs import SbiInputs
from procedures.sbi._machine import SbiMachine
from procedures.sbi._model import MODEL_INPUTS
from procedures.sbi._observations import OBSERVATIONS, REVIEW
from procedures.sbi._signals import AGREEMENTS
from procedures.sbi._specimens import as_specimen
from procedures.sbi._timeline import STEP_S
from procedures.sbi.preliminary import PRELIMINARY


def _rays(limits: Mapping[str, float], scale: float) -> tuple[Guide, ...]:
    """A curve that stays under a class's line has a growth rate within that class."""
    return tuple(
        Guide(grade, "main_burner", ((0, 0), (1200, 1200 * most / scale)))
        for grade, most in limits.items()
    )


SBI = Procedure(
    name="sbi",
    title="Single Burning Item test",
    answers=("figra_02", "thr_600", "smogra", "tsp_600"),
    main_curves=("hrr_av", "spr_av"),
    method=bench.METHOD,
    inputs=SbiInputs,
    budget="sbi",
    budget_inputs=MODEL_INPUTS,
    needs_file=True,
    analyse=analyse,
    machine=SbiMachine,
    fixed_interval_s=STEP_S,
    checks=TITLES | flow_factors.TITLES,
    results=(
        *criteria.CLASSIFIED.values(),
        Quantity("hrr_burner", "kW", "Burner HRR", possible=(0, None)),
        Quantity("main_burner_smoke", "m²/s", "Main burner's smoke", possible=(0, None)),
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
        Chart("Heat", ("hrr_total", "hrr"), _rays(criteria.MOST_FIGRA_W_PER_S, 1e3)),
        Chart("Smoke", ("spr_total", "spr"), _rays(criteria.MOST_SMOGRA_M2_PER_S2, 1e4)),
    ),
    channels=bench.CHANNELS,
    agreements=AGREEMENTS,
    labels=(
        Label("product", "", ("Product name", "Product")),
        Label("main_burner_smoke_m2_per_s", "m²/s", ("Main burner smoke",)),
        *bench.LABELS,
    ),
    outputs=bench.OUTPUTS,
    prompts=(
        Prompt("ready", "Confirm that the specimen is mounted and the test room is clear."),
        REVIEW,
    ),
    observations=(*OBSERVATIONS, bench.BURNING_ENDED, bench.STOP),
    uses=tuple(procedure.gives for procedure in PRELIMINARY if procedure.gives),
    series="sbi-series",
    as_specimen=as_specimen,
)
