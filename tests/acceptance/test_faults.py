"""After each fault, the next cycle must give an undisturbed service's results."""

import os
import signal
import socket
from contextlib import ExitStack, suppress
from urllib.parse import urlsplit

import psutil
import pytest

from service.store.embedded import EmbeddedServer
from tests import views
from tests.acceptance.deployment import (
    CALM,
    ENDLESS,
    EVERY_SECOND,
    ROUGH,
    SETTINGS,
    await_log,
    blocked_at,
    cycle_here,
    get,
    publish,
    results,
    webhook,
    workers_of,
)
from tests.processes import eventually, is_alive
from tests.series import months, walk

START = CALM - 2
SERVE = ("serve", "--port", 0)


@pytest.fixture(scope="module")
def undisturbed(databases, tmp_path_factory):
    """By number of prices, the results of a service that got them one at a time."""
    folder, states = tmp_path_factory.mktemp("undisturbed"), {}
    (folder / "wavecast.toml").write_text(SETTINGS)
    with databases.copy() as url, views.staying_connected(url):
        for count in range(START, ROUGH + 1):
            publish(folder, count)
            cycle_here(folder, url)
            states[count] = results(url)
        assert views.query(
            url, "SELECT 1 FROM drift_flags WHERE reselected_at IS NOT NULL"
        )
    return states


def begin(command, url, settings=""):
    """Brings a deployment to START."""
    command.configure(settings + SETTINGS)
    publish(command.folder, START)
    cycle_here(command.folder, url)


def url_of(command):
    return command.environment["WAVECAST_DATABASE_URL"]


def statuses(url):
    return [
        row.status
        for row in views.query(url, "SELECT status FROM job_runs WHERE series IS NULL")
    ]


def rows_of_copper(rows):
    return [list(row) for row in rows if row[0] == "copper"]


def postmaster(server):
    return psutil.Process(
        int((server.folder / "data/postmaster.pid").read_text().split()[0])
    )


def test_kill_9_in_any_job_leaves_no_partial_results_and_nothing_running(
    wavecast, undisturbed
):
    url = url_of(wavecast)
    begin(wavecast, url, "workers = 1\n")
    is_outdated = {}
    for view in ("latest_forecasts", "outlook"):
        columns = wavecast.query(f"TABLE {view}")[0]._fields
        compared = [name for name in columns if name not in views.TIMING]
        is_outdated[view] = compared.index("is_outdated")
    publish(wavecast.folder, ROUGH)
    written_by = {
        "ingest": "prices",
        "select": "choices",
        "monitor": "flags",
        "forecast": "forecasts",
        "score": "scores",
    }
    for job, table in written_by.items():
        if job == "monitor":
            # The prices are loaded by now. The source is removed, because ingest also
            # writes to `flags` and would be the job that gets stuck.
            without_source = SETTINGS[SETTINGS.index("[defaults]") :]
            wavecast.configure(f"workers = 1\n{without_source}")
        command = SERVE if job in ("select", "forecast") else ["run"]
        with blocked_at(url, table) as reached, wavecast.started(*command) as process:
            reached()
            assert "running" in statuses(url)
            children = psutil.Process(process.pid).children(recursive=True)
            assert job == "ingest" or workers_of(process.pid)
            process.kill()
        eventually(
            lambda children=children: not any(is_alive(child.pid) for child in children)
        )
        eventually(lambda: "running" not in statuses(url))
        after = results(url)
        for view in views.RESULTS:
            has_new_prices = job != "ingest"
            is_of_prices = view in ("series", "prices", "price_revisions")
            count = ROUGH if has_new_prices and is_of_prices else START
            expected = rows_of_copper(undisturbed[count][view])
            if view in is_outdated and has_new_prices:
                # The forecast is the same, but it is now marked as outdated.
                for row in expected:
                    row[is_outdated[view]] = True
            assert rows_of_copper(after[view]) == expected, (job, view)
    assert statuses(url) == ["interrupted"] * 5
    cycle_here(wavecast.folder, url)
    assert results(url) == undisturbed[ROUGH]


