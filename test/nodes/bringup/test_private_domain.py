"""A simulation's domain is one that nothing else uses."""

import json
import os
import socket
import subprocess
import sys

import pytest

from bas_ros.nodes.bringup import private_domain
from bas_ros.nodes.bringup.private_domain import private_environment


@pytest.fixture
def only_domain(monkeypatch):
    """Leaves one domain to choose from, outside the range that other runs on this machine take theirs from."""
    monkeypatch.setattr(private_domain, "DOMAINS", range(40, 50))
    with monkeypatch.context() as patch:
        patch.setattr(private_domain, "_CLAIM_OFFSET", 7)  # a claim of its own, against these tests in other workers
        with private_environment() as environment:
            patch.undo()
            domain = int(environment["ROS_DOMAIN_ID"])
            monkeypatch.setattr(private_domain, "DOMAINS", [domain])
            yield domain


def assert_none_is_free():
    with pytest.raises(OSError, match="in use"), private_environment():
        pass


def test_two_runs_never_share_a_domain(only_domain):
    with private_environment():
        assert_none_is_free()


def test_the_users_own_domain_is_passed_over(only_domain, monkeypatch):
    monkeypatch.setenv("ROS_DOMAIN_ID", str(only_domain))
    assert_none_is_free()


@pytest.mark.parametrize("offset", [0, 10, 16], ids=["multicast", "first participant", "a later one"])
def test_a_domain_with_a_node_on_it_is_passed_over(only_domain, offset):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as node:
        node.bind(("127.0.0.1", 7400 + 250 * only_domain + offset))
        assert_none_is_free()


@pytest.mark.parametrize(("own", "expected"), [("0", "49"), ("49", "48")])
def test_an_isolated_command_has_no_way_to_the_lab(own, expected):
    lab = dict.fromkeys(private_domain.OUTWARD_VARIABLES, "lab")
    lab |= {"ROS_DOMAIN_ID": own, "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}
    show = [sys.executable, "-c", "import json, os; print(json.dumps(dict(os.environ))); exit(7)"]
    isolate = [sys.executable, "-c", "from bas_ros.cli.isolate import command; command()"]
    result = subprocess.run([*isolate, *show], env=os.environ | lab, capture_output=True)
    seen = json.loads(result.stdout)
    assert (result.returncode, seen["ROS_DOMAIN_ID"], seen["ROS_AUTOMATIC_DISCOVERY_RANGE"]) == (
        7,
        expected,
        "LOCALHOST",
    )
    assert "lab" not in seen.values()
