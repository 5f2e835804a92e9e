"""What the packaging declares matches what the code uses."""

import re
import runpy
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import bas_ros

ROOT = Path(__file__).parent.parent
MANIFEST = ElementTree.parse(ROOT / "package.xml")
PIP_NAMES = {"yaml": "pyyaml", "PIL": "pillow", "backports": "backports.zstd"}
BROUGHT_BY_ROSBAGS = {"backports", "lz4"}  # rosdep has no keys for these
OPTIONAL = {"nav2_msgs"}  # used where it is installed


@pytest.fixture
def declared(monkeypatch):
    """The arguments that setup.py gives to setuptools."""
    arguments = {}
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr("setuptools.setup", arguments.update)
    runpy.run_path("setup.py")
    return arguments


def imported():
    """The top-level name of everything from outside the standard library that the package imports."""
    source = "\n".join(file.read_text(encoding="utf-8") for file in ROOT.glob("bas_ros/**/*.py"))
    names = re.findall(r"^ *(?:from (\w+)[\w.]* import |import (\w+)[\w.]*(?: as \w+)?(?:  #.*)?$)", source, re.M)
    return {a or b for a, b in names} - set(sys.stdlib_module_names) - {"bas_ros", "compression"}  # of Python 3.14


def test_there_is_one_version():
    assert MANIFEST.findtext("version") == bas_ros.__version__


def test_every_import_is_declared_for_rosdep_and_pip(declared):
    keys = {element.text for element in MANIFEST.iter("exec_depend")}
    libraries = imported() - keys - OPTIONAL
    assert {PIP_NAMES.get(name, name) for name in libraries} == {
        requirement.split(">=")[0].lower() for requirement in declared["install_requires"]
    }
    assert {f"python3-{name.lower()}" for name in libraries - BROUGHT_BY_ROSBAGS} == {
        key.removesuffix("-pip") for key in keys if key.startswith("python3-")
    }


def test_the_lowest_versions_are_the_declared_ones(declared):
    def releases(pattern, lines):
        found = (re.match(pattern, line) for line in lines)
        return {match[1]: re.sub(r"(\.0)+$", "", match[2]) for match in found if match}

    bounds = releases(r"(\S+)>=([\d.]+)", declared["install_requires"] + declared["extras_require"]["test"])
    assert bounds == releases(r"(\S+)==([\d.]+)", (ROOT / ".ci/lowest.txt").read_text().splitlines())


def test_every_file_that_is_not_code_is_installed(declared):
    listed = {ROOT / file for _, files in declared["data_files"] for file in files}
    for package, patterns in declared["package_data"].items():
        listed |= {file for pattern in patterns for file in (ROOT / package.replace(".", "/")).glob(pattern)}
    listed |= {file for package in declared["packages"] for file in (ROOT / package.replace(".", "/")).glob("*.py")}
    files = {file for folder in ("bas_ros", "config", "launch", "resource") for file in (ROOT / folder).rglob("*.*")}
    assert {file for file in files if "__pycache__" not in file.parts} - listed == set()


def test_every_executable_has_its_main(declared):
    for entry in declared["entry_points"]["console_scripts"]:
        module, function = entry.split(" = ")[1].split(":")
        assert f"\ndef {function}(" in (ROOT / f"{module.replace('.', '/')}.py").read_text(encoding="utf-8")
