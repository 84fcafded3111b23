"""The base of everything that a bench file says to a driver."""

from pydantic import BaseModel, ConfigDict, Field, field_validator


class Options(BaseModel):
    """Unknown keys are refused, so that a mistyped one cannot pass for a default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Scaled(Options):
    """A number on the wire means number × `scale` + `offset`, in `sent_in` or else in `unit`."""

    unit: str = ""
    sent_in: str | None = Field(None, min_length=1)
    scale: float = 1
    offset: float = 0

    @field_validator("scale")
    @classmethod
    def _is_not_zero(cls, scale: float) -> float:
        if not scale:
            raise ValueError("must not be 0")
        return scale

    @property
    def unit_sent(self) -> str:
        return self.sent_in or self.unit

    def scaled(self, number: float) -> float:
        # 253 × 0.1 is to be 25.3, and not 25.300000000000004.
        return float(f"{number * self.scale + self.offset:.14g}")
