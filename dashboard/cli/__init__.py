"""The `quakelens` command. Each module adds its commands, and imports what computes only when one is run."""

import argparse
import errno
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from core import InputError, __version__
from dashboard.cli import build, catalogs, cluster, cmt, coulomb, detect, relocate, report, serve
from dashboard.cli.common import discard, standard_output

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: object) -> None:
        # Abbreviated flags would break whenever a flag is added.
        super().__init__(allow_abbrev=False, **options)  # type: ignore[arg-type]

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See '{self.prog} --help'.")

    def _print_message(self, message: str, file: Any = None) -> None:
        """Prints --help and --version. argparse's own method hides a failure to write."""
        with standard_output() as output:
            output.write(message)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. Bad input, or a full disk, prints one line and gives 2."""
    try:
        options = _parser().parse_args(arguments)
        options.run(options)
    except InputError as error:
        return _fail(str(error))
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:  # As in `quakelens convert FILE | head`.
        discard(sys.stdout)
    except OSError as error:
        if error.errno not in _NO_ROOM:
            raise
        return _fail(f"{error.filename or 'A file'} cannot be written: {error.strerror}. Make room, and run again.")
    return 0


def _fail(message: str) -> int:
    try:
        print("quakelens:", *message.split(), file=sys.stderr)
    except OSError:
        discard(sys.stderr)
    return 2


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="quakelens", description="A workbench for earthquake sequences.")
    parser.add_argument("--version", action="version", version=f"QuakeLens {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    for module in (serve, catalogs, cluster, coulomb, detect, cmt, build, relocate, report):
        module.add_commands(commands)
    return parser
