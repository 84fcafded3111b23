"""Every limit that a product is classed by, and the settings of those that are unconfirmed."""

from collections.abc import Mapping
from typing import Literal, NamedTuple

from pydantic import Field

from procedures._declaration import Inputs

Figra = Literal["figra_02", "figra_04"]
Place = Literal["substantial", "outer", "inner"]


class SbiRules(Inputs):
    pipe_insulation: bool = Field(False, description="judge by the classes for linear products")
    figra_for_b: Figra = Field("figra_02", description="and A2")
    figra_for_c_and_d: Figra = Field("figra_04", description="of a flat product")
    drop_extremes: bool = Field(True, description="of five, drop the highest and lowest [U]")
    clear_one_failure: bool = Field(
        True, description="two more clean tests clear droplets or flame spread on one [U]"
    )
    figra_for_dl: Figra = Field("figra_02", description="of pipe insulation [U]")
    dl_figra_w_per_s: float = Field(2100, gt=0, description="limit for pipe insulation [U]")
    dl_thr_mj: float = Field(100, gt=0, description="limit for pipe insulation [U]")
    pipe_s1_smogra_m2_per_s2: float = Field(105, gt=0, description="limit [U]")
    pipe_s1_tsp_m2: float = Field(250, gt=0, description="limit [U]")
    pipe_s2_smogra_m2_per_s2: float = Field(580, gt=0, description="limit [U]")
    pipe_s2_tsp_m2: float = Field(1600, gt=0, description="limit [U]")


class PcsRules(Inputs):
    range_mj_per_kg: float = Field(0.2, gt=0, description="range of three, up to 3.2 MJ/kg [U]")
    range_pct: float = Field(5, gt=0, description="the same, up to 20 MJ/kg [U]")
    range_high_pct: float = Field(10, gt=0, description="the same, above that [U]")
    range_mj_per_m2: float = Field(0.1, ge=0, description="or else this, in a thin layer [U]")
    range_up_to_mj_per_m2: float = Field(4.1, ge=0, description="whose heat is at most this [U]")
    negative_as_zero: bool = Field(True, description="a layer's negative PCS counts as 0 [U]")
    metal_mj_per_kg: float = Field(0, ge=0, description="what a metal layer counts as [U]")
    joined_as_substantial: bool = Field(
        True, description="adjacent thin layers that reach 1 kg/m² or 1 mm are substantial [U]"
    )


class Grade(NamedTuple):
    """An SBI class. A result or a limit that is a setting stands here by that setting's name."""

    name: str
    most: Mapping[str, float | str]
    bars_flame_spread: bool = False

    def limits(self, rules: SbiRules) -> dict[str, float]:
        """The most that each result may be."""
        return {
            getattr(rules, on, on): getattr(rules, most) if isinstance(most, str) else most
            for on, most in self.most.items()
        }


class Grades(NamedTuple):
    """The best comes first."""

    fire: tuple[Grade, ...]
    smoke: tuple[Grade, ...]


# EN 13501-1, tables 1 and 3. A2 has the SBI criteria of B, and A2L those of BL.
FLAT = Grades(
    fire=(
        Grade("B", {"figra_for_b": 120, "thr_600": 7.5}, bars_flame_spread=True),
        Grade("C", {"figra_for_c_and_d": 250, "thr_600": 15}, bars_flame_spread=True),
        Grade("D", {"figra_for_c_and_d": 750}),
    ),
    smoke=(
        Grade("s1", {"smogra": 30, "tsp_600": 50}),
        Grade("s2", {"smogra": 180, "tsp_600": 200}),
    ),
)
PIPE = Grades(
    fire=(
        Grade("BL", {"figra_02": 270, "thr_600": 7.5}, bars_flame_spread=True),
        Grade("CL", {"figra_02": 460, "thr_600": 15}, bars_flame_spread=True),
        Grade("DL", {"figra_for_dl": "dl_figra_w_per_s", "thr_600": "dl_thr_mj"}),
    ),
    smoke=(
        Grade("s1", {"smogra": "pipe_s1_smogra_m2_per_s2", "tsp_600": "pipe_s1_tsp_m2"}),
        Grade("s2", {"smogra": "pipe_s2_smogra_m2_per_s2", "tsp_600": "pipe_s2_tsp_m2"}),
    ),
)
DROPLETS_BARRED = {"d0": ("brief", "lasting"), "d1": ("lasting",)}

A1_SECOND_ROUTE = "A1 (second route)"
SBI_FOR_A1 = Grade(A1_SECOND_ROUTE, {"figra_02": 20, "thr_600": 4.0}, bars_flame_spread=True)
"""With s1 and d0, these let a thin outer layer be judged per area."""

SUBSTANTIAL_KG_PER_M2, SUBSTANTIAL_MM = 1.0, 1.0
PCS_LIMITS: dict[str, dict[Place, tuple[float, str]]] = {
    "A1": {"substantial": (2.0, "MJ/kg"), "outer": (2.0, "MJ/kg"), "inner": (1.4, "MJ/m²")},
    A1_SECOND_ROUTE: {"outer": (2.0, "MJ/m²")},
    "A2": {"substantial": (3.0, "MJ/kg"), "outer": (4.0, "MJ/m²"), "inner": (4.0, "MJ/m²")},
}
"""The whole product has the limit of a substantial layer. The second route replaces one of A1's."""

HEAT_OF_HYDRATION_J_PER_G = {"low heat": 270.0, "very low heat": 220.0}
"""At 41 h, by EN 197-1 and EN 14216."""
