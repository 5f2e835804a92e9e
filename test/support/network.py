"""Several hosts on one machine: network namespaces on a bridge, with no route to anywhere else."""

import ctypes
import os
import shutil
import subprocess
from contextlib import ExitStack, contextmanager

import pytest

CLONE_NEWNET = 0x40000000  # from linux/sched.h

#: Discovery by multicast, as on a lab's network, and no shared memory, which would go round the faults.
LAN_ENVIRONMENT = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
    "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
}


def sh(*words, text=None):
    return subprocess.run(words, input=text, check=True, capture_output=True, text=True).stdout


class Host:
    def __init__(self, namespace):
        self.namespace = namespace
        self.prefix = ["ip", "netns", "exec", namespace]  # runs a command here, under the same process id

    def ip(self, words):
        sh("ip", "-n", self.namespace, *words.split())

    def lose(self, percent):
        """From now on, drop this share of the packets that come in from the bridge, and of those that go out."""
        chance = f"numgen random mod 100 < {percent}" if percent < 100 else ""
        rules = f"""
            flush ruleset
            table inet faults {{
                counter lost {{ }}
                chain in {{ type filter hook input priority 0; iifname lan {chance} counter name lost drop; }}
                chain out {{ type filter hook output priority 0; oifname lan {chance} counter name lost drop; }}
            }}
        """
        sh(*self.prefix, "nft", "-f", "-", text=rules)

    def lost(self):
        """Packets dropped since the last call of `lose`."""
        words = sh(*self.prefix, "nft", "list", "counter", "inet", "faults", "lost").split()
        return int(words[words.index("packets") + 1])


@contextmanager
def network(count):
    """Yield `count` hosts. Meanwhile this thread, and whatever it starts, lives on one more, which has the bridge."""
    for tool, package in (("ip", "iproute2"), ("nft", "nftables")):
        if not shutil.which(tool):
            pytest.skip(f"needs `{tool}`, from the {package} package")
    with ExitStack() as stack:
        try:
            hub, *hosts = (_new_host(stack, number) for number in range(count + 1))
            _wire(hub, hosts)
            hosts[0].lose(0)
        except subprocess.CalledProcessError as error:
            pytest.skip(f"cannot make network namespaces here (it takes root): {error.stderr.strip()}")
        home = stack.enter_context(open("/proc/thread-self/ns/net"))
        _enter(stack.enter_context(open(f"/run/netns/{hub.namespace}")))
        stack.callback(_enter, home)
        yield hosts


def _new_host(stack, number):
    host = Host(f"bas_ros_{os.getpid()}_{number}")
    sh("ip", "netns", "add", host.namespace)
    stack.callback(sh, "ip", "netns", "delete", host.namespace)
    return host


def _wire(hub, hosts):
    hub.ip("link add lan type bridge mcast_snooping 0")
    for number, host in enumerate(hosts):
        hub.ip(f"link add port{number} type veth peer name lan netns {host.namespace}")
        hub.ip(f"link set port{number} master lan up")
    for number, host in enumerate([hub, *hosts], start=1):
        host.ip(f"address add 10.77.0.{number}/24 dev lan")
        host.ip("link set lo up")
        host.ip("link set lan up")
        host.ip("route add 224.0.0.0/4 dev lan")


def _enter(namespace):
    if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), f"cannot enter {namespace.name}")
