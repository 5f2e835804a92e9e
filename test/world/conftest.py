import pytest
from click.testing import CliRunner

from bas_ros.cli.main import main


@pytest.fixture
def write(tmp_path):
    """Write text or bytes to a scratch file, and return its path."""

    def write(content, name="lab.yaml"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def check(write):
    """Run `bas-ros check` on a file with this content."""
    return lambda content: CliRunner().invoke(main, ["check", str(write(content))])
