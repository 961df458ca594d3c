"""A true model's data with one seed's noise, and the misfit that their inversions aim at."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from tomoreg.errors import InputError
from tomoreg.forward.grid import AXES
from tomoreg.forward.noise import draw_noise, generator
from tomoreg.models.refine import FINE_AXES
from tomoreg.native.vectors import norm
from tomoreg.physics.base import Physics
from tomoreg.physics.geometry import Settings
from tomoreg.stages.clean_data import own_data, true_field
from tomoreg.stages.own_simulation import simulated
from tomoreg.stores.datasets import on_grid, reference_of
from tomoreg.stores.run_facts import SHARES


def _kind_of_noise(physics: Physics, clean: np.ndarray, simulation: Settings) -> dict[str, Any]:
    """The keywords of `draw_noise`."""
    kind: dict[str, Any] = {}
    if simulation.get("distribution") == "student":
        kind["degrees_of_freedom"] = simulation["degrees_of_freedom"]
    if simulation.get("shared"):
        kind |= {"shared": simulation["shared"], "groups": physics.groups(simulation["shared_by"])}
    return kind | ({"sizes": np.abs(clean)} if simulation.get("proportional") else {})


def _model_of_the_data(physics: Physics, truth: xr.Dataset) -> xr.DataArray:
    """The true model, on the finer grid if there is one, with the usual names for its axes."""
    if FINE_AXES[0] not in truth.dims:
        return true_field(physics, truth).copy()
    return true_field(physics, truth, "fine_").rename(dict(zip(FINE_AXES, AXES, strict=True))).copy()


def synthetic_data(
    physics: Physics,
    truth: xr.Dataset,
    level: float,
    seed: int,
    labels: Sequence[str],
    simulation: Settings | None = None,
    noise_free: xr.Dataset | None = None,
) -> xr.Dataset:
    """`level` is a share of the signal: the whole data, or the delays that a perturbation causes.

    `labels` name the model and the coverage, each of which has its own draw. `noise_free` holds the data of
    these rows if another operator than the inversion's has made them. A `level` of 0 adds nothing to them.
    """
    simulation, is_velocity = simulation or {}, not physics.stores_operator
    noise_free = own_data(physics, truth) if noise_free is None else noise_free
    clean, signal = noise_free["clean"].values, noise_free["signal"].values
    if not 0 < norm(signal) < np.inf:
        raise InputError(
            f"models.{labels[0]}: its data are zero or out of range. "
            "Check that the rays cross the model's anomalies."
        )
    if simulation.get("file"):
        arrays = {"clean": clean.astype(float), "signal": signal.astype(float), "level": level}
        stores = {"model": _model_of_the_data(physics, truth), "survey": physics.store.copy(deep=True)}
        observed = simulated(
            Path(simulation["file"]), is_velocity, rng=generator(seed, *labels), **arrays, **stores
        )
    else:
        noise = draw_noise(signal, level, seed, *labels, **_kind_of_noise(physics, clean, simulation))
        observed = clean + noise
        if is_velocity and observed.min() <= 0:
            lower = clean.min() / np.abs(noise).max() * level / 2
            raise InputError(
                f"noise: {level:g} takes the data of the shortest paths below zero. It is a share of the "
                f"whole data of '{labels[0]}', so try {lower:.1g} or less."
            )
    observed = observed.astype(float if is_velocity else np.float32)
    facts = _sizes(observed, noise_free, level, simulation.get("target"))
    if not 0 < facts["target_norm"] < np.inf:
        cause = f"noise: {level:g} is too small or too large for float32"
        if not level:
            cause = f"models.{labels[0]}.data: they equal the inversion's own prediction"
        elif simulation.get("file"):
            cause = f"{simulation['file']}: `simulate` adds no noise, or too much for float32"
        raise InputError(
            f"{cause}, so the target misfit is undefined. Give the data a realistic noise level."
        )
    kept = {name: noise_free[name].variable for name in ("clean", "predicted") if name in noise_free}
    data = physics.store.assign(kept).assign(observed=("datum", observed))
    known = {} if (reference := reference_of(truth)) is None else on_grid(reference=reference)
    return data.assign(known).assign_attrs(facts)


def _sizes(observed: np.ndarray, noise_free: xr.Dataset, level: float, target: str | None) -> dict[str, Any]:
    """The norms of the noise, the modelling error and the target, as the attributes of the data's store."""
    clean, predicted = noise_free["clean"].values, noise_free.get("predicted", noise_free["clean"]).values
    has_own_noise = not level and "stated_error" in noise_free
    noise_norm = norm(noise_free["stated_error"].values if has_own_noise else observed - clean)
    target = (target or ("noise" if has_own_noise else "total")) if "predicted" in noise_free else "noise"
    error_norm, signal_norm = norm(clean - predicted), norm(noise_free["signal"].values)
    return {
        "noise_norm": noise_norm,
        "modelling_error_norm": error_norm,
        "target_norm": noise_norm if target == "noise" else norm(observed - predicted),
        "target": target,
        "warnings": noise_free.attrs.get("warnings", []),
    } | dict(zip(SHARES, (noise_norm / signal_norm, error_norm / signal_norm), strict=True))
