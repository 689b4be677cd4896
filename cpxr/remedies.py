"""The settings and functions that a message names, kept as data so that any front can word them.

Write ``f"Use {option('gaps', 'allow')}."``. The text then holds the remedy between two marks, and
goes through f-strings, kernels and dask like any other. ``InputError`` and a result's assembly
take the marks out: Python reads ``gaps='allow'``, and the command line ``--gaps allow``.
"""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

RECORD = "cpxr_remedies"  # the attribute in which a result keeps the remedies of its messages
_OPEN, _CLOSE = "\ufdd0", "\ufdd1"  # Unicode reserves these for a program's own use
_MARKED = re.compile(f"{_OPEN}(\\[[ -~]*\\]){_CLOSE}")


class Remedy(NamedTuple):
    """``python`` is how it reads in Python, and ``name`` the keyword or function.

    ``kind`` is "option" (with a ``value``, if one is advised), "function", "given" for a setting
    that is quoted as the cause, or "phrase", whose ``value`` is its wording in a command.
    """

    kind: str
    python: str
    name: str = ""
    value: Any = None


Voice = Callable[[Remedy], str]


def _marked(*fields: Any) -> str:
    return _OPEN + json.dumps(fields, default=str, skipkeys=True) + _CLOSE


def option(name: str, value: Any = ..., *, of: str = "", python: str = "") -> str:
    """Advise ``name=value``, or ``name=`` alone; inside a call if it is a keyword ``of`` one."""
    keyword = f"{name}={'' if value is ... else repr(value)}"
    written = python or (f"{of}({keyword})" if of else keyword)
    return _marked("option", written, name, None if value is ... else value)


def bare(name: str) -> str:
    """Advise a setting by its name alone, as in "raise max_factors"."""
    return option(name, python=name)


def given(name: str, value: Any) -> str:
    """Quote the setting that is at fault."""
    simple = isinstance(value, str | int | float | tuple | list)
    return _marked("given", f"{name}={value!r}", name, value if simple else repr(value))


def function(path: str) -> str:
    """Advise a public function, such as ``cpxr.prepare.difference``."""
    return _marked("function", path, path.removeprefix("cpxr."))


def phrase(python: str, command: str) -> str:
    """Words that differ altogether between Python and the command line."""
    return _marked("phrase", python, "", command)


def example(python: str) -> str:
    """Code that shows how to follow the advice, and that a command has no use for."""
    return phrase(f", for example with {python}", "")


ALLOWING_GAPS = option("gaps", "allow", python='gaps="allow"')
SUMMARY = phrase(".cpxr.summary()", "cpxr show without options")


def worded(message: str, voice: Voice = lambda remedy: remedy.python) -> str:
    return _MARKED.sub(lambda match: voice(Remedy(*json.loads(match[1]))), message)


def blaming(message: str, old: str, new: str) -> str:
    """If the message opens with the setting ``old`` as its cause, put ``new`` in its place."""
    if (match := _MARKED.match(message)) and (cause := Remedy(*json.loads(match[1]))).name == old:
        opening = bare(new) if cause.value is None else given(new, cause.value)
        return opening + message[match.end() :]
    return message


def remedies_in(message: str) -> list[Remedy]:
    found = (Remedy(*json.loads(text)) for text in _MARKED.findall(message))
    return [remedy for remedy in found if remedy.kind in ("option", "function")]


def recorded(attrs: Mapping[Any, Any]) -> dict[str, str]:
    """From each line of a panel or result that names a remedy to that line with its marks."""
    lines = (
        "".join(part if isinstance(part, str) else _marked(*part) for part in parts)
        for parts in json.loads(attrs.get(RECORD, "[]"))
    )
    return {worded(line): line for line in lines}


def marked_lines(attrs: Mapping[Any, Any], key: str) -> list[str]:
    """The lines of an attribute, with their marks put back."""
    marked = recorded(attrs)
    return [marked.get(line, line) for line in str(attrs.get(key, "")).splitlines()]


def record(messages: Iterable[str], attrs: Mapping[Any, Any]) -> dict[str, str]:
    """The attribute that keeps the remedies of these messages, and those already in ``attrs``."""
    lines = {line for text in messages if _OPEN in text for line in text.split("\n")}
    parts = [
        [json.loads(part) if at % 2 else part for at, part in enumerate(_MARKED.split(line))]
        for line in sorted(lines.union(recorded(attrs).values()))
        if _OPEN in line
    ]
    return {RECORD: json.dumps(parts)} if parts else {}
