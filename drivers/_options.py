"""The base of everything that a bench file says to a driver."""

from pydantic import BaseModel, ConfigDict


class Options(BaseModel):
    """Unknown keys are refused, so that a mistyped one cannot pass for a default."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
