"""The user's options for reading a table.

Each field is a key of a source and, with dashes, a flag of `ingest`.
"""

import codecs
from datetime import date
from typing import Annotated, Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    StringConstraints,
    ValidationInfo,
    field_validator,
)

from service.series.calendars import Frequency

Name = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal["point", "comma"]

_LONGEST_FORECASTER = 100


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
    series_column: tuple[Name, ...] | None = Field(
        None, description="The column, or columns, naming each row's series."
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
    forecasts_by: Name | None = Field(
        None, description="Whose forecasts the table holds, in place of prices."
    )
    made_on: Name | None = Field(
        None, description="The day on which they were made, today, or a column."
    )

    @field_validator("forecasts_by")
    @classmethod
    def _printable(cls, name: str | None) -> str | None:
        name = name and " ".join(name.split())
        if name and (not name.isprintable() or len(name) > _LONGEST_FORECASTER):
            raise ValueError(
                f"a name is text of up to {_LONGEST_FORECASTER} characters"
            )
        return name

    @field_validator("made_on", mode="before")
    @classmethod
    def _of_forecasts(cls, day: object, info: ValidationInfo) -> object:
        if day is not None and info.data.get("forecasts_by", "") is None:
            raise ValueError("it is for forecasts: say whose, with --forecasts-by")
        return day.isoformat() if isinstance(day, date) else day

    @field_validator("series_column", mode="before")
    @classmethod
    def _one_or_several(cls, columns: object) -> object:
        return (columns,) if isinstance(columns, str) else columns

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
