"""PostgreSQL itself writes what is unpacked here, and reads what is packed."""

from datetime import UTC, date, datetime

import numpy as np
import psycopg
import pytest

from service.store.database import binary

DAYS = [date(1960, 2, 29), date(2000, 1, 1), date(2031, 12, 31)]
VALUES = [0.1, -1e300, 5e-324]


@pytest.fixture
def connection(server_url):
    with psycopg.connect(server_url) as connection:
        yield connection


def sent(connection, aggregate):
    """An aggregate over the days and values, which come newest first."""
    query = f"""
        SELECT {aggregate}
        FROM unnest(%s::date[], %s::float8[]) AS given (day, value)
    """
    return connection.execute(query, [DAYS[::-1], VALUES[::-1]]).fetchone()[0]


def test_packed_numbers_come_back_by_column_in_order_with_nan_for_null(connection):
    columns = ("value", "nullif(extract(day FROM day), 1)")
    packed = sent(connection, binary.pack_floats_sql(*columns, order_by="day"))
    unpacked = binary.unpack_floats(packed, 2)
    np.testing.assert_array_equal(unpacked, [VALUES, [29, np.nan, 31]])


def test_dated_values_come_back_exactly_and_oldest_first(connection):
    packed = sent(connection, binary.pack_dated_values_sql("day", "value"))
    days, values = binary.unpack_dated_values(packed)
    assert (days.tolist(), values.tolist()) == (DAYS, VALUES)


def test_an_array_of_dates_comes_back_exactly(connection):
    packed = sent(connection, "array_send(array_agg(day ORDER BY day))")
    assert binary.unpack_date_array(packed).tolist() == DAYS


def test_a_table_of_doubles_comes_back_row_by_row(connection):
    packed = sent(connection, "array_send(array_agg(ARRAY[value, 7] ORDER BY day))")
    assert binary.unpack_float_array(packed).tolist() == [0.1, 7, -1e300, 7, 5e-324, 7]


def test_tables_of_doubles_of_two_shapes_come_back_apart(connection):
    both = "array_send(ARRAY[[value, 7]]) || array_send(ARRAY[[value], [-value]])"
    packed = sent(connection, f"string_agg({both}, '' ORDER BY day)")
    wide, tall = binary.unpack_tables(packed, ((1, 2), (2, 1)))
    assert wide.tolist() == [[[value, 7]] for value in VALUES]
    assert tall.tolist() == [[[value], [-value]] for value in VALUES]


def test_arrays_of_records_arrive_exactly(connection):
    fields = [("day", "datetime64[D]"), ("is_so", bool), ("n", np.int16), ("x", float)]
    rows = list(zip(DAYS, [True, False, True], [-1, 0, 300], VALUES, strict=True))
    connection.execute("""
        CREATE TEMP TABLE entry (day date, is_so boolean, n smallint, x float8);
        CREATE TEMP TABLE copied (entries entry[])""")
    with connection.cursor().copy("COPY copied FROM STDIN (FORMAT binary)") as copy:
        for packed in binary.pack_parts(np.array(rows, fields), "entry", [0, 1, 3]):
            copy.write_row([packed])
    query = "SELECT cardinality(entries), entry.* FROM copied, unnest(entries) AS entry"
    assert connection.execute(f"{query} ORDER BY day").fetchall() == [
        (count, *row) for count, row in zip([1, 2, 2], rows, strict=True)
    ]


def test_copied_rows_arrive_exactly_and_a_single_value_fills_its_column(connection):
    moment = datetime(1999, 3, 14, 1, 59, 26, 535897, tzinfo=UTC)
    fields = [-7, np.array(DAYS, "datetime64[D]"), np.array(VALUES), moment]
    connection.execute(
        "CREATE TEMP TABLE copied (id integer, day date, value float8, at timestamptz)"
    )
    with connection.cursor().copy("COPY copied FROM STDIN (FORMAT binary)") as copy:
        copy.write(binary.COPY_HEADER)
        copy.write(binary.copy_rows(3, fields))
        copy.write(binary.COPY_TRAILER)
    assert connection.execute("SELECT * FROM copied ORDER BY day").fetchall() == [
        (-7, day, value, moment) for day, value in zip(DAYS, VALUES, strict=True)
    ]
