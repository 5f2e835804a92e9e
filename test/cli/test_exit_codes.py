"""Exit code 1 of `audit` means contact, so nothing else may give it."""

import errno
import os

import pytest
from support.bags import bas_ros


@pytest.mark.parametrize(
    ("trouble", "code", "words"),
    [(KeyboardInterrupt(), 130, "Interrupted"), (OSError(errno.ENOSPC, os.strerror(errno.ENOSPC)), 2, "cannot write")],
    ids=["Ctrl-C", "full disk"],
)
def test_an_audit_that_could_not_finish_does_not_look_like_contact(monkeypatch, trouble, code, words):
    def fail(*_):
        raise trouble

    monkeypatch.setattr("bas_ros.bags.audit.audit.audit", fail)
    result = bas_ros("audit", "bag")
    assert result.exit_code == code and words in result.output
