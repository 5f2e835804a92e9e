"""Several hosts on one machine: network namespaces on a bridge, with no route to anywhere else."""

import ctypes
import os
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

CLONE_NEWNET = 0x40000000  # from linux/sched.h

#: Discovery by multicast, as on a lab's network, and no shared memory, which would go round the faults.
LAN_ENVIRONMENT = {
    "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
    "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",
}
_TOOLS = {"ip": "iproute2", "nft": "nftables"}
_DELAY_TOOLS = {"vde_switch": "vde-switch", "wirefilter": "vde-wirefilter"}
_KNOCK = """
import socket, time
began = time.monotonic()
socket.socket().connect_ex(("10.77.0.1", 9))
print(time.monotonic() - began)
"""


def sh(*words, text=None):
    return subprocess.run(words, input=text, check=True, capture_output=True, text=True).stdout


class Host:
    def __init__(self, namespace):
        self.namespace = namespace
        self.address = f"10.77.0.{int(namespace.rpartition('_')[2]) + 1}"
        self.prefix = ["ip", "netns", "exec", namespace]  # runs a command here, under the same process id

    def ip(self, words):
        sh("ip", "-n", self.namespace, *words.split())

    def lose(self, percent, deaf_to=()):
        """From now on, drop this share of the packets that come in and that go out, and all that some hosts send."""
        chance = f"numgen random mod 100 < {percent}" if percent < 100 else ""
        deafness = "".join(f"ip saddr {host.address} drop; " for host in deaf_to)
        loss = f"{chance} counter name lost drop;"
        rules = f"""
            flush ruleset
            table inet faults {{
                counter lost {{ }}
                chain in {{ type filter hook input priority 0; {deafness} iifname lan {loss} }}
                chain out {{ type filter hook output priority 0; oifname lan {loss} }}
            }}
        """
        sh(*self.prefix, "nft", "-f", "-", text=rules)

    def lost(self):
        """Packets dropped by chance since the last call of `lose`."""
        words = sh(*self.prefix, "nft", "list", "counter", "inet", "faults", "lost").split()
        return int(words[words.index("packets") + 1])

    def round_trip(self):
        """The s in which the bridge's host refuses a connection from here: there and back, and perhaps ARP before."""
        return float(sh(*self.prefix, sys.executable, "-Sc", _KNOCK))


@contextmanager
def network(count, delay=0, jitter=0):
    """Yield `count` hosts, whose links each take `delay` ± `jitter` ms each way, and so reorder packets.

    Meanwhile this thread, and whatever it starts, lives on one more host, which has the bridge. Make no ROS node in
    pytest's own process meanwhile: Fast DDS keeps the interfaces that it first sees, so later tests would hear nothing.
    """
    for tool, package in (_TOOLS | (_DELAY_TOOLS if delay else {})).items():
        if not shutil.which(tool):
            pytest.skip(f"needs `{tool}`, from the {package} package")
    with ExitStack() as stack:
        try:
            hub, *hosts = (_new_host(stack, number) for number in range(count + 1))
            _wire(hub, hosts)
            hosts[0].lose(0)
        except subprocess.CalledProcessError as error:
            pytest.skip(f"cannot make network namespaces here (it takes root): {error.stderr.strip()}")
        for number in range(count if delay else 0):
            _delay(stack, hub, number, f"{delay}+{jitter}")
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
    for host in [hub, *hosts]:
        host.ip(f"address add {host.address}/24 dev lan")
        host.ip("link set lo up")
        host.ip("link set lan up")
        host.ip("route add 224.0.0.0/4 dev lan")


def _delay(stack, hub, number, milliseconds):
    """Put two taps in a host's link, joined by `wirefilter`. Unlike netem, that is in no need of a kernel module."""
    hub.ip(f"link add near{number} up type bridge mcast_snooping 0")
    hub.ip(f"link set port{number} master near{number}")
    for tap, bridge in ((f"a{number}", f"near{number}"), (f"b{number}", "lan")):
        hub.ip(f"tuntap add {tap} mode tap")
        hub.ip(f"link set {tap} master {bridge} up")
    socket = Path(stack.enter_context(tempfile.TemporaryDirectory()), "switch")
    switch = _start(stack, *hub.prefix, "vde_switch", "--hub", "--tap", f"a{number}", "--sock", socket)
    while not (socket / "ctl").exists():
        assert switch.poll() is None, "vde_switch has ended"
        time.sleep(0.01)
    _start(stack, *hub.prefix, "wirefilter", "-v", f"{socket}:tap://b{number}", "-d", milliseconds, "--nofifo")


def _start(stack, *command):
    """Both tools end when their input does."""
    process = stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL))
    stack.callback(process.kill)
    return process


def _enter(namespace):
    if ctypes.CDLL(None, use_errno=True).setns(namespace.fileno(), CLONE_NEWNET):
        raise OSError(ctypes.get_errno(), f"cannot enter {namespace.name}")
