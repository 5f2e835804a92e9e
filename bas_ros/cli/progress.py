"""A progress bar for passes through a bag."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Gives a function that takes the share done. Draws on stderr, only if that is a terminal, and leaves no trace."""
    console = Console(stderr=True)
    if not console.is_terminal:  # in older versions of Rich, even a disabled bar prints an empty line
        yield lambda _: None
        return
    with Progress(console=console, transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=1.0)
        yield lambda share: bar.update(task, completed=share)
