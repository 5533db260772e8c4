import subprocess
import sys
import zipfile

from tests.processes import ROOT


def test_the_wheel_holds_every_file_and_sets_a_database_up_outside_the_checkout(
    wavecast,
):
    build = [
        sys.executable,
        "-m",
        "build",
        "--wheel",
        "--no-isolation",
        "--outdir",
        wavecast.folder,
        ROOT,
    ]
    subprocess.run(build, check=True, capture_output=True)
    [wheel], site = wavecast.folder.glob("*.whl"), wavecast.folder / "site 100%"
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site)
    sources = [
        path
        for top in ("jobs", "service", "migrations")
        for path in (ROOT / top).rglob("*")
    ]
    shipped = [
        path.relative_to(ROOT)
        for path in sources
        if path.is_file() and "__pycache__" not in path.parts
    ]
    assert [path for path in shipped if not (site / path).exists()] == []

    with (site / "migrations" / "versions" / "0001_views.sql").open("a") as views:
        views.write("CREATE VIEW wavecast.from_the_wheel AS SELECT 1 AS one;")
    wavecast.environment["PYTHONPATH"] = str(site)
    assert wavecast.rows("sql", "select * from from_the_wheel") == [{"one": "1"}]
