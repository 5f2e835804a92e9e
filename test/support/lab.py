"""Stand-ins for robots that a test's probe node plays, over real DDS. They stay wherever the test puts them.

So within seconds a controller finds that they do not move when commanded, and from then on only probes them: short
turns, either way, of one robot at a time. Ask whether one is driven, and not how.
"""

import math

import yaml

from support.ros import BEST_EFFORT, RELIABLE, backlog

# isort: split
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, TransformStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.time import Time

from bas_ros.nodes.topics.robot_status import read_reports

LIMITS = {"radius": 0.17, "max_speed": 0.46, "max_turn_rate": 1.9, "max_accel": 0.9, "max_turn_accel": 3.2}


def write_scenario(folder, robots, **keys):
    path = folder / "scenario.yaml"
    path.write_text(yaml.safe_dump({"robot_defaults": LIMITS, "robots": robots, **keys}))
    return path


def pose_message(kind, frame, stamp, pose, child=""):
    """`pose` is x, y, yaw; or x, y and a quaternion's z and w."""
    message = kind()
    message.header.frame_id, message.header.stamp = frame, stamp
    if kind is TransformStamped:
        message.child_frame_id = child
        place, turn = message.transform.translation, message.transform.rotation
    else:
        inner = getattr(message.pose, "pose", message.pose)
        place, turn = inner.position, inner.orientation
    values = pose if len(pose) == 4 else (*pose[:2], math.sin(pose[2] / 2), math.cos(pose[2] / 2))
    place.x, place.y, turn.z, turn.w = map(float, values)
    return message


class Base:
    """Publishes `pose` best-effort, and subscribes to commands reliably: the two ends that are hardest to match."""

    def __init__(self, lab, name, pose, kind=Odometry, frame="map", command_type=Twist):
        self.lab, self.name, self.pose, self.frame = lab, name, pose, frame
        self.skew, self.silent, self.messages = 0.0, False, []
        self._kind = kind
        self._publisher = lab.ros.publisher(kind, f"{lab.namespace}/{name}/odom", BEST_EFFORT) if kind else None
        self.goals = lab.ros.publisher(PoseStamped, f"{lab.namespace}/{name}/goal_pose")
        self._subscription = None
        self.read_commands(command_type)

    def read_commands(self, kind):
        node = self.lab.ros.node
        if self._subscription:
            node.destroy_subscription(self._subscription)
        self._subscription = node.create_subscription(
            kind, f"{self.lab.namespace}/{self.name}/cmd_vel", lambda message: self.messages.append(message), RELIABLE
        )

    def publish(self):
        if self._publisher and not self.silent:
            self._publisher.publish(pose_message(self._kind, self.frame, self.lab.stamp(self.skew), self.pose))

    def send_goal(self, goal, frame="map", listeners=1):
        """Returns the report that answers it."""
        self.lab.ros.wait_until(lambda: self.goals.get_subscription_count() >= listeners, "the goal's subscribers")
        stamp = self.lab.ros.now()
        self.goals.publish(pose_message(PoseStamped, frame, stamp, goal))
        return self.wait_for_report(lambda report: report.goal_stamp == Time.from_msg(stamp).nanoseconds)

    @property
    def moving(self):
        """Whether each command so far was to move."""
        twists = (getattr(message, "twist", message) for message in self.messages)
        return [bool(twist.linear.x or twist.angular.z) for twist in twists]

    def wait_for_report(self, condition):
        def found():
            report = self.lab.reports.get(self.name)
            return report if report and condition(report) else None

        return self.lab.ros.wait_until(found, f"a report on {self.name}")

    def wait_for(self, state, reason=""):
        return self.wait_for_report(lambda report: report.state == state and reason in report.reason)

    def catch_up(self):
        """Take the commands that have come, and that the probe has yet to get round to."""
        self.messages += backlog(self._subscription)

    def forget_commands(self):
        self.catch_up()
        self.messages.clear()

    def wait_until_driven(self):
        self.forget_commands()
        self.lab.ros.wait_until(lambda: any(self.moving), f"a command that moves {self.name}")

    def wait_until_stopped(self, zeros=5):
        self.forget_commands()
        self.lab.ros.wait_until(lambda: self.moving[-zeros:] == [False] * zeros, f"zeros for {self.name}")

    def assert_never_driven(self):
        seen = len(self.messages)
        self.lab.ros.wait_until(lambda: len(self.messages) >= seen + 5, f"commands for {self.name}")
        assert not any(self.moving)


class Lab:
    """`reports` holds the latest of each robot. Set `time` (s) to stamp poses with it, and not the probe's clock."""

    def __init__(self, ros, namespace=""):
        self.namespace = namespace
        self.ros, self.bases, self.reports, self.time = ros, {}, {}, None
        ros.node.create_subscription(DiagnosticArray, f"{namespace}/diagnostics", self._read, RELIABLE)
        ros.node.create_timer(0.05, self._publish)

    def __getitem__(self, name):
        return self.bases[name]

    def add(self, name, pose, **options):
        self.bases[name] = Base(self, name, pose, **options)
        return self.bases[name]

    def stamp(self, skew=0.0):
        now = self.ros.node.get_clock().now().nanoseconds if self.time is None else round(self.time * 1e9)
        return Time(nanoseconds=now + round(skew * 1e9)).to_msg()

    def _read(self, message):
        self.reports.update({report.name: report for report in read_reports(message)})

    def _publish(self):
        for base in self.bases.values():
            base.publish()
