"""Refuse a library that is too old, before it fails in some obscure way. colcon, unlike pip, checks no versions."""

from __future__ import annotations

import re
from functools import cache
from importlib import metadata

from bas_ros.errors import InputError

#: What it takes to read a scenario. The watchdog needs no more.
BASICS = ("jsonschema", "numpy", "Pillow", "PyYAML", "scipy", "shapely")


class DependencyError(InputError, ImportError):
    """An installed library is older than this package needs."""


def require(*libraries: str) -> None:
    """Raise `DependencyError` if one of these libraries is too old. With no names, check all that setup.py lists.

    A library that is not installed is passed over, since importing it says so clearly.
    """
    floors = _oldest_allowed()
    installed = {name: _version_of(name) for name in libraries or floors if name in floors}
    old = {name: found for name, found in installed.items() if found and _is_older(found, floors[name])}
    if old:
        faults = ", ".join(f"{name} {found} (needs {floors[name]})" for name, found in old.items())
        wanted = " ".join(f'"{name}>={floors[name]}"' for name in old)
        raise DependencyError(
            f"too old for bas_ros: {faults}. Upgrade with `pip install {wanted}`. "
            "Beside a ROS that came from apt, follow docs/install.md, which keeps a NumPy that ROS can use."
        )


@cache
def _oldest_allowed() -> dict[str, str]:
    """By library. It is empty in a checkout that was never installed."""
    try:
        requirements = metadata.requires("bas_ros") or []
    except metadata.PackageNotFoundError:
        return {}
    found = (re.match(r"([\w.-]+) ?\(?>=([\d.]+)", line) for line in requirements if "extra ==" not in line)
    return {match[1]: match[2] for match in found if match}


@cache
def _version_of(library: str) -> str | None:
    try:
        return metadata.version(library)
    except metadata.PackageNotFoundError:
        return None


def _is_older(version: str, floor: str) -> bool:
    """A version of 0.0.0 or with no number, as some builds from source have, is taken on trust."""
    numbers = _numbers(version)
    return any(numbers) and numbers < _numbers(floor)


def _numbers(version: str) -> list[int]:
    """Major, minor and patch, whatever follows them."""
    release = re.match(r"(\d+)?(?:\.(\d+))?(?:\.(\d+))?", version)
    return [int(part) for part in release.groups("0")] if release else []
