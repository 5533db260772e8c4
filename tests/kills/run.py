"""Kills the command, its worker or PostgreSQL at random moments, and checks the rows.

    python -m tests.kills.run FOLDER [--kills 200] [--seed 0]

Two deployments in the new FOLDER take the same steps. In one, each command is hit
several times, and then given unharmed. Both must then show the same rows. A moment is a
random one of the command's statements, and up to 20 ms more. It is too slow for CI.
"""

import argparse
import random
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path

import psutil

from service.store.embedded import EmbeddedServer
from tests import views
from tests.acceptance.deployment import workers_of
from tests.kills import command
from tests.kills.story import steps

_KILLS_IN_A_STEP = 6
# Whether a forecast is live must not depend on a kill, so those columns are compared.
_MAY_DIFFER = [name for name in views.TIMING if name != "kind" and "live" not in name]


class Deployment:
    def __init__(self, folder):
        folder.mkdir(parents=True)
        self.folder, self.server = folder, EmbeddedServer(folder / "home")

    def rows(self):
        return views.snapshot(self.server.start(), _MAY_DIFFER)

    def finish(self, step):
        """Returns the exit code, and the number of statements."""
        self.server.start()
        process, statements = command.start(step.command, self.folder)
        process.join()
        return process.exitcode, statements.value

    def hit(self, step, victim, statement, delay):
        """Returns whether the victim was killed before the command ended."""
        self.server.start()
        process, statements = command.start(step.command, self.folder)
        while process.is_alive() and statements.value < statement:
            time.sleep(0.002)
        time.sleep(delay)
        is_killed = False
        while process.is_alive() and not is_killed:
            with suppress(psutil.NoSuchProcess):
                for one in self._processes(victim, process.pid):
                    one.kill()
                    is_killed = True
            time.sleep(0.02)
        process.join()
        return is_killed

    def _processes(self, victim, pid):
        if victim == "command":
            return [psutil.Process(pid)]
        if victim == "worker":
            return workers_of(pid)
        first_line = (self.server.folder / "data/postmaster.pid").read_text().split()[0]
        postmaster = psutil.Process(int(first_line))
        return [postmaster, *postmaster.children()]


def take_step(step, clean, harmed, chance, kills):
    for one in (clean, harmed):
        step.publish(one.folder)
    code, statements = clean.finish(step)
    assert code == 0, f"{step} failed undisturbed: see {clean.folder}/log"
    # In order, so that an early moment is not lost to work that is done by then.
    moments = sorted(chance.choices(range(statements), k=_KILLS_IN_A_STEP - 1))
    victims = chance.choices(["command", "PostgreSQL"], k=len(moments))
    plan = [*zip(victims, moments, strict=True)]
    # A command outlives its worker and finishes the work, so that kill is not in each.
    if chance.random() < 0.5:
        plan.insert(chance.randint(0, 1), ("worker", chance.randrange(statements // 2)))
    for victim, statement in plan:
        kills[victim] += harmed.hit(step, victim, statement, chance.uniform(0, 0.02))
    code, _ = harmed.finish(step)
    # A price that was taken back before the kill cannot be taken back again.
    assert code == 0 or (code == 2 and step.command[0] in ("withdraw", "reinstate"))
    expected, found = clean.rows(), harmed.rows()
    if code:  # Its formulas may then follow only in the next cycle, which is compared.
        return expected
    for view in expected:
        if found[view] != expected[view]:
            extra = [row for row in found[view] if row not in expected[view]]
            missing = [row for row in expected[view] if row not in found[view]]
            raise SystemExit(
                f"{view} differs after {step}:\n{extra[:3]}\n{missing[:3]}"
            )
    return expected


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--kills", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    chance, kills = random.Random(arguments.seed), Counter()
    folder = arguments.folder.resolve()
    clean, harmed = Deployment(folder / "clean"), Deployment(folder / "harmed")
    try:
        for step in steps():
            rows = take_step(step, clean, harmed, chance, kills)
            print(f"Passed {step}. Kills: {dict(kills)}", flush=True)
            if kills.total() >= arguments.kills and step.command == ("run",):
                break
    finally:
        clean.server.stop()
        harmed.server.stop()
    print("Rows compared:", {view: len(found) for view, found in rows.items()})


if __name__ == "__main__":
    main()
