"""How the SBI's channels behave when they are sound."""

from procedures.sbi._inputs import BURNER_OFF_MG_PER_S, THERMOCOUPLES
from procedures.screen import Agreement, Signal

_BRIDGE_S = 15
# The two analysers' delays may differ by this much.
_GAS_LAG_S = 27
_BURNER_ON = ("propane", BURNER_OFF_MG_PER_S)

SIGNALS = {
    **{
        name: Signal(
            swing=50,
            bridge_s=_BRIDGE_S,
            jump=3,
            jumps_with=tuple(other for other in THERMOCOUPLES if other != name),
            jump_ratio=3,
            lag_s=3,
        )
        for name in THERMOCOUPLES
    },
    "t_ambient": Signal(swing=5, bridge_s=60, jump=2),
    "dp": Signal(
        swing=20,
        bridge_s=_BRIDGE_S,
        jump=4,
        jumps_with=THERMOCOUPLES,
        jump_ratio=0.35,
        lag_s=6,
        moves_with=("t_duct_1", 0),
    ),
    "o2": Signal(
        swing=0.01,
        bridge_s=_BRIDGE_S,
        jump=1e-4,
        response_s=6,
        jumps_with=("co2",),
        jump_ratio=4,
        lag_s=_GAS_LAG_S,
        moves_with=("co2", 2e-4),
        must_follow=5e-4,
    ),
    "co2": Signal(
        swing=0.006,
        bridge_s=_BRIDGE_S,
        jump=1.5e-4,
        response_s=6,
        jumps_with=("o2",),
        jump_ratio=2,
        lag_s=_GAS_LAG_S,
        moves_with=("o2", 4e-4),
        must_follow=8e-4,
    ),
    "light": Signal(
        swing=30,
        bridge_s=_BRIDGE_S,
        jump=0.25,
        jumps_with=THERMOCOUPLES,
        jump_ratio=0.5,
        lag_s=12,
        moves_with=("t_duct_1", 15),
    ),
    # It jumps whenever a valve moves, and its own check holds it to the setpoint.
    "propane": Signal(swing=20, bridge_s=60, may_rest=True),
    "pressure": Signal(swing=500, bridge_s=300, jump=500, may_rest=True),
    "humidity": Signal(swing=5, bridge_s=300, jump=5, may_rest=True),
}

AGREEMENTS = (
    # Propane gives 0.6 CO2 for each O2, and it is part of every fire. Carbonates give more.
    Agreement(
        channel="co2",
        other="o2",
        ratios=(-2, -0.42),
        margin=1e-4,
        lag_s=_GAS_LAG_S + 3,
        while_above=_BURNER_ON,
    ),
    # With all the heat in the exhaust, it would warm by 15 600 K for each mol/mol of O2.
    Agreement(
        channel="o2",
        other="t_duct",
        median_of=THERMOCOUPLES,
        ratios=(-1 / 2500, -1 / 40_000),
        margin=3e-4,
        lag_s=75,
        while_above=_BURNER_ON,
    ),
)
