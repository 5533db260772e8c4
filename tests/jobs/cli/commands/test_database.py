from jobs.cli.commands.database import availability
from service.store.embedded import EmbeddedServer


def test_a_served_address_is_said_to_outlive_the_command_only_after_db_start(tmp_path):
    server = EmbeddedServer(tmp_path)
    with server.use():
        before = availability(server, demo=False, is_serving=True)
        server.start()
        after = availability(server, demo=False, is_serving=True)
        server.stop()
    assert "while this or another wavecast command is running" in before
    assert "until `wavecast db stop`" in after
