"""`bas-ros replay`: does the controller still give the commands in a bag?"""

from __future__ import annotations

import click


@click.command("replay")
@click.argument("bag", type=click.Path(readable=False))
@click.option("--scenario", metavar="FILE", help="Use this in place of the bag's own. A plain bag needs it.")
def command(bag: str, scenario: str | None) -> None:
    """Run the controller on the poses and goals in BAG, and compare commands. Exit code 1 means they differ."""
    from bas_ros.bags.replay import replay
    from bas_ros.cli.progress import progress_bar
    from bas_ros.world.scenario_file import load_scenario

    given = None if scenario is None else load_scenario(scenario)
    with progress_bar("Replaying") as progress:
        result = replay(bag, given, progress)
    click.echo(str(result))
    raise SystemExit(1 if result.first else 0)
