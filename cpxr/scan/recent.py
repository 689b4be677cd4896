"""The last rows that a monitor has seen, from which it dates a break and learns a new regime."""

from dataclasses import dataclass

import numpy as np

from cpxr.scan.members import own_part


@dataclass
class Recent:
    """Rings: time t is at row t modulo their length. ``channels`` has one for each track.

    Where the fit is a fixed mean there is no ``design``, and the ``errors`` follow from the values.
    """

    values: np.ndarray
    errors: np.ndarray | None
    channels: list[np.ndarray]
    design: np.ndarray | None

    @classmethod
    def after(
        cls, table: np.ndarray, design: np.ndarray | None, length: int, channels: list[int]
    ) -> "Recent":
        def ring(*shape: int, kind: type = float) -> np.ndarray:
            return np.full((length, *shape), np.nan, kind)

        members, series = table.shape[1:]
        recent = cls(
            ring(members, series),
            None if design is None else ring(members, series),
            [ring(members, count, kind=np.float32) for count in channels],
            None if design is None else ring(*design.shape[1:]),
        )
        times = np.arange(len(table))[-length:]
        recent.values[times % length] = table[-length:]
        if recent.design is not None and design is not None:
            recent.design[times % length] = design[-length:]
        return recent

    def take(
        self,
        time: int,
        row: np.ndarray,
        terms: np.ndarray | None,
        errors: np.ndarray,
        channels: list[np.ndarray],
    ) -> None:
        rings = [self.values, self.errors, *self.channels, self.design]
        for ring, new in zip(rings, [row, errors, *channels, terms], strict=True):
            if ring is not None:
                ring[time % len(ring)] = new

    def terms_at(self, times: np.ndarray, members: np.ndarray) -> np.ndarray | None:
        design = own_part(self.design, members, 1)
        return None if design is None else design[times % len(design)]


def rows_at(ring: np.ndarray, times: np.ndarray, members: np.ndarray) -> np.ndarray:
    return np.asarray(ring[times[:, None] % len(ring), members], float)
