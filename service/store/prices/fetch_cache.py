"""What each source last answered, so the next fetch can ask if anything changed."""

from sqlalchemy import Connection, delete, insert, select

from service.store.database import tables


def load(connection: Connection, label: str) -> str | None:
    own = tables.sources.c
    validator: str | None = connection.scalar(
        select(own.validator).where(own.label == label)
    )
    return validator


def save(connection: Connection, label: str, validator: str | None) -> None:
    connection.execute(delete(tables.sources).where(tables.sources.c.label == label))
    if validator is not None:
        connection.execute(
            insert(tables.sources).values(label=label, validator=validator)
        )
