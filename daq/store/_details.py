"""What is known of a run that no instrument knows: the customer, the job and the specimen."""

import datetime
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from daq.settings import Layer, combine
from daq.store._store import Store
from daq.store._summary import stored_document


def _as_text(value: Any) -> Any:
    return value.isoformat() if isinstance(value, datetime.date) else value


Text = Annotated[str, BeforeValidator(_as_text), Field(max_length=2000)]


class Typed(BaseModel):
    model_config = ConfigDict(
        extra="forbid", frozen=True, coerce_numbers_to_str=True, str_strip_whitespace=True
    )


class Details(Typed):
    """Each title is its label in a report."""

    number: Text = Field("", title="Report number")
    customer: Text = Field("", title="Customer")
    customer_address: Text = Field("", title="Customer's address")
    job: Text = Field("", title="Job")
    item: Text = Field("", title="Item")
    item_id: Text = Field("", title="Identification")
    specimen: Text = Field("", title="Specimen")
    thickness: Text = Field("", title="Thickness")
    mass: Text = Field("", title="Mass")
    mounting: Text = Field("", title="Mounting")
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


SHARED_DETAILS = (
    "customer", "customer_address", "job", "item", "item_id", "mounting", "received", "sampling",
    "conditioning", "equipment",
)  # fmt: skip
"""Those that hold for every specimen of a job."""

OWN_DETAILS = ("specimen", "thickness", "mass")
"""Those of one specimen."""


def carried(details: Mapping[str, str]) -> dict[str, str]:
    return {key: details[key] for key in SHARED_DETAILS if key in details}


def joint_details(specimens: Sequence[Mapping[str, Any]]) -> dict[str, str]:
    """A series' details, from its specimens' documents. Where they differ, each is given."""
    stated = {
        key: dict.fromkeys(text for each in specimens if (text := each["details"].get(key)))
        for key in Details.model_fields
        if key not in ("number", *OWN_DETAILS)
    }
    return {key: "; ".join(texts)[:2000] for key, texts in stated.items() if texts}


def split_details(layer: Layer, db: str | None = None) -> tuple[dict[str, str], Layer]:
    """The details that are given as report.KEY, and the rest of the layer.

    With report.like=RUN, those that the specimens of a job share are taken from that run.
    """
    stated, rest = layer.split("report")
    values, earlier = dict(stated.values), {}
    if like := values.pop("like", None):
        with Store(db, create=False) as store:
            earlier = carried(stored_document(store, store.find(str(like))).get("details", {}))
    details = combine(Details, Layer(earlier | values, stated.place))
    return details.model_dump(exclude_defaults=True), rest
