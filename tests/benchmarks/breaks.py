"""The time and memory of find_breaks, by length and width.

With --release FOLDER, a checkout of another version searches the same series one by one.
"""

import argparse
import os
import sys
from functools import partial

from tests.benchmarks.defaults import least, noise, public


def stepping(n, width):
    values = noise(n, width)
    values[n // 2 :, : max(width // 20, 1)] += 2
    return values


def up_and_down(n, width):
    values = noise(n, width)
    values[n // 3 : 2 * n // 3] += 1
    return values


WORK = {
    "1,000,000 x 3": (partial(up_and_down, 10**6, 3), {}),
    "600 x 100": (partial(stepping, 600, 100), {}),
    "600 x 1,000": (partial(stepping, 600, 1000), {}),
    "240 x 2,000, `series=[]`": (partial(stepping, 240, 2000), {"series": []}),
}
COMPARED = ("600 x 100", "240 x 2,000, `series=[]`")


def of_release(folder, make):
    sys.path.insert(0, folder)
    call = public("find_breaks", make, series=[])
    assert sys.modules["cpxr"].__file__.startswith(folder)
    return call


def main():
    from tests.studies.table import line  # it imports cpxr, which a release must be first to do

    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="run the rows whose name contains this")
    parser.add_argument("--release", type=os.path.abspath, help="a checkout to compare with")
    arguments = parser.parse_args()
    heads = ["Times x series", "Seconds", "MB", "Times as fast as the release's `series=[]`"]
    print(line(heads), line(["---"] * len(heads)), sep="\n")
    for name, (make, keywords) in WORK.items():
        if arguments.only in name:
            seconds, megabytes = least(partial(public, "find_breaks", make, **keywords))
            ratio = ""
            if arguments.release and name in COMPARED:
                ratio = f"{least(partial(of_release, arguments.release, make))[0] / seconds:.1f}"
            print(line([name, f"{seconds:.2g}", f"{megabytes:.0f}", ratio]), flush=True)


if __name__ == "__main__":
    main()
