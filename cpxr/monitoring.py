"""What the monitors share: the training window, the horizon, and the batch route to an engine."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from cpxr import checks
from cpxr.errors import InputError
from cpxr.panel import Axes
from cpxr.storable import recorded_steps
from cpxr.timeline import count_until, position_after, precedes

MAX_HORIZON = 10_000_000


class Engine(Protocol):
    """A trained monitor of one member, on plain arrays. It must be a dataclass, to be saved."""

    def check(self, *arrays: Any, **names: Any) -> None:
        """Raise InputError if ``advance`` could not take these observations."""

    def advance(self, *arrays: Any, **keywords: Any) -> None: ...

    def latest(self) -> tuple[float, float, int]: ...

    def outcome(self) -> dict[str, Any]: ...


class Span(NamedTuple):
    training: int
    horizon: int

    @property
    def end(self) -> int:
        return self.training + self.horizon

    def warnings(self, axes: Axes) -> list[str]:
        doubts = []
        if axes.times.size > self.end:
            doubts.append(
                f"The horizon ends at {axes.names.time(self.end - 1)}; the "
                f"{axes.times.size - self.end} later observations are not monitored."
            )
        for step in recorded_steps(axes.labels.attrs):
            until = step.get("fitted_until")
            if until and not (
                precedes(axes.times, until)
                or 0 < position_after(axes.times, until) <= self.training
            ):
                doubts.append(
                    f"The step {step['step']} was fitted on data up to {until}, not on the "
                    "training window alone, so it looks ahead. Give it the same training=."
                )
        return doubts


def resolve_span(axes: Axes, training: Any, horizon: int | None) -> Span:
    count = count_until(axes.times, training)
    if count == axes.times.size:
        raise InputError(
            f"training={training!r} takes all {count} observations and leaves none to monitor. "
            "End training earlier, or start a live monitor for data yet to come."
        )
    if horizon is not None:
        checks.check_count("horizon", horizon, 1, MAX_HORIZON)
    return Span(count, axes.times.size - count if horizon is None else int(horizon))


def monitor_outcome(
    *arrays: np.ndarray, train: Callable[..., Engine], span: Span, names: checks.Names
) -> dict[str, Any]:
    """Train on the start of one member's arrays and monitor the rest, as a live monitor would."""
    checks.check_finite(arrays[0][: span.end], names)
    engine = train(*(array[: span.training] for array in arrays), names=names)
    new = [array[span.training : span.end] for array in arrays]
    engine.check(*new, names=names._replace(time=lambda step: names.time(span.training + step)))
    engine.advance(*new)
    return engine.outcome()
