"""Operations on the moduli of many short vectors, whose components lie along axis 0. Each is one pass."""

import numpy as np

from tomoreg.native.jit import jit
from tomoreg.native.vectors import in_pieces

_RUN = 2048  # vectors whose components stay in the first-level cache together


@jit
def _moduli(v: np.ndarray, start: int, out: np.ndarray) -> None:
    """out[i] = |v[:, start + i]|."""
    for at in range(0, len(out), _RUN):
        size = out[at : at + _RUN]
        part = v[0, start + at :]
        if len(v) == 1:  # no square, which could leave the range
            for i in range(len(size)):
                size[i] = abs(part[i])
            continue
        for i in range(len(size)):
            size[i] = part[i] * part[i]
        for component in range(1, len(v)):
            part = v[component, start + at :]
            for i in range(len(size)):
                size[i] += part[i] * part[i]
        for i in range(len(size)):
            size[i] = np.sqrt(size[i])


@jit
def _split(v: np.ndarray, radii: np.ndarray, outer: bool, out: np.ndarray, start: int, stop: int) -> None:
    """The part of each vector beyond its radius if `outer`, else the part within. One radius serves all."""
    scratch, tiny = np.empty(_RUN, v.dtype), np.finfo(v.dtype).tiny
    for at in range(start, stop, _RUN):
        share = scratch[: min(_RUN, stop - at)]
        _moduli(v, at, share)
        if len(radii) == 1:
            common = radii[0]
            for i in range(len(share)):
                within = min(share[i], common)
                share[i] = (share[i] - within if outer else within) / max(share[i], tiny)
        else:
            own = radii[at:]
            for i in range(len(share)):
                within = min(share[i], own[i])
                share[i] = (share[i] - within if outer else within) / max(share[i], tiny)
        for component in range(len(v)):
            source, target = v[component, at:], out[component, at:]
            for i in range(len(share)):
                target[i] = share[i] * source[i]


def _by_component(v: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(v).reshape(len(v), -1)


def modulus(v: np.ndarray) -> np.ndarray:
    rows = _by_component(v)
    size = np.empty(rows.shape[1], v.dtype)
    in_pieces(lambda start, stop: _moduli(rows, start, size[start:stop]), len(size), len(v))
    return size.reshape(v.shape[1:])


def _part(v: np.ndarray, radius: np.ndarray | float, outer: bool) -> np.ndarray:
    rows, radii = _by_component(v), np.asarray(radius, v.dtype).ravel()
    if len(radii) not in (1, rows.shape[1]):
        raise ValueError(f"{len(radii)} radii do not fit {rows.shape[1]} vectors")
    out = np.empty_like(rows)
    in_pieces(lambda start, stop: _split(rows, radii, outer, out, start, stop), rows.shape[1], len(v))
    return out.reshape(v.shape)


def shrink(v: np.ndarray, threshold: np.ndarray | float) -> np.ndarray:
    """Soft thresholding: v · max(0, 1 − threshold / |v|)."""
    return _part(v, threshold, outer=True)


def clamp(v: np.ndarray, radius: np.ndarray | float) -> np.ndarray:
    """v · min(1, radius / |v|)."""
    return _part(v, radius, outer=False)
