"""Seeded, resumable simulation: draws are made in blocks and kept on disk."""

import time
import warnings
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from rich.console import Console
from rich.progress import track

import cpxr

HERE = Path(__file__).parent
BLOCK = 50  # replications drawn at once; the largest panels then take 1.3 GB
console = Console(stderr=True)


def printed_cells(paper):
    """The paper's values, one row a cell. Columns of values are those with "=" in their name."""
    wide = pd.read_csv(HERE / "printed" / f"{paper}.csv", dtype={"table": str, "model": str})
    design = [name for name in wide if "=" not in name]
    long = wide.melt(design, var_name="column", value_name="printed", ignore_index=False)
    return long.sort_index(kind="stable").dropna().reset_index(drop=True)


@dataclass(frozen=True)
class Study:
    """Where draws are kept, how many a cell takes, and whether the whole grid is wanted."""

    folder: Path
    replications: int
    full: bool = False
    data: Path | None = None

    def select(self, cells, names, chosen):
        """The cells whose values of ``names`` are among ``chosen``, or all for the full grid."""
        return cells if self.full else cells[pd.MultiIndex.from_frame(cells[names]).isin(chosen)]

    def each(self, cells, names):
        """Group the cells that share a design, and count the groups off."""
        groups = cells.groupby(names, sort=False)
        for number, (values, group) in enumerate(groups, start=1):
            console.print(f"Design {number} of {len(groups)}", style="dim")
            yield dict(zip(names, (np.asarray(v).item() for v in values), strict=True)), group

    def draw(self, experiment, replications=None, **design):
        """Arrays, replication first, from ``experiment(replications, seed, **design)``.

        A block's seed depends on the design and the block's place alone, so the draws are the
        same in any selection, after any interruption, and when more are added.
        """
        wanted = replications or self.replications
        name = ",".join(f"{key}={value}" for key, value in sorted(design.items()))
        name = f"{experiment.__name__},{name}"
        path = self.folder / f"{name}.npz"
        draws = {}
        if path.exists():
            with np.load(path) as kept:
                draws = dict(kept)
        done = len(draws.get("seconds", ()))
        starts = range(done, wanted, BLOCK)
        if starts:
            console.print(name)
            starts = track(starts, "Simulating", console=console, transient=True)
        for start in starts:
            began = time.process_time()
            with warnings.catch_warnings():
                # The published rules warn of the very faults that are being measured.
                warnings.simplefilter("ignore", cpxr.ReliabilityWarning)
                block = experiment(BLOCK, zlib.crc32(f"{name},{start}".encode()), **design)
            block["seconds"] = np.full(BLOCK, (time.process_time() - began) / BLOCK)
            draws = {
                key: np.concatenate([draws[key], values]) if start else np.asarray(values)
                for key, values in block.items()
            }
            _save(path, draws)
        return {key: values[:wanted] for key, values in draws.items()}


def _save(path, draws):
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial.npz")
    np.savez(partial, **draws)
    partial.replace(path)
