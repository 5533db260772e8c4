"""The schema, and the kinds of column and constraint that its tables share."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    CheckConstraint,
    Column,
    DateTime,
    Double,
    ForeignKey,
    Identity,
    MetaData,
    func,
    text,
)
from sqlalchemy.types import TypeEngine

SCHEMA = "wavecast_internal"
metadata = MetaData(schema=SCHEMA)

_Type = type[TypeEngine[Any]] | TypeEngine[Any]
MOMENT = DateTime(timezone=True)


def required(name: str, kind: _Type, **more: Any) -> Column[Any]:
    return Column(name, kind, nullable=False, **more)


def key(name: str, kind: _Type) -> Column[Any]:
    return Column(name, kind, primary_key=True, autoincrement=False)


def owner(table: str, kind: _Type, primary_key: bool = False) -> Column[Any]:
    name = f"{'series' if table == 'series' else table.removesuffix('s')}_id"
    owner = ForeignKey(f"{table}.id", ondelete="CASCADE")
    return Column(name, kind, owner, nullable=False, primary_key=primary_key)


def identity() -> Column[Any]:
    return Column("id", BigInteger, Identity(), primary_key=True)


def now(name: str) -> Column[Any]:
    return required(name, MOMENT, server_default=func.clock_timestamp())


def rescale() -> Column[Any]:
    meaning = (
        "Turns its figures into today's unit, after a change of unit was accepted."
    )
    return required("rescale", Double, server_default=text("1"), comment=meaning)


def one_of(column: str, *allowed: str) -> CheckConstraint:
    return CheckConstraint(
        f"{column} IN ({', '.join(map(repr, allowed))})", name=f"known_{column}"
    )


# NaN and infinity break BI tools. To PostgreSQL NaN is greater than infinity, so one
# comparison excludes both.
def finite(*columns: str) -> CheckConstraint:
    return CheckConstraint(
        " AND ".join(f"abs({column}) < 'Infinity'" for column in columns), name="finite"
    )


def all_finite(*arrays: str) -> CheckConstraint:
    joined = " || ".join(arrays)
    return CheckConstraint(
        f"'Infinity' > ALL({joined}) AND '-Infinity' < ALL({joined})", name="finite"
    )
