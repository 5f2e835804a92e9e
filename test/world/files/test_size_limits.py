"""An input past a stated limit is refused clearly, by a process capped in memory and processor time."""

import os
import struct
import subprocess
import sys
import zlib

import numpy as np
import pytest

from bas_ros.world.size_limits import MAX_FILE_BYTES, MAX_VERTICES

CAPPED = """
import resource, sys
from bas_ros.cli.main import main
import bas_ros.world.files.scenario_file
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
main(["check", sys.argv[1]])
"""
ROBOT = "robots: [{name: a, model: create3}]\n"
MAP = "image: floor\nresolution: 0.05\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"


def tower(first, later):
    """Twenty anchors, each holding the one before it ten times."""
    return f"x-0: &n0 {first}\n" + "".join(
        f"x-{k + 1}: &n{k + 1} {later % ', '.join([f'*n{k}'] * 10)}\n" for k in range(20)
    )


def png_header(side):
    chunks = [b"IHDR" + struct.pack(">IIBBBBB", side, side, 8, 0, 0, 0, 0), b"IDAT"]
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks
    )


def vertices():
    corners = ", ".join(["[0, 0]"] * (MAX_VERTICES // 2 + 1))
    return f"{ROBOT}obstacles: [&p {{polygon: [{corners}]}}, *p]"


SCENARIOS = {
    "file size": (lambda: "#" * (MAX_FILE_BYTES + 1), "limit of 16 MiB"),
    "nesting": (lambda: "robots: " + "[" * 1_000_000, "limit of 32"),
    "nesting by aliases": (
        lambda: "x-0: &n0 []\n" + "".join(f"x-{k + 1}: &n{k + 1} [*n{k}]\n" for k in range(999)),
        "limit of 32",
    ),
    "aliases": (lambda: tower("1", "[%s]"), "limit of 1,000,000 values"),
    "merges": (lambda: tower("{a: 1}", "{<<: [%s]}"), "limit of 1,000,000 values"),
    "aliases of long text": (
        lambda: f"x-a: &a {'a' * 1_000_000}\nrate: [{'*a, ' * 10_000}]",
        "limit of 1,000,000 values",
    ),
    "robots": (lambda: f"robots: [&r {{name: a}}{', *r' * 20_000}]", "limit of 20,000"),
    "vertices": (vertices, "limit of 100,000 vertices"),
}
PICTURES = {
    "pixels": (lambda: b"P5 10001 10000 255\n", "limit of 100,000,000 pixels"),
    "far more pixels": (lambda: png_header(1_000_000), "limit of 100,000,000 pixels"),
    "speckle": (
        lambda: b"P5 600 600 255\n" + (np.indices((600, 600)).sum(0) % 2 * 255).astype("u1").tobytes(),
        "limit of 500,000 edges",
    ),
}


def refusal(path):
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # each thread reserves memory
    result = subprocess.run([sys.executable, "-c", CAPPED, path], capture_output=True, text=True, env=environment)
    assert result.returncode == 2, result.stderr[-2000:]
    (message,) = result.stderr.splitlines()
    return message


@pytest.mark.parametrize("limit", SCENARIOS)
def test_a_scenario_past_a_limit(write, limit):
    make, words = SCENARIOS[limit]
    assert words in refusal(write(make()))


@pytest.mark.parametrize("limit", PICTURES)
def test_a_map_past_a_limit(write, limit):
    make, words = PICTURES[limit]
    write(make(), "floor")
    write(MAP, "floor.yaml")
    assert words in refusal(write(ROBOT + "map: floor.yaml"))
