"""Measured cells as Markdown tables."""

import pandas as pd

from tests.replication.compare import OFF


def markdown(frame):
    def line(values):
        return "| " + " | ".join(map(_text, values)) + " |"

    rows = [frame.columns, ["---"] * frame.shape[1], *frame.itertuples(index=False)]
    return "\n".join(map(line, rows))


def _text(value):
    if pd.isna(value):
        return ""
    return f"{value:g}" if isinstance(value, float) else str(value)


def summary(cells):
    """By table: how many cells, how many are off, and the mean and largest gap in errors."""
    rows = [
        {
            "Table": table,
            "Cells": len(group),
            f"Over {OFF} errors off": int((group.z.abs() > OFF).sum()),
            "Mean z": f"{group.z.mean():+.1f}",
            "Largest z": f"{group.z[group.z.abs().idxmax()]:+.1f}",
        }
        for table, group in cells.groupby("table", sort=False)
    ]
    return markdown(pd.DataFrame(rows))


def side_by_side(cells, rows, columns="column"):
    """Rates in per cent, as "ours / printed (error)", and in bold where they are off."""
    texts = cells.assign(text=[_cell(cell) for cell in cells.to_dict("records")])
    lines = [
        dict(zip(rows, design, strict=True)) | dict(zip(group[columns], group.text, strict=True))
        for design, group in texts.groupby(rows, sort=False)
    ]
    return markdown(pd.DataFrame(lines))


def _cell(cell):
    values = [cell[name] for name in ("ours", "printed") if not pd.isna(cell.get(name))]
    if cell.get("measure") == "delay":
        text = " / ".join(f"{value:g}" for value in values)
    else:
        text = " / ".join(f"{100 * value:.1f}" for value in values)
        text += f" ({100 * cell['error']:.1f})"
    return f"**{text}**" if abs(cell.get("z", 0)) > OFF else text
