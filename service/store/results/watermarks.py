"""How far the jobs have come with each series, so that they skip what is done."""

from sqlalchemy import Connection
from sqlalchemy.dialects.postgresql import insert

from service.store.database import tables


def mark(connection: Connection, series_id: int, **marks: object) -> None:
    statement = insert(tables.progress).values(series_id=series_id, **marks)
    connection.execute(
        statement.on_conflict_do_update(index_elements=["series_id"], set_=marks)
    )
