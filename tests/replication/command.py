"""The command line that the three replications share."""

import argparse
import os
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from tests.replication.study import HERE, Study, console


class Part(NamedTuple):
    """``measure`` takes a study and gives rows; ``render`` takes them and gives Markdown."""

    measure: Callable
    render: Callable


def read_rows(path):
    return pd.read_csv(path, dtype={"table": str, "model": str})


def main(paper, parts, arguments=None):
    parser = argparse.ArgumentParser(prog=f"python -m tests.replication.{paper}")
    add = parser.add_argument
    add("--full", action="store_true", help="run the paper's whole grid, not the selection")
    add("--replications", type=int, default=500, help="for each cell (default: 500)")
    add("--part", action="append", choices=list(parts), help="run this part only; may be repeated")
    add("--folder", type=Path, default=Path("build/replication"), help="keeps draws and results")
    add("--data", type=Path, default=os.environ.get("CPXR_DATA"), help="the publishers' files")
    add("--record", action="store_true", help="write the results to tests/replication/measured")
    options = parser.parse_args(arguments)
    if options.replications < 1:
        parser.error("--replications must be at least 1")
    study = Study(options.folder / paper, options.replications, options.full, options.data)
    for name in options.part or parts:
        if name == "application" and study.data is None:
            console.print("The application is skipped: give --data, or set CPXR_DATA.")
            continue
        path = (HERE / "measured" if options.record else options.folder) / f"{paper}_{name}.csv"
        path.parent.mkdir(parents=True, exist_ok=True)
        rows = pd.DataFrame(parts[name].measure(study))
        if rows.empty:
            console.print(f"The part {name!r} has nothing to report.")
            continue
        rows.round(4).to_csv(path, index=False)
        print(f"## {paper}: {name}\n\n{parts[name].render(read_rows(path))}\n", flush=True)
        console.print(f"Wrote {path}")