def test_a_service_that_was_down_catches_up_once_and_outlives_a_worker(
    wavecast, undisturbed
):
    url = url_of(wavecast)
    begin(wavecast, url, f"workers = 1\n{EVERY_SECOND}")
    publish(wavecast.folder, START + 4)
    with wavecast.started(*SERVE) as server:
        await_log(server, "Cycle done", times=2)
        assert results(url) == undisturbed[START + 4]
        issued = wavecast.query(
            "SELECT DISTINCT origin, kind, issue FROM forecasts "
            "WHERE series = 'zinc' ORDER BY origin"
        )
        assert [row.kind for row in issued] == ["live", *["replay"] * 3, "live"]

        [worker] = workers_of(server.pid)
        worker.suspend()
        publish(wavecast.folder, ROUGH)
        waiting = """
            SELECT 1 FROM pg_stat_activity
            WHERE datname = current_database() AND query LIKE '%FROM forecasts%'
                AND state = 'idle in transaction'
                AND state_change < now() - interval '0.5 s'
        """
        eventually(lambda: wavecast.query(waiting))
        worker.kill()
        await_log(server, "Cycle done: 2 series", times=2)
        assert results(url) == undisturbed[ROUGH]
    assert "failed" not in statuses(url)


def test_serve_restarts_a_killed_embedded_server_even_on_another_port(
    embedded, undisturbed
):
    database = EmbeddedServer(embedded.folder / "my home")
    with ExitStack() as stack:
        with database.use() as url:
            begin(embedded, url, "workers = 1\n[schedule]\ncron = '@yearly'\n")
            publish(embedded.folder, ROUGH)
            reached = stack.enter_context(blocked_at(url, "scores"))
            server = stack.enter_context(embedded.started(*SERVE))
            reached()
        server.send_signal(signal.SIGSTOP)
        victim = postmaster(database)
        victim.kill()

        def take_port():
            with suppress(OSError):
                return stack.enter_context(
                    socket.create_server(("127.0.0.1", urlsplit(url).port))
                )

        squatter = eventually(take_port)
        squatter.shutdown(socket.SHUT_RDWR)  # Stays bound, and refuses connections.
        squatter.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 0)
        server.send_signal(signal.SIGCONT)
        await_log(server, "Cycle done")
        assert database.url() != url
        assert results(database.url()) == undisturbed[ROUGH]
        assert get(server, "/healthz")[0] == 200
    assert server.returncode == 0
    assert not database.is_running()


def test_serve_waits_for_a_database_that_is_away_and_says_so_once(
    embedded, undisturbed
):
    database = EmbeddedServer(embedded.folder / "my home")
    url = embedded.environment["WAVECAST_DATABASE_URL"] = database.start()
    with webhook() as hook, ExitStack() as stack:
        alerts = f"[alerts]\nurls = ['json://{hook.host}']\noutage_after = 0\n"
        begin(embedded, url, f"workers = 1\n{alerts}[schedule]\ncron = '@yearly'\n")
        publish(embedded.folder, ROUGH)
        reached = stack.enter_context(blocked_at(url, "forecasts"))
        server = stack.enter_context(embedded.started(*SERVE))
        reached()
        # If it saw the server shutting down, it would wait half a minute for a restart.
        server.send_signal(signal.SIGSTOP)
        database.stop()
        server.send_signal(signal.SIGCONT)
        await_log(server, "The cycle failed", times=2)
        assert get(server, "/healthz")[0] == 503
        assert "wavecast_database_up 0.0" in get(server, "/metrics")[1]
        eventually(lambda: hook.received)

        database.start()
        await_log(server, "Cycle done")
        assert results(url) == undisturbed[ROUGH]
        assert get(server, "/healthz")[0] == 200
        eventually(lambda: len(hook.received) > 1)
        assert hook.titles == [
            "the database cannot be reached",
            "forecasts have drifted",
        ]


def test_two_services_and_a_manual_run_share_a_database_from_its_first_start(
    wavecast, undisturbed
):
    url = url_of(wavecast)
    wavecast.configure(f"workers = 1\n{EVERY_SECOND}{SETTINGS}")
    publish(wavecast.folder, START)
    with wavecast.started(*SERVE) as one, wavecast.started(*SERVE) as two:
        wavecast("run")
        assert results(url) == undisturbed[START]
        for server in (one, two):
            await_log(server, "Cycle done")
        publish(wavecast.folder, ROUGH)
        wavecast("run")
        assert results(url) == undisturbed[ROUGH]
    assert (one.returncode, two.returncode) == (0, 0)
    assert "ERROR" not in one.log.read_text() + two.log.read_text()
    done = wavecast.query(
        "SELECT job, count(*) FROM job_runs WHERE series = 'zinc' "
        "GROUP BY job ORDER BY job"
    )
    assert done == [("forecast", 2), ("ingest", 2), ("score", 1), ("select", 1)]


