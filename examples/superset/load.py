"""Imports the dashboard into Superset, connected as the login whose address it is given.

    wavecast db add-reader bi | python examples/superset/load.py --owner admin

The command `superset` must be on the PATH. Only the standard library is needed.
"""

import argparse
import getpass
import json
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZipFile

_FOLDER = Path(__file__).parent


def write_bundle(path: Path, address: str) -> None:
    """Zips the YAML files under one top folder, as Superset's own export does."""
    with ZipFile(path, "w") as bundle:
        for file in sorted(_FOLDER.rglob("*.yaml")):
            text = file.read_text(encoding="utf-8")
            # A JSON string is also a YAML string, whatever the password holds.
            text = text.replace("READER_ADDRESS", json.dumps(address))
            bundle.writestr(f"wavecast/{file.relative_to(_FOLDER).as_posix()}", text)


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--owner", default="admin", help="a Superset user")
    owner = parser.parse_args().owner
    program = shutil.which("superset")
    if not program:
        parser.error("superset is not on the PATH. Activate its environment first.")
    # Not an argument, which other users of the machine could read.
    is_typed = sys.stdin.isatty()
    address = (
        getpass.getpass("The reader's address: ") if is_typed else sys.stdin.read()
    )
    address = address.strip()
    if not address.startswith("postgresql://"):
        parser.error("Give the address that `wavecast db add-reader` prints.")
    with TemporaryDirectory() as private:
        bundle = Path(private) / "wavecast.zip"
        write_bundle(bundle, address)
        command = [program, "import-dashboards", "-p", str(bundle), "-u", owner]
        return subprocess.run(command, check=False).returncode


if __name__ == "__main__":
    sys.exit(main())
