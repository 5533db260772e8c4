"""Runs the `wavecast` command in this process, which saves the cost of starting one."""

from typer.testing import CliRunner

from jobs.cli.main import app


def wavecast(*arguments, database_url=None):
    """Returns what the command printed."""
    result = CliRunner().invoke(
        app,
        [str(argument) for argument in arguments],
        env={"WAVECAST_DATABASE_URL": database_url},
        catch_exceptions=False,
    )
    assert result.exit_code == 0, result.output
    return result.stdout
