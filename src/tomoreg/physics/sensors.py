"""The sources, receivers or stations of some data, and the rows that each of them has a part in."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

if TYPE_CHECKING:
    import xarray as xr

ENDS = ("source", "receiver")
KINDS = (*ENDS, "station")  # a station is a place, whichever end of a path it is

_OUTSTANDING = 4.0  # times the median size of the delays of its kind: 2.7 standard deviations
_NOTICEABLE = 2.0  # times the noise of one datum
_MOST_SHOTS_AT_A_PLACE = 4  # on average. A column with more names than that does not number the shots


def with_sensor_names(store: "xr.Dataset", names: Mapping[str, np.ndarray]) -> "xr.Dataset":
    """Zarr has no portable string type, so the rows hold indices into a list among the attributes."""
    if not names:
        return store
    listed, index = np.unique(list(names.values()), return_inverse=True)
    rows = dict(zip(names, index.reshape(len(names), -1), strict=True))
    store = store.assign({f"{end}_name": ("datum", rows[end]) for end in names})
    return store.assign_attrs(sensor_names=listed.tolist())


def statics_of(run: "xr.Dataset") -> dict[str, np.ndarray]:
    """The delays that a run's store holds, by kind."""
    return {kind: run[f"{kind}_delay"].values for kind in KINDS if f"{kind}_delay" in run}


def outstanding(delays: np.ndarray, noise: float) -> np.ndarray:
    """The sensors whose delays stand out from the others' and from the noise of a time, the largest first."""
    sizes = np.abs(delays)
    least = max(_OUTSTANDING * np.median(sizes), _NOTICEABLE * noise)
    return np.argsort(-sizes)[: np.count_nonzero(sizes >= least)]


@dataclass(frozen=True, eq=False)
class Sensors:
    """The sensors of one kind."""

    kind: str
    of_row: np.ndarray  # (ends, rows): the index of the sensor at each end that this kind covers
    points: np.ndarray  # (sensors, 3), as the store has them
    names: list[str]  # as the user's file has them; else counted from 1
    noun: str  # what messages call one of them

    @classmethod
    def of(cls, store: "xr.Dataset", places: np.ndarray, kind: str) -> "Sensors":
        """`places` has a number for each end of each row. Two shots at one place differ by their names."""
        ends = ENDS if kind == "station" else (kind,)
        place = np.concatenate([places[ENDS.index(end)] for end in ends])
        is_named = all(f"{end}_name" in store for end in ends)
        name = np.concatenate([store[f"{end}_name"].values for end in ends]) if is_named else 0 * place
        shot = place * (name.max() + 1) + name
        is_shot = kind == "source" and len(np.unique(shot)) <= _MOST_SHOTS_AT_A_PLACE * len(np.unique(place))
        _, first, index = np.unique(shot if is_shot else place, return_index=True, return_inverse=True)
        names = [str(number) for number in range(1, len(first) + 1)]
        if is_named and (name == name[first][index]).all():  # a channel number names no fixed place
            names = [store.attrs["sensor_names"][number] for number in name[first]]
        points = np.vstack([store[end].values for end in ends])[first]
        return cls(kind, index.reshape(len(ends), -1), points, names, "shot" if kind == "source" else kind)

    def __len__(self) -> int:
        return len(self.points)

    @property
    def row_names(self) -> np.ndarray:
        """(ends, rows): the name of each row's sensor. Stations cover both ends."""
        return np.array(self.names)[self.of_row]

    @property
    def counts(self) -> np.ndarray:
        """The number of rows of each sensor."""
        return np.bincount(self.of_row.ravel())

    @property
    def incidence(self) -> sparse.csr_array:
        """(rows, sensors), with a 1 where a row has that sensor."""
        rows = np.indices(self.of_row.shape)[1]
        entries = np.ones(rows.size), (rows.ravel(), self.of_row.ravel())
        return sparse.csr_array(entries, (rows.shape[1], len(self)))
