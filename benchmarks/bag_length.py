"""Time and memory of an audit against the length of the bag: `python -m benchmarks.bag_length [--quick]`."""

from __future__ import annotations

import math
import multiprocessing
import re
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

from rosbags.rosbag2 import StoragePlugin, Writer

from bas_ros.bags.audit.audit import audit
from bas_ros.bags.storage import messages
from bas_ros.world.localization.frames import lift

ROBOTS = 4
RATE = 50  # Hz of each robot's poses
SECONDS = 90  # of the shorter bag
GROWTH = 10


def write_bag(path: Path, seconds: int, storage: StoragePlugin) -> None:
    """Robots on concentric circles, as motion capture would record them."""
    with Writer(path, version=8, storage_plugin=storage) as writer:
        store = messages.typestore()
        topics = [writer.add_connection(f"/mocap/r{k}/pose", messages.POSE, typestore=store) for k in range(ROBOTS)]
        for tick in range(seconds * RATE):
            stamp = messages.NANO * (1000 * RATE + tick) // RATE
            for radius, topic in enumerate(topics, start=1):
                angle = 0.4 * tick / RATE / radius
                pose = lift((radius * math.cos(angle), radius * math.sin(angle), angle + math.pi / 2))
                message = messages.pose_message(messages.POSE, messages.header("world", stamp), "", pose)
                writer.write(topic, stamp, messages.encode(message))


def measure(path: Path, warm_up: Path) -> tuple[float, float]:
    """Processor time in s of one audit, and the peak memory in MB of the process, which must be a fresh one."""
    audit(warm_up)
    start = time.process_time()
    found = audit(path)
    spent = time.process_time() - start
    if found.closest_robots is None or abs(found.closest_robots.distance - 1) > 1e-3:
        raise RuntimeError(f"the circles are 1 m apart, but the audit found {found.closest_robots}")
    # Not getrusage, whose peak a child inherits from its parent.
    (peak,) = re.findall(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())
    return spent, int(peak) / 1000


def main(quick: bool = False) -> None:
    """Print a Markdown table."""
    short = 5 if quick else SECONDS
    print(
        f"`audit` with no scenario, on {ROBOTS} robots at {RATE} Hz, each bag in a fresh process. "
        "Time is processor time without start-up; memory is the process's peak.\n"
    )
    print("| Storage | Bag (s) | Messages | Time (s) | Time ratio | Memory (MB) | Memory ratio |")
    print("|---|--:|--:|--:|--:|--:|--:|")
    for label, storage in (("SQLite", StoragePlugin.SQLITE3), ("MCAP", StoragePlugin.MCAP)):
        with TemporaryDirectory() as scratch:
            warm_up, results = Path(scratch, "warm_up"), []
            write_bag(warm_up, 1, storage)
            for seconds in (short, GROWTH * short):
                bag = Path(scratch, f"run_{seconds}")
                write_bag(bag, seconds, storage)
                with multiprocessing.get_context("spawn").Pool(1) as pool:
                    results.append(pool.apply(measure, (bag, warm_up)))
                (spent, memory), (first_spent, first_memory) = results[-1], results[0]
                print(
                    f"| {label} | {seconds:,} | {seconds * RATE * ROBOTS:,} | {spent:.2f} | {spent / first_spent:.1f} "
                    f"| {memory:.0f} | {memory / first_memory:.2f} |"
                )


if __name__ == "__main__":
    main(quick="--quick" in sys.argv[1:])
