import os
import subprocess
import sys
import tempfile

import numba
import pytest
from numba.core import caching

from service.forecasting.numerics.compilation import compile_with_cache
from service.forecasting.warm_up import warm_up

SIGNATURE = "float64(float64)"


def times(factor):
    def multiply(value):
        return value * factor

    return multiply


def run_python(code, **environment):
    return subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | environment, text=True
    )


@pytest.fixture
def cache_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    return tmp_path


@pytest.fixture
def only_temporary_folder(tmp_path, monkeypatch):
    """Simulates a read-only package and home. File permissions would not stop root."""

    def refuse(locator):
        raise PermissionError

    for name in ("InTreeCacheLocator", "UserWideCacheLocator"):
        # numba 0.61 has them under private names.
        locator = getattr(caching, name, None) or getattr(caching, f"_{name}")
        monkeypatch.setattr(locator, "ensure_cache_path", refuse)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path / f"wavecast-numba-{os.getuid()}"


def test_listing_the_models_imports_no_slow_library():
    code = (
        "import sys, service.forecasting.models.registry; "
        "print({'numba', 'pmdarima'} & set(sys.modules))"
    )
    assert run_python(code) == "set()\n"


def test_a_process_started_after_warming_up_loads_and_does_not_compile():
    warm_up()
    code = (
        "from service.forecasting.warm_up import warm_up; warm_up(); "
        "import sys; print('slow import:', 'scipy.linalg' in sys.modules)"
    )
    log = run_python(code, NUMBA_DEBUG_CACHE="1")
    assert "data loaded" in log
    assert "data saved" not in log
    assert "slow import: False" in log


def test_cached_code_is_not_reused_when_what_it_closes_over_changes(cache_folder):
    assert [
        compile_with_cache(times(factor), SIGNATURE)(1.0) for factor in (2, 3, 2)
    ] == [2, 3, 2]
    assert len(list(cache_folder.rglob("*.nbc"))) == 2


def test_a_damaged_cache_is_replaced(cache_folder):
    compile_with_cache(times(2), SIGNATURE)
    (index,) = cache_folder.rglob("*.nbi")
    index.write_bytes(b"")
    assert compile_with_cache(times(2), SIGNATURE)(4.0) == 8
    assert index.stat().st_size > 0


def test_with_nowhere_else_to_write_the_cache_goes_to_a_private_temporary_folder(
    only_temporary_folder,
):
    assert compile_with_cache(times(2), SIGNATURE)(4.0) == 8
    assert list(only_temporary_folder.rglob("*.nbc"))
    assert only_temporary_folder.stat().st_mode & 0o777 == 0o700


def test_a_temporary_folder_open_to_others_is_not_used(only_temporary_folder):
    only_temporary_folder.mkdir()
    only_temporary_folder.chmod(0o777)
    assert compile_with_cache(times(2), SIGNATURE)(4.0) == 8
    assert not list(only_temporary_folder.iterdir())
