"""The user's options for reading a table.

Each field is a key of a source and, with dashes, a flag of `ingest`.
"""

import codecs
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, field_validator

from service.series.calendars import Frequency

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]


class ReadOptions(BaseModel):
    # A rejected value may be an API key typed in the wrong place, so errors omit it.
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    series: Name | None = Field(
        None, description="The name for the only series; of several, the one to read."
    )
    columns: tuple[Name, ...] = Field(
        (), description="The price columns, by any of their header rows."
    )
    where: dict[str, str] = Field(
        {}, description="Read only the rows that have these values."
    )
    rename: dict[str, Name] = Field(
        {}, description="New names for series, by the name they are read with."
    )
    frequency: Frequency | None = Field(
        None, description="The frequency, instead of the one the dates show."
    )
    unit: Name | None = Field(
        None, description="The unit, instead of the one in the file."
    )
    date_column: Name | None = Field(None, description="The column of dates.")
    series_column: Name | None = Field(
        None, description="The column that names each row's series."
    )
    date_order: DateOrder | None = Field(
        None, description="The order of day, month and year in 01/02/03."
    )
    decimal: DecimalMark | None = Field(None, description="The decimal mark.")
    missing: tuple[Name, ...] = Field(
        (), description="Further texts or numbers that stand for no price."
    )
    keep_zeros: bool = Field(
        False, description="Read every 0 as a price, never as a placeholder."
    )
    duplicates: Literal["refuse", "average"] = Field(
        "refuse", description="For different prices in a period."
    )
    sheet: Name | None = Field(
        None, description="The sheet of a workbook, or the file in a zip."
    )
    encoding: Name | None = Field(
        None, description="The text encoding, such as cp1252."
    )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        if encoding is not None:
            try:
                "a".encode(codecs.lookup(encoding).name)
            except (LookupError, ValueError):
                raise ValueError(
                    f"{encoding!r} is not a text encoding; try utf-8 or cp1252"
                ) from None
        return encoding
