"""`wavecast db ...` and `wavecast sql`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from jobs.cli.options import ConfigOption, DemoOption
from jobs.cli.printing.help import Command, Group, examples
from jobs.cli.printing.output import note, progress, say
from jobs.cli.printing.tables import FormatOption, emit
from service.errors import RefusedError

if TYPE_CHECKING:
    from service.store.embedded import EmbeddedServer

db = typer.Typer(
    help="Administer the database.",
    epilog=examples("db start && wavecast db add-reader bi"),
    cls=Group,
    no_args_is_help=True,
)


def _demo_flag(demo: bool) -> str:
    return " --demo" if demo else ""


def availability(server: "EmbeddedServer", demo: bool, is_serving: bool = False) -> str:
    """Says when an embedded server's address works. Printed with every such address."""
    flag = _demo_flag(demo)
    if server.is_pinned() and server.is_running():
        return (
            f"This address works now, and until `wavecast db stop{flag}` "
            "or a restart of this machine."
        )
    if is_serving:
        return (
            "This address works while this or another wavecast command is running. "
            f"`wavecast db start{flag}` keeps the server up."
        )
    if server.is_running():
        return (
            "This address works now, while another wavecast command is running. "
            f"`wavecast db start{flag}` keeps the server up."
        )
    serve = "demo --serve" if demo else "serve"
    return (
        "The server is not running. The address works after "
        f"`wavecast db start{flag}` or during `wavecast {serve}`."
    )


def _embedded(demo: bool) -> "EmbeddedServer":
    from service.store.database.connection import locate

    server = locate(demo).embedded
    if server:
        return server
    raise RefusedError(
        "WAVECAST_DATABASE_URL names a server of your own, "
        "which wavecast does not start or stop."
    )


@db.command(cls=Command, epilog=examples("db url", "db url --demo"))
def url(demo: DemoOption = False) -> None:
    """Print the database's address, for psql or a BI tool."""
    from service.store.database.connection import locate
    from service.store.database.urls import without_password

    location = locate(demo)
    if location.database_url:
        own = location.database_url.get_secret_value()
        print(without_password(own, location.database_public_host))
        note(
            "From WAVECAST_DATABASE_URL, without its password. "
            "It works whenever that server is up."
        )
    else:
        server = _embedded(demo)
        print(server.url())
        note(availability(server, demo))


@db.command(cls=Command, epilog=examples("db start", "db start --demo"))
def start(demo: DemoOption = False) -> None:
    """Keep the embedded server up for BI tools, until `db stop`."""
    from service.store.database.connection import locate, open_database
    from service.store.database.urls import without_password

    server = _embedded(demo)
    with open_database(locate(demo)):
        address = server.start()
    say(without_password(address))
    note(
        f"{availability(server, demo)} "
        f"`wavecast db url{_demo_flag(demo)}` prints it with its password."
    )


@db.command(cls=Command, epilog=examples("db stop"))
def stop(demo: DemoOption = False) -> None:
    """Stop the embedded server."""
    if _embedded(demo).stop():
        say("The embedded server is stopped.")
    else:
        say(
            "Another wavecast command is using the embedded server; "
            "it stops when that one ends."
        )


@db.command(cls=Command, epilog=examples("db backup before.zip && wavecast db upgrade"))
def upgrade() -> None:
    """Bring the schema up to this version of wavecast."""
    from service.store.database import schema
    from service.store.database.connection import Location, open_database

    with (
        open_database(Location(), check_schema=False) as engine,
        progress("upgrade") as on_progress,
    ):
        before = schema.upgrade(engine, on_progress)
    latest = schema.REVISIONS[-1]
    when = "already" if before == latest else "now"
    say(f"The schema is {when} at revision {latest}.")


ReaderArgument = Annotated[
    str, typer.Argument(help="The login's name.", show_default=False)
]


