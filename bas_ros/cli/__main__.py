"""`python -m bas_ros.cli` is `bas-ros`."""

from bas_ros.cli.main import main

if __name__ == "__main__":
    main(prog_name="bas-ros")
