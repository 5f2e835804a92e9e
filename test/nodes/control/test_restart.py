"""A controller that is killed and started again, over DDS."""

import signal
from pathlib import Path

from support.lab import Lab, write_scenario
from support.ros import ros  # noqa: F401


def test_it_remembers_a_silent_robot(ros, tmp_path):
    robots = [{"name": "a", "goal": [2, 0]}, {"name": "b"}]
    path = write_scenario(tmp_path, robots, bounds=[-3, -0.3, 3, 0.3], control={"wait_for_all": False})
    lab = Lab(ros)
    a, b = lab.add("a", (-2, 0, 0)), lab.add("b", (0.125, 0, 0))
    first = ros.start("controller", scenario=path)
    home = Path(ros.environment["ROS_HOME"])
    ros.wait_until(lambda: any("0.125" in file.read_text() for file in home.rglob("places*.json")), "the place of b")
    b.silent = True
    b.wait_for("stale", "no pose newer")
    first.may_end = True
    first.stop(signal.SIGKILL)
    ros.spin(0.2)
    lab.reports.clear()
    ros.start("controller", scenario=path)
    b.wait_for("stale", "no pose newer")
    a.wait_for("blocked", "cannot get past b")
