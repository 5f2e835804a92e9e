"""Where compiled kernels are kept."""

import logging
import tempfile

import pytest

from bas_ros.fleet import kernel


@pytest.fixture(autouse=True)
def forget():
    yield
    for remembered in (kernel._cache_root, kernel._fingerprint, kernel.explain_slow_start):
        remembered.cache_clear()


def explanation(caplog):
    kernel._cache_root.cache_clear()
    kernel.explain_slow_start.cache_clear()
    with caplog.at_level(logging.WARNING):
        kernel.explain_slow_start()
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
    assert kernel.kernel(lambda x: x + 1)(1) == 2


def test_a_changed_constant_invalidates_the_kernels_that_use_it(tmp_path, monkeypatch):
    monkeypatch.setattr(kernel, "_HERE", tmp_path)
    (tmp_path / "stage.py").write_text("from bas_ros.fleet.tuning import GAIN\n")
    prints = set()
    for gain in (1, 2):
        (tmp_path / "tuning.py").write_text(f"GAIN = {gain}\n")
        kernel._fingerprint.cache_clear()
        prints.add(kernel._fingerprint("stage"))
    assert len(prints) == 2
