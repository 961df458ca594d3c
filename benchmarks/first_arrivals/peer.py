"""pyGIMLi on the same picks. It imports nothing of tomoreg, so it can run in an environment of its own.

python peer.py PICKS.npz RESULT.npz LAM Z_WEIGHT STOP_AT_CHI1
"""

import resource
import sys
import time

import numpy as np
import pygimli as pg
from pygimli.physics import TravelTimeManager

_HELD_OUT_FACTOR = 1e6  # on the error of a held-out pick, so that the pick is predicted but not fitted


def container(source: np.ndarray, receiver: np.ndarray, times: np.ndarray, errors: np.ndarray) -> object:
    sensors, index = np.unique(np.vstack([source, receiver])[:, ::2], axis=0, return_inverse=True)
    data = pg.physics.traveltime.DataContainerTT()
    for sensor in sensors:
        data.createSensor(sensor)
    data.resize(len(times))
    data["s"], data["g"] = index.reshape(2, -1)
    data["t"], data["err"], data["valid"] = times, errors, np.ones(len(times))
    return data


def main(picks_file: str, result_file: str, lam: float, z_weight: float, stop: float) -> None:
    picks = np.load(picks_file)
    source, receiver, times, held_out = (picks[name] for name in ("source", "receiver", "time", "held_out"))
    data = container(source, receiver, times, picks["error"] * np.where(held_out, _HELD_OUT_FACTOR, 1))
    apparent = (np.linalg.norm(source - receiver, axis=1) / times)[~held_out]
    started = time.process_time()
    manager = TravelTimeManager(data)
    manager.invert(
        data,
        mesh=manager.createMesh(data, paraMaxCellSize=0),
        lam=lam,
        zWeight=z_weight,
        secNodes=3,
        vTop=np.quantile(apparent, 0.02),
        vBottom=2 * np.quantile(apparent, 0.98),
        stopAtChi1=bool(stop),
        verbose=False,
    )
    seconds = time.process_time() - started
    predicted = np.array(manager.inv.response)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    centres, velocity = np.array(manager.paraDomain.cellCenters())[:, :2], np.array(manager.model)
    np.savez(
        result_file, predicted=predicted, seconds=seconds, peak_mb=peak_mb, centres=centres, velocity=velocity
    )


if __name__ == "__main__":
    main(*sys.argv[1:3], *map(float, sys.argv[3:]))
