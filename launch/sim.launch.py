"""A scenario on simulated robots: simulator, controller, visualizer and RViz, which find no other computer."""

from launch.actions import DeclareLaunchArgument, OpaqueFunction

from bas_ros.nodes.bringup.launch_actions import flag, node_actions, rviz_action, simulation_environment
from bas_ros.nodes.bringup.node_specs import simulation_nodes
from bas_ros.world.files.scenario_file import load_for_simulation
from launch import LaunchDescription


def start(context):
    arguments = context.launch_configurations
    scenario = load_for_simulation(arguments["scenario"])
    environment = simulation_environment()
    rviz = [rviz_action(scenario, environment=environment)] if flag(arguments, "rviz") else []
    return rviz + node_actions(simulation_nodes(arguments["scenario"], scenario, arguments["record"]), environment)


def generate_launch_description():
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", default_value="swap", description="A file, or a shipped scenario"),
            DeclareLaunchArgument("rviz", default_value="true", description="Open RViz"),
            DeclareLaunchArgument("record", default_value="", description="Record a new bag at this path"),
            OpaqueFunction(function=start),
        ]
    )
