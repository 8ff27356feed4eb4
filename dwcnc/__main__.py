"""The `dwcnc` command, which is also `python -m dwcnc`."""

from dwcnc.errors import exit_on_ctrl_c


def main() -> None:
    exit_on_ctrl_c()

    from dwcnc.cli.main import main as command

    command()


if __name__ == "__main__":
    main()
