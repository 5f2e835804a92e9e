"""`bas-ros report`: a bag as one page."""

from __future__ import annotations

import click

from bas_ros.world.plain_text import printable


@click.command("report")
@click.argument("bag", type=click.Path(readable=False))
@click.option("-o", "--output", "page", metavar="FILE.html", default="report.html", show_default=True, help="The page.")
@click.option("--scenario", metavar="FILE", help="Sizes, walls, goals and topics. Default: those that the bag carries.")
def command(bag: str, page: str, scenario: str | None) -> None:
    """Write one self-contained HTML page about BAG: the verdict, the fleet in motion, and plots.

    The exit code is 0 once the page is written, however the run went; `audit` is the command that judges.
    """
    from bas_ros.bags.to_trace import read_trace
    from bas_ros.cli.progress import progress_bar
    from bas_ros.report import output
    from bas_ros.report.page import write_page
    from bas_ros.sim.metrics import summarise
    from bas_ros.world.files.scenario_file import load_scenario

    output.check_writable(page, output.PAGE)
    given = None if scenario is None else load_scenario(scenario)
    with progress_bar("Reading") as progress:
        trace = read_trace(bag, given, progress)
    write_page(trace, page)
    summary = summarise(trace)
    for line in (f"{summary.headline}.", *summary.notes):
        click.echo(printable(line))
    click.echo(f"Wrote {printable(page)}", err=True)
