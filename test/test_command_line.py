"""What the `bas-ros` group does for every subcommand."""

import os
import subprocess
import sys

from click.testing import CliRunner

import bas_ros
from bas_ros.cli.main import main


def test_version():
    assert CliRunner().invoke(main, ["--version"]).output.split()[-1] == bas_ros.__version__


def test_an_unknown_subcommand_is_bad_input():
    assert CliRunner().invoke(main, ["main"]).exit_code == 2


def test_a_missing_dependency_says_what_to_install():
    script = "import sys; sys.modules['shapely'] = None; from bas_ros.cli.main import main; main(['check', 'swap'])"
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.returncode == 2
    assert "shapely is missing; install" in result.stderr


def test_a_terminal_that_cannot_show_a_name(tmp_path):
    path = tmp_path / "倉庫.yaml"
    path.write_text("robots: [{name: a, model: create3}]")
    command = [sys.executable, "-m", "bas_ros.cli", "check", path]
    result = subprocess.run(command, capture_output=True, text=True, env=os.environ | {"PYTHONIOENCODING": "latin-1"})
    assert (result.returncode, result.stderr) == (0, "")
    assert r"\u5009\u5eab.yaml is valid" in result.stdout
