"""The detector and the panel behind each table of the CUSUM paper."""

from cpxr import simulate
from tests.replication.study import printed_cells

LEVEL = 0.05
PRINTED_RUNS = 1000
NULL_RUNS = 4  # for each run with a break, as a threshold's error passes to every power
SIZES = ["n", "series", "training"]
DESIGN = [*SIZES, "share", "position"]
TABLES = {  # detector, common factor, staggered breaks
    "1": ("univariate", False, False),
    "2": ("max", False, False),
    "3": ("average", False, False),
    "4": ("univariate", True, False),
    "5": ("max", True, False),
    "6": ("average", True, False),
    "7": ("component", True, False),
    "8": ("max", False, True),
    "9": ("average", True, True),
}
SELECTION = [
    (*sizes, *change)
    for sizes in [
        (100, 10, 25),
        (100, 20, 25),
        (100, 40, 50),
        (200, 10, 150),
        (200, 20, 100),
        (400, 10, 100),
        (400, 40, 300),
    ]
    for change in [(0.2, 0.5), (0.4, 0.75)]
]


def cells_of(study):
    """Each selected cell, with its detector, the design of its panel and that of its null."""
    cells = study.select(printed_cells("cusum"), DESIGN, SELECTION)
    for design, group in study.each(cells, DESIGN):
        for column, printed in zip(group.column, group.printed, strict=True):
            table = column.removeprefix("table=")
            detector, common_factor, staggered = TABLES[table]
            null = {name: design[name] for name in SIZES} | {"common_factor": common_factor}
            panel = design | {"common_factor": common_factor, "staggered": staggered}
            cell = {"table": table, **design, "printed": printed}
            yield cell, detector, panel, null | {"share": 0}


def detector_input(replications, seed, detector, design):
    """The data and keywords of one call. The first series is one of those that break."""
    data = simulate.co_break(**design, replications=replications, seed=seed).data
    keywords = {"training": design["training"], "series": "series", "level": LEVEL}
    if detector == "univariate":
        return data.isel(series=[0]), keywords
    return data, keywords | {"statistic": detector}