@db.command(
    cls=Command, epilog=examples("db add-reader bi", "db add-reader bi --new-password")
)
def add_reader(
    name: ReaderArgument,
    renew: Annotated[
        bool,
        typer.Option(
            "--new-password", help="Replace the password of a reader made earlier."
        ),
    ] = False,
    demo: DemoOption = False,
) -> None:
    """Create a login that can only read the views, and print its address."""
    from service.store.admin import logins
    from service.store.database.connection import locate, open_database
    from service.store.database.urls import address_for

    location = locate(demo)
    own = location.database_url.get_secret_value() if location.database_url else None
    with open_database(location) as engine:
        with engine.begin() as connection:
            if location.embedded:
                logins.withdraw_public_rights(connection)
            # Before the login is made: its password must not be lost to a bad setting.
            address = address_for(connection, name, own, location.database_public_host)
        password = logins.add_reader(engine, name, renew)
    print(address.replace("@", f":{password}@", 1) if password else address)
    if password:
        note(
            "Keep this address: its password is not shown again. "
            "The views are in the schema wavecast."
        )
    else:
        note(
            "This login existed and keeps its password. "
            "It can read the views, in the schema wavecast."
        )
    if location.embedded:
        note(availability(location.embedded, demo))


@db.command(cls=Command, epilog=examples("db remove-reader bi"))
def remove_reader(name: ReaderArgument, demo: DemoOption = False) -> None:
    """Take the views away from a reader, and drop its login."""
    from service.store.admin import logins
    from service.store.database.connection import locate, open_database

    with open_database(locate(demo)) as engine, engine.begin() as connection:
        why_it_stays = logins.remove_reader(connection, name)
    if why_it_stays:
        say(f"Took back the grants of {name!r}. The login stays, as {why_it_stays}.")
    else:
        say(f"Removed the reader {name!r}.")


FileArgument = Annotated[Path, typer.Argument(metavar="FILE", show_default=False)]


@db.command(cls=Command, epilog=examples("db backup wavecast.zip"))
def backup(
    file: FileArgument,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", "--force", help="Replace FILE if it exists.")
    ] = False,
) -> None:
    """Write all the data to one file. The service may go on running."""
    from service.store.admin.backup import write_backup
    from service.store.database.connection import Location, open_database

    with open_database(Location(), check_schema=False) as engine:
        manifest = write_backup(engine, file, overwrite)
    say(f"Backed up {manifest.summary} to {file}.")


@db.command(cls=Command, epilog=examples("db restore wavecast.zip"))
def restore(
    file: FileArgument,
    overwrite: Annotated[
        bool,
        typer.Option(
            "--overwrite", "--force", help="Replace the data that the database holds."
        ),
    ] = False,
) -> None:
    """Load a backup, made by this or any earlier version, on any server."""
    from service.store.admin.backup import open_backup, restore_backup
    from service.store.database.connection import Location, open_database

    with (
        open_backup(file) as opened,
        open_database(Location(), check_schema=False) as engine,
        progress("restore") as on_progress,
    ):
        restore_backup(engine, opened, overwrite, on_progress)
    say(
        f"Restored {opened.manifest.summary}, "
        f"as of {opened.manifest.made_at:%Y-%m-%d %H:%M} UTC."
    )


def sql(
    query: Annotated[
        str, typer.Argument(help="One SELECT. The views need no schema prefix.")
    ],
    demo: DemoOption = False,
    config: ConfigOption = None,
    form: FormatOption = "table",
) -> None:
    """Run a read-only query on the views."""
    from jobs.settings.config import load_config
    from service.store.admin.queries import read_only_query
    from service.store.database.connection import locate, open_database

    load_config(config)
    with open_database(locate(demo)) as engine:
        columns, rows = read_only_query(engine, query)
    if form == "table":
        # Show the digits that other tables round away.
        rows = [
            tuple(f"{cell:.10g}" if isinstance(cell, float) else cell for cell in row)
            for row in rows
        ]
    emit(columns, rows, form)
