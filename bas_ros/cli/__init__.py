"""The `bas-ros` command: one module for each of its subcommands."""
