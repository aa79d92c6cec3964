"""What the API's models have in common."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, Field

MAX_ID = 2**53
"""The largest whole number that JavaScript holds exactly."""
NO_NUL = r"^[^\x00]*$"
Label = Annotated[str, Field(min_length=1, max_length=64, pattern=r"^[^\x00-\x1f]*$")]
Tags = Annotated[list[Label], Field(max_length=32)]
Note = Annotated[str, Field(max_length=4000, pattern=NO_NUL)]
Seed = Annotated[int, Field(ge=0, le=MAX_ID // 2)]


class Body(BaseModel):
    """Something a user sends. A misspelt field is refused, not ignored."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class Reply(BaseModel):
    model_config = ConfigDict(
        use_attribute_docstrings=True, json_schema_serialization_defaults_required=True
    )
