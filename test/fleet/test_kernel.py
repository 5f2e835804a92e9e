"""Where compiled kernels are kept."""

import logging
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from bas_ros.fleet import geometry, kernel


@pytest.fixture(autouse=True)
def forget():
    yield
    for remembered in (kernel._cache_root, kernel._fingerprint):
        remembered.cache_clear()


def explanation(caplog):
    kernel._cache_root.cache_clear()
    with caplog.at_level(logging.WARNING), kernel.explaining_slow_start():
        assert kernel.kernel(geometry.clamp.py_func)(3.0, 1.0, 2.0) == 2
    return caplog.text


def test_a_cold_cache_says_why_the_start_is_slow(tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    assert f"Later starts reuse {tmp_path}" in explanation(caplog)


def test_with_nowhere_to_write_kernels_still_run_and_the_fix_is_named(tmp_path, monkeypatch, caplog):
    (tmp_path / "file").touch()
    for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "file"))
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "file"))
    assert "set NUMBA_CACHE_DIR" in explanation(caplog)


def test_a_changed_constant_invalidates_the_kernels_that_use_it(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel, "_HERE", tmp_path)
    (tmp_path / "stage.py").write_text("from bas_ros.fleet.tuning import GAIN\n")
    prints = set()
    for gain in (1, 2):
        (tmp_path / "tuning.py").write_text(f"GAIN = {gain}\n")
        kernel._fingerprint.cache_clear()
        prints.add(kernel._fingerprint("stage"))
    assert len(prints) == 2


LATE_COMPILATION = """
import sys
from numba.core.dispatcher import Dispatcher
from support.fleet import Drive, ring, two_rooms
from bas_ros.world.scenario import Control

def compiled():
    modules = [module for name, module in sys.modules.items() if name.startswith("bas_ros.fleet")]
    kernels = [value for module in modules for value in vars(module).values() if isinstance(value, Dispatcher)]
    return {(kernel.__name__, signature) for kernel in kernels for signature in kernel.signatures}

door = Drive(two_rooms([(-1, 0), (1, 0), (0, 0)], [(2, 0), (-2, 0), (0, 0)], half_length=0.5))
before = compiled()
assert door.arrives(60) and Drive(ring(2, 1.0, control=Control(formulation="joint"))).arrives(20)
door.fleet.set_goal("r0", (-2, 1))
assert compiled() == before, compiled() - before
"""


def test_no_kernel_is_compiled_or_loaded_once_the_robots_move():
    run = subprocess.run([sys.executable, "-c", LATE_COMPILATION], cwd=Path(__file__).parents[1], capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
