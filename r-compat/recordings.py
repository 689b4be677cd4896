"""The format of a recording: one call of cpxr.r, its data, and every answer that R gave."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import xarray as xr

import cpxr.r
from cpxr.r.reference import Answer, Connection, Reference, Source

FOLDER = Path(__file__).parent / "recorded"
Recording = dict[str, Any]


def names() -> list[str]:
    return sorted(path.stem for path in FOLDER.glob("*.json"))


def load(name: str) -> Recording:
    return json.loads((FOLDER / f"{name}.json").read_text("utf-8"))


def save(name: str, recording: Recording) -> None:
    lines = [f"{json.dumps(key)}: {json.dumps(value)}" for key, value in recording.items()]
    (FOLDER / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def inputs(recording: Recording) -> dict[str, Any]:
    arrays = {name: np.array(values) for name, values in recording["arrays"].items()}
    return {**arrays, **recording["keywords"]}


def run(recording: Recording) -> xr.Dataset:
    return getattr(cpxr.r, recording["function"])(**inputs(recording))


def _summary(value: Any) -> Any:
    """Enough of an argument to tell that a question is still the one that R answered."""
    if not np.ndim(value):
        return np.asarray(value).item()
    flat = np.ravel(value)
    return [*np.shape(value), np.abs(flat).sum(), np.abs(flat) @ (np.arange(flat.size) % 7)]


@contextmanager
def listening() -> Iterator[Recording]:
    """Run against real R, and note its answers."""
    heard: Recording = {"made_with": {}, "calls": []}
    connect = Reference.connect

    def tapped(reference: Reference, source: Source = None) -> Connection:
        real = connect(reference, source)
        heard["made_with"] = real.attrs

        def ask(question: str, **values: Any) -> Answer:
            answer = real.ask(question, **values)
            written = {k: np.where(np.isnan(v), None, v).tolist() for k, v in answer.items()}
            arguments = {name: _summary(value) for name, value in values.items()}
            heard["calls"].append({"question": question, "arguments": arguments, "answer": written})
            return answer

        return real._replace(ask=ask)

    with mock.patch.object(Reference, "connect", tapped):
        yield heard


@contextmanager
def replaying(recording: Recording, strict: bool = True) -> Iterator[None]:
    """Answer from a recording instead of R. ``strict`` insists on the recorded arguments."""
    calls = iter(recording["calls"])

    def ask(question: str, **values: Any) -> Answer:
        call = next(calls)
        assert (question, set(values)) == (call["question"], set(call["arguments"]))
        for name, recorded in call["arguments"].items() if strict else ():
            asked = _summary(values[name])
            assert asked == recorded or np.allclose(asked, recorded, rtol=1e-7, atol=0), (
                f"R was recorded with another {name!r} for {question!r}"
            )
        return {name: np.array(value, float) for name, value in call["answer"].items()}

    connection = Connection(ask, recording["made_with"], [])
    with mock.patch.object(Reference, "connect", return_value=connection):
        yield
