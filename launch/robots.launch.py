"""Drive real robots, or another simulator's, from this computer: controller, visualizer and RViz."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from bas_ros import load_scenario
from bas_ros.nodes.bringup.launch_actions import flag, node_actions, rviz_action
from bas_ros.nodes.bringup.node_specs import fleet_nodes
from launch import LaunchDescription


def start(context):
    arguments = context.launch_configurations
    scenario = load_scenario(arguments["scenario"])
    use_sim_time = flag(arguments, "use_sim_time")
    resume = flag(arguments, "resume") if arguments["resume"] else None
    rviz = [rviz_action(scenario, use_sim_time)] if flag(arguments, "rviz") else []
    nodes = fleet_nodes(arguments["scenario"], arguments["record"], use_sim_time, arguments["goal_robot"], resume)
    return rviz + node_actions(nodes)


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", description="The scenario file"),
            DeclareLaunchArgument("rviz", default_value="true", description="Open RViz"),
            DeclareLaunchArgument("record", default_value="", description="Record a new bag at this path"),
            DeclareLaunchArgument("use_sim_time", default_value="false", description="Take the time from /clock"),
            DeclareLaunchArgument("goal_robot", default_value="", description="Who takes RViz's goals; else the first"),
            DeclareLaunchArgument("resume", default_value="", description="False: forget a recent run's goals"),
            OpaqueFunction(function=start),
        ]
    )
