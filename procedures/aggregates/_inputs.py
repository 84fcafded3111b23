"""What can be typed in or set for the aggregate tests. A live run measures what is not typed."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from procedures._declaration import MEASURED, Inputs

FINES_MM = 0.063
HEAVIEST_G = 200_000
MOST_SIEVES = 40


def _require_part_of(whole: str, part_g: float | None, info: ValidationInfo) -> float | None:
    whole_g = info.data.get(whole)
    if part_g is not None and whole_g is not None and part_g > whole_g:
        raise ValueError(
            f"{part_g:g} g is more than {whole}, {whole_g:g} g, of which it is a part; check both"
        )
    return part_g


def _require_part_of_portion(part_g: float | None, info: ValidationInfo) -> float | None:
    for whole in ("washed_mass_g", "dry_mass_g", "moist_mass_g"):
        _require_part_of(whole, part_g, info)
    return part_g


def _require_coarsest_first(apertures_mm: list[float]) -> None:
    for above, below in pairwise(apertures_mm):
        if below >= above:
            raise ValueError(
                f"the {below:g} mm sieve comes after the {above:g} mm one; "
                "list each sieve once, from the coarsest to the finest"
            )


class Correction(Inputs):
    entry: str
    was: str
    reason: str


class Guided(Inputs):
    product: str = Field("", description="what is tested")
    drying_s: float = Field(3600, ge=3600, description="in the oven between two weighings")
    constant_mass_pct: float = Field(0.1, gt=0, le=1, description="two weighings differ by less")
    settling_limit_s: float = Field(120, gt=0, description="longest wait for the balance")
    correction: tuple[Correction, ...] = Field(
        (), description="filled in by a live run", **MEASURED
    )


class Summed(Guided):
    size_mm: float | None = Field(None, gt=0, le=90, description="D, the aggregate's upper size")
    mass_loss_pct: float = Field(1, gt=0, description="between the parts and their whole [U]")
    sums: Literal["exact", "bound"] = Field(
        "exact", description="bound: a sum of n readings has n times the largest u"
    )


class Sieve(Inputs):
    aperture_mm: float = Field(gt=0, le=125)
    retained_g: float = Field(ge=0, le=HEAVIEST_G)


class SievingInputs(Summed):
    washing: bool = Field(True, description="false for dry sieving")
    dry_mass_g: float | None = Field(
        None, ge=1, le=HEAVIEST_G, description="the dried test portion, m1; a live run can weigh it"
    )
    companion: bool = Field(
        False, description="the portion must not be dried, so a companion gives its moisture"
    )
    moist_mass_g: float | None = Field(
        None, ge=1, le=HEAVIEST_G, description="the undried test portion, in place of dry_mass_g"
    )
    companion_moist_g: float | None = Field(None, ge=1, le=HEAVIEST_G, description="its companion")
    companion_dry_g: float | None = Field(None, ge=1, description="the same, dried")
    washed_mass_g: float | None = Field(
        None, ge=1, description="dried after washing, m2; a live run can weigh it"
    )
    sieve: tuple[Sieve, ...] = Field(
        (),
        max_length=MOST_SIEVES,
        description="aperture_mm and retained_g, coarsest first",
        **MEASURED,
    )
    pan_g: float | None = Field(
        None, ge=0, description="P, what passed the finest sieve", **MEASURED
    )
    apertures_mm: tuple[float, ...] = Field(
        (125, 63, 31.5, 16, 8, 4, 2, 1, 0.5, 0.25, 0.125, FINES_MM),
        min_length=1,
        max_length=MOST_SIEVES,
        description="a live run uses these, from the first above D",
    )
    budget_sieves_mm: tuple[float, ...] | None = Field(
        None, description="sieves whose budgets are shown; else the one that holds most"
    )
    size_passing_pct: float = Field(
        90, ge=50, le=100, description="with no size_mm, D is the finest sieve to pass this [U]"
    )
    precision_from_pct: float = Field(
        25, gt=0, le=50, description="nearer to 0 or 100 %, a sieve's precision lines shrink [U]"
    )

    @property
    def has_companion(self) -> bool:
        masses_g = self.moist_mass_g, self.companion_moist_g, self.companion_dry_g
        return self.companion or any(masses_g)

    @field_validator("companion", "moist_mass_g", "companion_moist_g", "companion_dry_g")
    @classmethod
    def _is_not_dried(cls, value: float | None, info: ValidationInfo) -> float | None:
        if value and info.data.get("dry_mass_g"):
            raise ValueError("give dry_mass_g, or the moist mass and its companion, and not both")
        if info.field_name == "companion_dry_g":
            _require_part_of("companion_moist_g", value, info)
        return value

    @field_validator("washed_mass_g", "pan_g")
    @classmethod
    def _is_a_part(cls, mass_g: float | None, info: ValidationInfo) -> float | None:
        if info.field_name == "washed_mass_g" and mass_g and info.data.get("washing") is False:
            raise ValueError("leave it out where washing is false")
        return _require_part_of_portion(mass_g, info)

    @field_validator("sieve")
    @classmethod
    def _is_a_column(cls, sieves: tuple[Sieve, ...], info: ValidationInfo) -> tuple[Sieve, ...]:
        _require_coarsest_first([sieve.aperture_mm for sieve in sieves])
        for sieve in sieves:
            try:
                _require_part_of_portion(sieve.retained_g, info)
            except ValueError as error:
                raise ValueError(f"on the {sieve.aperture_mm:g} mm sieve, {error}") from None
        return sieves

    @field_validator("apertures_mm")
    @classmethod
    def _are_in_order(cls, apertures_mm: tuple[float, ...]) -> tuple[float, ...]:
        _require_coarsest_first(list(apertures_mm))
        if not 0 < apertures_mm[-1] <= apertures_mm[0] <= 125:
            raise ValueError("each must be above 0 and at most 125 mm")
        return apertures_mm


class Fraction(Inputs):
    upper_mm: float | None = Field(None, gt=4, le=63)
    lower_mm: float | None = Field(None, ge=4, lt=63)
    mass_g: float | None = Field(None, ge=0, le=HEAVIEST_G, description="before any reduction")
    tested_g: float | None = Field(None, gt=0, le=HEAVIEST_G)
    non_cubical_g: float | None = Field(None, ge=0)
    particles: int | None = Field(None, gt=0, description="tested, where it was reduced")

    @field_validator("tested_g", "non_cubical_g")
    @classmethod
    def _is_a_part(cls, mass_g: float | None, info: ValidationInfo) -> float | None:
        _require_part_of("tested_g", mass_g, info)
        return _require_part_of("mass_g", mass_g, info)

    @model_validator(mode="after")
    def _is_a_fraction(self) -> Self:
        if self.mass_g is None and self.tested_g is None:
            raise ValueError("give mass_g, and tested_g too if it was reduced")
        lower, upper = self.lower_mm, self.upper_mm
        if lower and upper and not lower < upper <= 2 * lower:
            raise ValueError("upper_mm must be above lower_mm, and at most twice it")
        return self

    @property
    def whole_g(self) -> float:
        return self.mass_g or self.tested_g or 0.0

    @property
    def is_reduced(self) -> bool:
        return self.tested_g is not None and self.tested_g < self.whole_g


class ShapeIndexInputs(Summed):
    size_mm: float | None = Field(None, gt=4, le=63, description="D, the aggregate's upper size")
    lower_mm: float | None = Field(None, ge=0, lt=63, description="the aggregate's lower size, d")
    portion_g: float | None = Field(
        None, ge=1, le=HEAVIEST_G, description="the dried portion, m0; a live run can weigh it"
    )
    tested_g: float | None = Field(
        None, ge=1, le=HEAVIEST_G, description="m1, where D ≤ 2d", **MEASURED
    )
    non_cubical_g: float | None = Field(None, ge=0, description="m2, where D ≤ 2d", **MEASURED)
    fraction: tuple[Fraction, ...] = Field(
        (),
        max_length=MOST_SIEVES,
        description="where D > 2d: lower_mm, upper_mm, mass_g, tested_g, non_cubical_g, particles",
        **MEASURED,
    )
    apertures_mm: tuple[float, ...] = Field(
        (63, 31.5, 16, 8, 4), min_length=2, description="a live run's fractions lie between these"
    )

    @field_validator("tested_g", "non_cubical_g")
    @classmethod
    def _is_a_part(cls, mass_g: float | None, info: ValidationInfo) -> float | None:
        _require_part_of("tested_g", mass_g, info)
        return _require_part_of("portion_g", mass_g, info)

    @field_validator("lower_mm")
    @classmethod
    def _is_below(cls, lower_mm: float | None, info: ValidationInfo) -> float | None:
        if lower_mm is not None and lower_mm >= (info.data.get("size_mm") or 63):
            raise ValueError("must be under size_mm")
        return lower_mm

    @field_validator("fraction")
    @classmethod
    def _are_parts(cls, parts: tuple[Fraction, ...], info: ValidationInfo) -> tuple[Fraction, ...]:
        if parts and (info.data.get("tested_g") or info.data.get("non_cubical_g") is not None):
            raise ValueError("give fractions, or tested_g and non_cubical_g, and not both")
        for part in parts:
            _require_part_of("portion_g", part.whole_g, info)
        spans = sorted((p.lower_mm, p.upper_mm) for p in parts if p.lower_mm and p.upper_mm)
        for (_, upper_mm), (lower_mm, _) in pairwise(spans):
            if lower_mm < upper_mm:
                raise ValueError(f"two fractions overlap above {lower_mm:g} mm; check their sizes")
        return parts

    @field_validator("apertures_mm")
    @classmethod
    def _are_in_order(cls, apertures_mm: tuple[float, ...]) -> tuple[float, ...]:
        _require_coarsest_first(list(apertures_mm))
        if not all(b >= 4 and a <= min(2 * b, 63) for a, b in pairwise(apertures_mm)):
            raise ValueError("each must be from 4 to 63 mm, and at most twice the next")
        return apertures_mm


class Specimen(Inputs):
    total_mm: float = Field(ge=10, le=400, description="h1, up to the top of the flocculate")
    sediment_mm: float = Field(ge=0, description="h2")
    mass_g: float | None = Field(None, gt=0, le=500)
    soaked_s: float | None = Field(None, ge=0)
    settled_s: float | None = Field(None, ge=0)

    @field_validator("sediment_mm")
    @classmethod
    def _is_lower(cls, sediment_mm: float, info: ValidationInfo) -> float:
        if sediment_mm > info.data.get("total_mm", sediment_mm):
            raise ValueError("is above total_mm, of which it is a part; are the two swapped?")
        return sediment_mm


class SandEquivalentInputs(Guided):
    specimen: tuple[Specimen, ...] = Field(
        (),
        max_length=2,
        description="two, each with total_mm and sediment_mm",
        **MEASURED,
    )
    moisture_pct: float | None = Field(
        None, ge=0, le=50, description="of the dry mass, w; a live run can measure it"
    )
    wet_g: float | None = Field(None, ge=1, le=HEAVIEST_G, description="for w: the moist sample")
    dry_g: float | None = Field(None, ge=1, description="for w: the same, dried")
    room_c: float | None = Field(None, description="in place of a thermometer")
    difference: float = Field(4, gt=0, description="between the two specimens' values [U]")
    specimen_tolerance_g: float = Field(1, gt=0, description="about 120 (1 + w / 100) g [U]")
    typing_s: float = Field(30, ge=0, description="allowed on top of the settling time [U]")

    @field_validator("dry_g")
    @classmethod
    def _is_a_part(cls, dry_g: float | None, info: ValidationInfo) -> float | None:
        if dry_g is not None and info.data.get("moisture_pct") is not None:
            raise ValueError("give moisture_pct, or wet_g and dry_g, and not both")
        return _require_part_of("wet_g", dry_g, info)


class MethyleneBlueInputs(Guided):
    sample_g: float | None = Field(
        None, ge=1, le=2000, description="dry, of 0/2 mm; a live run can weigh it"
    )
    doses_ml: tuple[float, ...] = Field(
        (),
        max_length=500,
        description="all the dye added, that for the kaolinite included",
        **MEASURED,
    )
    dye_g_per_l: float | None = Field(
        None, ge=1, le=100, description="else from the powder, or else 10"
    )
    powder_wet_g: float | None = Field(None, ge=0.1, description="a sample of the dye powder")
    powder_dry_g: float | None = Field(None, ge=0.1, description="the same, dried")
    dissolved_g: float | None = Field(None, ge=1, le=100, description="of that powder, undried")
    solution_ml: float = Field(1000, ge=100, description="made from it")
    kaolinite_mb_g_per_kg: float | None = Field(
        None, gt=0, le=100, description="of the kaolinite; giving it asks for kaolinite"
    )
    kaolinite_g: float | None = Field(None, ge=1, le=100, description="dry, as added")

    @field_validator("doses_ml")
    @classmethod
    def _are_doses(cls, doses_ml: tuple[float, ...]) -> tuple[float, ...]:
        if not all(0 < dose_ml <= 1000 for dose_ml in doses_ml):
            raise ValueError("each must be above 0 and at most 1000 mL")
        return doses_ml

    @field_validator("powder_dry_g")
    @classmethod
    def _is_a_part(cls, dry_g: float | None, info: ValidationInfo) -> float | None:
        return _require_part_of("powder_wet_g", dry_g, info)

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        powder = [self.powder_wet_g, self.powder_dry_g, self.dissolved_g]
        if any(powder) and not all(powder):
            raise ValueError("give all of powder_wet_g, powder_dry_g and dissolved_g, or none")
        if any(powder) and self.dye_g_per_l:
            raise ValueError("give dye_g_per_l or the masses of the powder, and not both")
        if self.kaolinite_g and not self.kaolinite_mb_g_per_kg:
            raise ValueError("kaolinite is used, so kaolinite_mb_g_per_kg is needed")
        return self
