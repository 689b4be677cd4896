"""The ``cpxr`` command."""

import io
import sys


def main() -> None:
    from cpxr.cli.app import app

    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a label must not crash a legacy terminal
            stream.reconfigure(errors="backslashreplace")
    app(prog_name="cpxr")
