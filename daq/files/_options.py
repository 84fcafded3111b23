"""What settles an ambiguous file. Each is given as --set file.KEY=VALUE."""

from typing import Literal

from pydantic import ConfigDict, Field, field_validator

from drivers import Options


class TableOptions(Options):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    encoding: str | None = None
    sheet: str | None = None

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, name: str) -> str:
        try:
            "a".encode(name)
        except (LookupError, ValueError):
            raise ValueError("unknown; write it as cp1250, cp1251 or shift_jis") from None
        return name


class FileOptions(TableOptions):
    column: dict[str, str] = Field(default_factory=dict)
    unit: dict[str, str] = Field(default_factory=dict)
    step: int = Field(1, ge=1)
    rate_k_per_min: float | None = Field(None, gt=0)
