"""Respell the Python names in a message that does not mark its remedies (see cpxr.remedies)."""

import ast
import re
import shlex

from cpxr.cli.method_options import ALL_OPTIONS
from cpxr.cli.options import PREPARING

_KEYWORD = re.compile(r"""(?<![\w'"(=-])([a-z_]+)=(True|False|'[^']*'|"[^"]*"|\(\d+, \d+\))?""")
_TEXT = r"""(?:'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*")"""
_READING = re.compile(rf"read_panel\((\w+=(?:{_TEXT}|[^()'\"])*)\)")
_SEVERAL = re.compile(rf"\b(exclude|codes)=(\[(?:{_TEXT}(?:, )?)+\]|\{{(?:{_TEXT}: \d(?:, )?)+\}})")
_PYTHON_EXAMPLE = re.compile(r"(,? for example)? with data\.\w+(\(.*?\))?(?=\.( |$))")
# A name that stands alone, and so is no part of a label or a path.
_NAME = r"""(?<![\w'"/\\.=-])(?:cpxr\.)?({})(?![\w'"/\\=-]|\.\w)"""
_METHODS = "find_breaks dpd_test dpd_segment matrix_monitor matrix_segment cusum_monitor"
_SPELLINGS = {
    **{name: f"cpxr {name.replace('_', '-')}" for name in _METHODS.split()},
    **{name: f"--{name.replace('_', '-')}" for name in ALL_OPTIONS if "_" in name},
    **{f"prepare.{name}": f"--{name.replace('_', '-')}" for name in PREPARING.options},
    "open_result": "cpxr show",
    "read_panel": "a method's command, such as cpxr find-breaks",
    ".cpxr.summary()": "cpxr show without options",
}
_SPELT = re.compile(_NAME.format("|".join(map(re.escape, _SPELLINGS))))


def as_options(message: str) -> str:
    """Respell the Python names in a message as commands and options."""

    def respell(match: re.Match[str]) -> str:
        name, value = match.groups()
        if name not in ALL_OPTIONS:
            return match[0]
        flag = name.replace("_", "-")
        if value in ("True", "False"):
            return f"--{'no-' * (value == 'False')}{flag}"
        if value is None:
            return f"--{flag}" + " " * bool(re.match(r"[\w\[-]", message[match.end() :]))
        value = re.sub(r"^\((\d+), (\d+)\)$", r"\1x\2" if name == "shape" else r"\1,\2", value)
        return f"--{flag} " + re.sub(r"""^['"]([\w.=-]+)['"]$""", r"\1", value)

    def repeat(match: re.Match[str]) -> str:
        items = ast.literal_eval(match[2])
        texts = [f"{k}={v}" for k, v in items.items()] if isinstance(items, dict) else items
        return " ".join(f"--{match[1]} {shlex.quote(text)}" for text in texts)

    message = re.sub(r"\bseries=\[\]", "--batch all", message)
    message = re.sub(r"^(select|exclude|codes|regressor) (?=names|leaves)", r"--\1 ", message)
    message = re.sub(r"(difference) with lag=(\d+)", r"\1 --periods \2", message)
    message = _READING.sub(r"\1", _PYTHON_EXAMPLE.sub("", message))
    message = _SEVERAL.sub(repeat, _SPELT.sub(lambda match: _SPELLINGS[match[1]], message))
    return _KEYWORD.sub(respell, message)