def test_a_series_that_hangs_or_raises_fails_alone_and_visibly(wavecast):
    wavecast.configure(
        "workers = 2\ntime_limit = 3\n[[sources]]\npath = 'prices.csv'\n"
        f"{ENDLESS}[series.zinc]\nhorizon = 7\n"
    )
    # Python runs this file in every process. It makes naive raise at zinc's horizon.
    (wavecast.folder / "sitecustomize.py").write_text(
        "from service.forecasting.models.families.naive import Naive\n"
        "sound = Naive.forecast\n"
        "def faulty(self, history, horizon):\n"
        "    return 1 / 0 if horizon == 7 else sound(self, history, horizon)\n"
        "Naive.forecast = faulty\n"
    )
    wavecast.environment["PYTHONPATH"] = str(wavecast.folder)
    publish(wavecast.folder, 5, endless=walk(800))
    wavecast("run", code=1)
    failed = dict(
        wavecast.query("SELECT series, message FROM job_runs WHERE status = 'failed'")
    )
    assert failed.keys() == {None, "endless", "zinc"}
    assert "time limit of 3 s" in failed["endless"]
    assert "ZeroDivisionError" in failed["zinc"]
    assert wavecast.query("SELECT DISTINCT series FROM forecasts") == [("copper",)]
    assert {row["series"]: row["failure"] for row in wavecast.here.rows("status")} == {
        "copper": "",
        "endless": failed["endless"],
        "zinc": failed["zinc"],
    }


def test_a_long_selection_does_not_hold_up_new_forecasts_or_sigterm(
    wavecast,
):
    url = url_of(wavecast)
    begin(wavecast, url, f"workers = 1\n{EVERY_SECOND}{ENDLESS}")
    publish(wavecast.folder, START + 1, endless=walk(800))

    def is_forecast(count):
        newest = "SELECT DISTINCT series FROM latest_forecasts WHERE origin = %s"
        return len(wavecast.query(newest, months(count)[-1].item())) == 2

    with wavecast.started(*SERVE) as server:
        await_log(server, "Refits done")
        eventually(lambda: is_forecast(START + 1))
        [selecting] = workers_of(server.pid)
        cpu_for_refits = selecting.cpu_times().user
        eventually(lambda: selecting.cpu_times().user > cpu_for_refits + 0.3)
        selecting.suspend()  # It would only burn time.
        publish(wavecast.folder, START + 2, endless=walk(800))
        await_log(server, "Refits done, while selections go on: 2 series")
        assert is_forecast(START + 2)
        assert get(server, "/healthz")[0] == 200

        eventually(lambda: workers_of(server.pid) == [selecting])
        selecting.kill()
        await_log(server, "endless gets a second try. The worker process was killed")
        [selecting] = eventually(lambda: workers_of(server.pid))
        server.terminate()
        assert server.wait(30) == 0
    assert not is_alive(selecting.pid)
    eventually(lambda: "running" not in statuses(url))
    assert "failed" not in statuses(url)


def test_serve_in_the_background_of_a_script_ignores_ctrl_c_and_obeys_sigterm(embedded):
    embedded.configure(EVERY_SECOND)
    with ExitStack() as stack:
        # As a shell does for `wavecast serve &`.
        usual = signal.signal(signal.SIGINT, signal.SIG_IGN)
        try:
            server = stack.enter_context(embedded.started(*SERVE))
        finally:
            signal.signal(signal.SIGINT, usual)
        await_log(server, "Cycle done")
        os.killpg(server.pid, signal.SIGINT)
        cycles = server.log.read_text().count("Cycle done")
        await_log(server, "Cycle done", times=cycles + 1)
    assert server.returncode == 0
    assert not EmbeddedServer(embedded.folder / "my home").is_running()


@pytest.mark.parametrize(
    ("command", "code"), [(SERVE, 0), (("run",), 130)], ids=["serve", "run"]
)
def test_ctrl_c_stops_a_job_that_is_stuck_in_the_database(
    wavecast, undisturbed, command, code
):
    url = url_of(wavecast)
    begin(wavecast, url, "workers = 1\n[schedule]\noverdue_after = 0.1\n")
    publish(wavecast.folder, START + 1)
    with blocked_at(url, "forecasts") as reached, wavecast.started(*command) as process:
        reached()
        if command == SERVE:
            assert get(process, "/healthz") == (
                503,
                '{"status":"a scheduled cycle is overdue"}',
            )
        workers = workers_of(process.pid)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(30) == code
    assert "Traceback" not in process.log.read_text()
    assert not any(is_alive(worker.pid) for worker in workers)
    eventually(lambda: statuses(url) == ["interrupted"])
    cycle_here(wavecast.folder, url)
    assert results(url) == undisturbed[START + 1]
