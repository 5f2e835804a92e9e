"""Record the regression bag anew, after a change that is meant to alter the commands.

python test/bags/record_regression.py
"""

from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numpy as np

from bas_ros import FleetController
from bas_ros.bags.recorder import Recorder
from bas_ros.bags.replay import replay
from bas_ros.bags.storage.storage_file import zstd
from bas_ros.sim.loop import simulate
from bas_ros.sim.metrics import summarise
from bas_ros.world.files.scenario_file import scenario_from_text

SCENARIO = """
title: Three robots and a pillar
robot_defaults: {radius: 0.17, max_speed: 0.46, max_turn_rate: 1.9, max_accel: 0.9, max_turn_accel: 3.2}
robots:
  - {name: r0, start: [-1.52, 0.11, 0.1], goal: [1.49, -0.07]}
  - {name: r1, start: [1.47, 0.23, 3.0], goal: [-1.41, -0.31, 1.5]}
  - {name: r2, start: [0.13, -1.43, 1.4], goal: [-0.21, 1.38], reverse: false}
bounds: [-2.31, -2.03, 2.27, 2.11]
obstacles: [{center: [0.03, -0.02], radius: 0.25}]
simulation: {seed: 1, position: 0.008, yaw: 0.015, speed_scale: 0.04, command_delay: 0.05, pose_loss: 0.05}
"""


def hangs_on_rounding(bag):
    """Whether a change in the last bit of the poses alters a decision, as another processor's arithmetic might."""
    random, step = np.random.default_rng(0), FleetController.step

    def nudged(fleet, now, poses, stamps):
        return step(fleet, now, np.nextafter(poses, random.choice([-np.inf, np.inf], poses.shape)), stamps)

    with patch.object(FleetController, "step", nudged):
        return any(replay(bag).first for _ in range(20))


if __name__ == "__main__":
    scenario = scenario_from_text(SCENARIO)
    with TemporaryDirectory() as scratch:
        with Recorder(FleetController(scenario), Path(scratch, "bag")) as fleet:
            summary = summarise(simulate(scenario, fleet))
        if not summary.ok:
            raise SystemExit(f"The old bag stays, since this run failed: {summary.headline}")
        if hangs_on_rounding(Path(scratch, "bag")):
            raise SystemExit("The old bag stays, since this run hangs on rounding. Try another seed.")
        packed = zstd.compress(Path(scratch, "bag", "run.db3").read_bytes(), level=19)
    Path(__file__).with_name("data").joinpath("regression.db3.zstd").write_bytes(packed)
    print(summary.headline)
