"""Run a study from the command line and print its rows as a Markdown table."""

import argparse
import warnings

import cpxr


def main(description, default_replications, heading, rows):
    """``rows(replications, seed)`` yields each row's name and a function that gives its cells."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--replications", type=int, default=default_replications)
    parser.add_argument("--seed", type=int, default=2024)
    parser.add_argument("--only", default="", help="run the rows whose name contains this")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", cpxr.ReliabilityWarning)
    print(line(heading), line(["---"] * len(heading)), sep="\n")
    for name, cells in rows(arguments.replications, arguments.seed):
        if arguments.only in name:
            print(line([name, *cells()]), flush=True)


def line(cells):
    return "| " + " | ".join(map(str, cells)) + " |"


def percent(flags):
    return f"{100 * sum(map(bool, flags)) / len(flags):.1f}"
