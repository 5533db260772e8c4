"""Plants one error at a time, and lists those that the nearest tests do not catch.

    python -m tests.mutation.run                      the named errors and 120 others
    python -m tests.mutation.run --seed 2 --count 60  another sample
    python -m tests.mutation.run --only evidence.py   those with this in their label

It works in a scratch copy of the checkout, and takes a few seconds for each error.
Answer a survivor with a test or, if it changes no result, a line in `equivalent.py`.
Only a seed that nobody has answered yet measures the tests fairly. The exit status is
1 if any error survives.
"""

import argparse
import importlib
import multiprocessing
import os
import shutil
import sys
import tempfile
from collections import Counter
from contextlib import contextmanager
from pathlib import Path

from tests.mutation.equivalent import is_equivalent
from tests.mutation.mutants import sample
from tests.mutation.named import named_mutants
from tests.mutation.nearest import nearest_tests

ROOT = Path(__file__).parents[2]
_PACKAGES = ("jobs", "migrations", "service", "tests")
# Imported once, so that the process forked for each error starts at once.
_SLOW_IMPORTS = (
    "alembic.command",
    "pandas",
    "psycopg",
    "pydantic_settings",
    "pytest",
    "pywt",
    "scipy.signal",
    "scipy.stats",
    "statsmodels.api",
)


def main():
    options = _options()
    mutants = [*named_mutants(ROOT), *sample(ROOT, options.count, options.seed)]
    mutants = [
        one for one in mutants if any(text in one.label for text in options.only)
    ]
    with scratch_copy() as scratch:
        tests = [test for one in mutants for test in nearest_tests(scratch, one.path)]
        if not tests:
            sys.exit("No error has that in its label.")
        if run_tests(sorted(set(tests)), timeout=None, output=None) != "survived":
            sys.exit("The tests fail with no error planted.")
        # Python could take one mutant's bytecode for the next one's.
        sys.dont_write_bytecode = True
        results = []
        for mutant in mutants:
            results.append(try_mutant(scratch, mutant, options.timeout))
            print(f"{results[-1]:10} {mutant.label}", flush=True)

    counts = ", ".join(f"{n} {result}" for result, n in Counter(results).items())
    print(f"\nOf {len(mutants)} errors: {counts}")
    for mutant, result in zip(mutants, results, strict=True):
        if result == "survived":
            print(mutant.label)
    sys.exit("survived" in results)


def _options():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--count", type=int, default=120)
    parser.add_argument("--only", nargs="+", default=[""], metavar="TEXT")
    parser.add_argument("--timeout", type=float, default=45, metavar="SECONDS")
    return parser.parse_args()


@contextmanager
def scratch_copy():
    """Moves this process into a copy of the code, with a kernel and a database."""
    with tempfile.TemporaryDirectory(prefix="mutation-") as folder:
        scratch = Path(folder)
        for package in _PACKAGES:
            # File times are copied too, which keeps numba's cache valid.
            shutil.copytree(ROOT / package, scratch / package)
        shutil.copy(ROOT / "pyproject.toml", scratch)
        os.chdir(scratch)
        sys.path[:] = [folder, *(one for one in sys.path if Path(one) != ROOT)]
        os.environ |= {"PYTHONPATH": folder, "OPENBLAS_NUM_THREADS": "1"}
        for name in _SLOW_IMPORTS:
            importlib.import_module(name)

        from service.forecasting.warm_up import warm_up
        from service.store.embedded import EmbeddedServer

        warm_up()
        with EmbeddedServer(scratch / "server").use() as url:
            os.environ["WAVECAST_TEST_DATABASE_URL"] = url
            yield scratch


def try_mutant(scratch, mutant, timeout):
    if is_equivalent(mutant.label):
        return "equivalent"
    file = scratch / mutant.path
    if mutant.path.removesuffix(".py").replace("/", ".") in sys.modules:
        sys.exit(f"{mutant.path} is imported already, so no error in it would show.")
    file.write_text(mutant.mutated, encoding="utf-8")
    try:
        return run_tests(nearest_tests(scratch, mutant.path), timeout, os.devnull)
    finally:
        file.write_text(mutant.source, encoding="utf-8")


def run_tests(tests, timeout, output):
    child = multiprocessing.get_context("fork").Process(
        target=_pytest, args=(tests, output)
    )
    child.start()
    child.join(timeout)
    if child.is_alive():
        child.kill()
        child.join()
        return "timed out"
    return "caught" if child.exitcode else "survived"


def _pytest(tests, output):
    import pytest

    if output:
        with Path(output).open("w") as file:
            os.dup2(file.fileno(), sys.stdout.fileno())
            os.dup2(file.fileno(), sys.stderr.fileno())
    for name in [name for name in sys.modules if name.split(".")[0] == "tests"]:
        del sys.modules[name]
    sys.exit(pytest.main(["-x", "-q", "--tb=line", "-p", "no:cacheprovider", *tests]))


if __name__ == "__main__":
    main()
