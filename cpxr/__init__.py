"""Structural breaks in labelled panels."""

from importlib import import_module
from typing import Any

from cpxr._version import __version__
from cpxr.errors import InputError, ReliabilityWarning

__all__ = ["InputError", "ReliabilityWarning", "__version__"]


def __getattr__(name: str) -> Any:
    if name == "read_panel":
        return import_module("cpxr.io.reader").read_panel
    raise AttributeError(name)
