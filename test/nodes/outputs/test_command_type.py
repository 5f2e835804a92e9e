from bas_ros.nodes.ros.type_detection import Endpoint, command_type, input_type


def test_only_a_base_decides_the_command_type():
    followers = [Endpoint("/watchdog_r0", "TwistStamped"), Endpoint("/rosbag2_recorder", "TwistStamped")]
    choice = command_type("/r0/cmd_vel", "auto", [*followers, Endpoint("/r0/base", "Twist")])
    assert (choice.kind, choice.problem) == ("Twist", "")
    assert "no base subscribes" in command_type("/r0/cmd_vel", "auto", followers).problem
    assert command_type("/r0/cmd_vel", "auto", followers[:1]).kind is None


def test_readers_that_disagree_are_named():
    choice = command_type("/cmd", "auto", [Endpoint("/old", "Twist"), Endpoint("/new", "TwistStamped")])
    assert {choice.kind, choice.second_kind} == {"Twist", "TwistStamped"} and "/old as Twist" in choice.problem
    assert "set command_topic" in command_type("/cmd", "auto", [Endpoint("/x", "String")]).problem
    assert "name another topic" in input_type("/pose", ["PoseStamped"], [Endpoint("/x", "Pose")]).problem


def test_the_type_being_sent_stays_while_a_possible_base_reads_it():
    readers = [Endpoint("/base", "Twist"), Endpoint("/logger", "TwistStamped")]
    for current in ("Twist", "TwistStamped"):
        assert command_type("/cmd", "auto", readers, current).kind == current
    assert command_type("/cmd", "auto", readers[:1], "TwistStamped").kind == "Twist"
    assert command_type("/cmd", "Twist", readers).second_kind is None
