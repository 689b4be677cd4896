"""Keep netCDF-C to one thread at a time. Two at once crash it, even on different files.

xarray locks the library while it moves values, but not while it reads or defines names and
attributes. Never compute a dask array under these locks: its tasks may need them.
"""

import threading
from pathlib import Path
from typing import Any

import xarray as xr
from xarray.backends.netCDF4_ import NETCDF4_PYTHON_LOCK

NETCDF_LOCK = threading.RLock()


def shared_store(content: Path | bytes) -> Any:
    """A file for ``xr.open_dataset``, whose later reads and closing take the lock by themselves."""
    import netCDF4

    options: dict[str, Any] = {"lock": _LazyReadLock(), "mode": "r"}
    if isinstance(content, Path):
        name, status = str(content.resolve()), content.stat()
        # One handle for all readers of a file: with two, HDF5 can crash on its text variables.
        options["manager_id"] = (status.st_ino, status.st_size, status.st_mtime_ns)
    else:
        name, options["kwargs"] = "unpacked.nc", {"memory": content}
    backends: Any = xr.backends
    manager = backends.CachingFileManager(netCDF4.Dataset, name, **options)
    return backends.NetCDF4DataStore(manager, mode="r", lock=options["lock"])


class _LazyReadLock:
    """Our lock and then xarray's, which guards the caller's own lazy files.

    It holds nothing itself, so dask can send it to another process.
    """

    def acquire(self, blocking: bool = True) -> bool:
        if not NETCDF_LOCK.acquire(blocking):
            return False
        both = False
        try:
            both = bool(NETCDF4_PYTHON_LOCK.acquire(blocking))
        finally:
            if not both:
                NETCDF_LOCK.release()
        return both

    def release(self) -> None:
        NETCDF4_PYTHON_LOCK.release()
        NETCDF_LOCK.release()

    def __enter__(self) -> None:
        self.acquire()

    def __exit__(self, *_: object) -> None:
        self.release()
