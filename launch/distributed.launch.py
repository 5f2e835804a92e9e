"""One computer's part of a fleet that is spread over several: a controller for its robots, the coordinator, or both."""

import re

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from bas_ros import load_scenario
from bas_ros.nodes.bringup.launch_actions import flag, node_actions
from bas_ros.nodes.bringup.node_specs import host_nodes
from launch import LaunchDescription


def start(context):
    arguments = context.launch_configurations
    load_scenario(arguments["scenario"])  # refuse a bad file before anything starts
    robots = re.findall(r"""[^\s,\[\]'"]+""", arguments["robots"])  # r0,r1 or [r0, r1]
    coordinator = flag(arguments, "coordinator")
    use_sim_time = flag(arguments, "use_sim_time")
    resume = flag(arguments, "resume") if arguments["resume"] else None
    nodes = host_nodes(arguments["scenario"], robots, coordinator, arguments["record"], use_sim_time, resume)
    return node_actions(nodes)


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", description="The scenario file, the same on every computer"),
            DeclareLaunchArgument("robots", default_value="", description="The robots to drive from here: r0,r1"),
            DeclareLaunchArgument("coordinator", default_value="false", description="Run the fleet's one coordinator"),
            DeclareLaunchArgument("record", default_value="", description="Record a new bag at this path"),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="Take the time from /clock"),
            DeclareLaunchArgument("resume", default_value="", description="False: forget a recent run's goals"),
            OpaqueFunction(function=start),
        ]
    )
