"""`tf2_msgs` for tests: the installed one, or else one generated once and kept in the user's cache.

A test that asks for the `tf_message` fixture gets the class, and the nodes it starts can import it too::

    from support.ros import ros  # noqa: F401
    from support.tf2 import tf_message  # noqa: F401

    def test_it(ros, tf_message):
        transforms = ros.listen(tf_message, "/tf")
"""

import hashlib
import os
import shutil
import subprocess
import sys
import tempfile
from functools import cache
from importlib import import_module, metadata, util
from pathlib import Path

import pytest

BUILDER = Path(__file__).with_name("tf2_build.py")


@cache
def generated_folder():
    """The folder that holds the generated package, or None when ROS has its own."""
    if util.find_spec("tf2_msgs"):
        return None
    if not shutil.which("c++"):
        pytest.skip("tf2_msgs is not installed, and there is no C++ compiler to generate it with")
    if not (Path(sys.prefix) / "share/rosidl_generator_py").is_dir():
        pytest.skip("tf2_msgs is not installed, and neither are the wheels' message generators")
    versions = [sys.version, *(metadata.version(name) for name in ("numpy", "rosidl_generator_py"))]
    key = hashlib.sha256(repr(versions).encode() + BUILDER.read_bytes()).hexdigest()[:16]
    folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "bas_ros" / f"tf2_msgs-{key}"
    if not folder.is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            built = Path(scratch) / "built"
            subprocess.run([sys.executable, BUILDER, built], check=True)
            try:
                built.rename(folder)
            except OSError:
                assert folder.is_dir()  # another run was quicker
    return folder


@pytest.fixture
def tf_message(ros, monkeypatch):
    folder = generated_folder()
    if folder is not None:
        monkeypatch.syspath_prepend(folder)
        paths = [str(folder), ros.environment.get("PYTHONPATH")]
        ros.environment["PYTHONPATH"] = os.pathsep.join(filter(None, paths))
    return import_module("tf2_msgs.msg").TFMessage
