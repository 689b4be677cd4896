"""Resume a saved monitor of any method."""

from cpxr.cusum.monitors import CusumMonitor
from cpxr.errors import InputError
from cpxr.io.netcdf import PathLike, open_result
from cpxr.matrix.monitors import MatrixMonitor

_MONITORS: dict[str, type[MatrixMonitor | CusumMonitor]] = {
    "MatrixMonitor": MatrixMonitor,
    "CusumMonitor": CusumMonitor,
}


def load_monitor(path: PathLike) -> MatrixMonitor | CusumMonitor:
    """Resume a monitor exactly where its ``save`` left it, random state included."""
    kind = _MONITORS.get(open_result(path).attrs.get("cpxr_monitor", ""))
    if kind is None:
        raise InputError(
            f"{path} holds a result but no monitor. Open it with open_result. A state file comes "
            "from monitor.save(path), or from a monitor command with --state."
        )
    try:
        return kind._resume(path)
    except (OSError, KeyError, TypeError, ValueError) as error:
        raise InputError(
            f"The monitor state in {path} is missing or damaged, as happens when another program "
            "rewrites the file. Restore a copy, or train the monitor again."
        ) from error
