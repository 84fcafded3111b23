"""What a report says that no instrument knows: the laboratory, the customer and the item."""

import datetime
from pathlib import Path

from pydantic import Field

from daq import places
from daq.files import FilePath, TomlFile
from daq.settings import Layer, Settings, combine
from daq.store import Details, Text, Typed
from daq.validation import validate

__all__ = [
    "Details",
    "Equipment",
    "Laboratory",
    "Text",
    "laboratory_file",
    "read_details",
    "read_laboratory",
]


class Equipment(Typed):
    description: Text = ""
    certificate: Text = ""
    due: datetime.date | None = None


class Laboratory(Typed):
    """`equipment` is by bench, and then by the instrument's name in the bench file."""

    name: Text = ""
    address: Text = ""
    contact: Text = ""
    accreditation: Text = ""
    authorised_by: Text = ""
    logo: Text = ""
    report_prefix: Text = Field("", max_length=20)
    equipment: dict[str, dict[str, Equipment]] = Field(default_factory=dict)


def read_details(file: FilePath | None, settings: Settings | None) -> Details:
    """A key may be written report.KEY, as other commands have it."""
    layers = Layer.from_file(file), Layer.from_settings(settings)
    return combine(Details, *(part for layer in layers for part in layer.split("report")))


def laboratory_file() -> Path:
    return places.data_folder() / "laboratory.toml"


def read_laboratory(file: FilePath | None = None) -> Laboratory:
    """By default from the user's data folder, where it may be absent."""
    if file is None and not laboratory_file().exists():
        return Laboratory()
    toml = TomlFile.read(file or laboratory_file())
    stated = validate(Laboratory, toml.data, toml.place())
    logo = stated.logo and str(Path(file or laboratory_file()).parent / stated.logo)
    return stated.model_copy(update={"logo": logo})
