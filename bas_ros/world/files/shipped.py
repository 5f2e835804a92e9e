"""Find the files that come with the package, however it was installed."""

from __future__ import annotations

from pathlib import Path

from bas_ros.errors import InputError

_PACKAGE = Path(__file__).absolute().parents[2]


def _folder() -> Path:
    """`config/` in a checkout or an editable install; `share/bas_ros/config/` under a colcon or pip prefix."""
    checkout = _PACKAGE.resolve().parent
    folders = [checkout / "config"] if (checkout / "resource" / "bas_ros").is_file() else []
    folders += [prefix / "share" / "bas_ros" / "config" for prefix in _PACKAGE.parents]
    for folder in folders:
        if folder.is_dir():
            return folder
    raise InputError(f"the shipped scenarios are not installed beside {_PACKAGE}; install bas_ros again")


def shipped_scenarios() -> dict[str, Path]:
    """The shipped scenario files by name. `NAME_map.yaml` is the map of one."""
    return {file.stem: file for file in sorted(_folder().glob("*.yaml")) if not file.stem.endswith("_map")}


def shipped_path(filename: str) -> Path:
    """The shipped file of that name, such as `swap.yaml`."""
    path = _folder() / filename
    if not path.is_file():
        raise InputError(f"{filename} does not come with bas_ros; see {path.parent} for what does")
    return path
