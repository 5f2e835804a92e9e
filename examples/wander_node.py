"""A ROS 2 node that steers robots blindly, and leaves it to the bas_ros controller to keep them from harm.

Each robot is told to drive straight on and to turn now and then, with no regard for walls or for the others. Run it
in three terminals, and watch in RViz or with `bas-ros view examples/wander.yaml`:

    python -m bas_ros.nodes.simulator --ros-args -p scenario:=examples/wander.yaml
    python -m bas_ros.nodes.controller --ros-args -p scenario:=examples/wander.yaml
    python examples/wander_node.py
"""

from contextlib import suppress

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import Twist
from rclpy.executors import ExternalShutdownException
from rclpy.node import Node

ROBOTS = ("left", "right")
PERIOD = 0.1  # s; well within control.velocity_timeout, after which a robot stops


class Wander(Node):
    def __init__(self) -> None:
        super().__init__("wander")
        self.outputs = [self.create_publisher(Twist, f"{name}/cmd_vel_in", 1) for name in ROBOTS]
        self.seconds = 0.0
        self.create_timer(PERIOD, self.steer)
        self.create_subscription(DiagnosticArray, "diagnostics", self.show, 10)

    def steer(self) -> None:
        self.seconds += PERIOD
        command = Twist()
        command.linear.x = 0.3
        command.angular.z = 1.2 if self.seconds % 10 > 8 else 0.0
        for output in self.outputs:
            output.publish(command)

    def show(self, message: DiagnosticArray) -> None:
        for status in message.status:
            report = {pair.key: pair.value for pair in status.values}
            if report.get("by_user") == "True":
                speed, turn = float(report["speed_change"]), float(report["turn_change"])
                print(f"{status.hardware_id}: command changed by {speed:+.2f} m/s and {turn:+.2f} rad/s", flush=True)


if __name__ == "__main__":
    rclpy.init()
    with suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(Wander())
