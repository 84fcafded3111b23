"""What a report says that no instrument knows: the laboratory, the customer and the item."""

import datetime
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from daq import places
from daq.files import FilePath, TomlFile
from daq.settings import Layer, Settings, combine
from daq.validation import validate


def _as_text(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime.date) else value


Text = Annotated[str, BeforeValidator(_as_text), Field(max_length=2000)]


class _Typed(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, str_strip_whitespace=True
    )


class Equipment(_Typed):
    description: Text = ""
    certificate: Text = ""
    due: datetime.date | None = None


class Laboratory(_Typed):
    """`equipment` is by bench, and then by the instrument's name in the bench file."""

    name: Text = ""
    address: Text = ""
    contact: Text = ""
    accreditation: Text = ""
    authorised_by: Text = ""
    equipment: dict[str, dict[str, Equipment]] = Field(default_factory=dict)


class Details(_Typed):
    """One report's own. Each title is its label there."""

    number: Text = Field("", title="Report number")
    customer: Text = Field("", title="Customer")
    customer_address: Text = Field("", title="Customer's address")
    item: Text = Field("", title="Item")
    item_id: Text = Field("", title="Identification")
    received: Text = Field("", title="Received")
    sampling: Text = Field("", title="Sampling")
    conditioning: Text = Field("", title="Preparation")
    tested: Text = Field("", title="Date of test")
    tested_by: Text = Field("", title="Tested by")
    conditions: Text = Field("", title="Ambient conditions")
    equipment: Text = Field("", title="Other equipment")
    deviations: Text = Field("", title="Deviations")
    comments: Text = Field("", title="Opinions and interpretations")
    authorised_by: Text = Field("", title="Authorised by")


def read_details(file: FilePath | None, settings: Settings | None) -> Details:
    return combine(Details, Layer.from_file(file), Layer.from_settings(settings))


def laboratory_file() -> Path:
    return places.data_folder() / "laboratory.toml"


def read_laboratory(file: FilePath | None = None) -> Laboratory:
    """By default from the user's data folder, where it may be absent."""
    if file is None and not laboratory_file().exists():
        return Laboratory()
    toml = TomlFile.read(file or laboratory_file())
    return validate(Laboratory, toml.data, toml.place())
