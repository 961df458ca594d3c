"""What each seed draws anew. A seed's draw equals the plain study with the settings given here."""

from typing import Any

import numpy as np

from tomoreg.config.schema import Config
from tomoreg.errors import InputError

_OFFSET_STREAM = 2  # keeps a checkerboard's offset apart from the other draws of its seed


def noise_seed(config: Config, seed: int) -> int:
    return seed if "noise" in config.vary else 0


def drawn_survey(survey: dict[str, Any], seed: int) -> dict[str, Any]:
    return survey | {"seed": survey["seed"] + seed} if seed else survey


def drawn_model(config: Config, name: str, seed: int) -> dict[str, Any]:
    model = config.models[name].model_dump(mode="json", exclude={"data"})
    if "model" not in config.vary:
        return model
    if model["kind"] == "checkerboard":
        shifts = np.random.default_rng([seed, _OFFSET_STREAM]).integers(2 * model["block"], size=3).tolist()
        return model | {
            "offset": [given + shift for given, shift in zip(model["offset"], shifts, strict=True)]
        }
    if model["kind"] == "file":
        return model | {"salt": model["salt"] | {"seed": model["salt"]["seed"] + seed}}
    return model | {"seed": model["seed"] + seed}


def check_vary(config: Config) -> None:
    if "geometry" in config.vary and config.survey.kind != "random":
        kind = f"{'an' if config.survey.kind == 'operator' else 'a'} {config.survey.kind}"
        raise InputError(
            f"vary: the geometry of {kind} is fixed, and only a random survey's can vary. "
            "Remove `geometry` from `vary`."
        )
    used = {e.model: config.models[e.model] for e in config.experiments}
    synthetic = {name: model for name, model in used.items() if model.kind != "measured"}
    if "model" in config.vary and not synthetic:
        raise InputError("vary: measured data have no true model to vary. Remove `model` from `vary`.")
    for name, model in synthetic.items():
        if "model" in config.vary and model.kind == "file" and not (model.salt and model.salt.background):
            raise InputError(
                f"vary: the model '{name}' is a file with no random part. Remove `model` from `vary`, "
                f"or add a random background with `models.{name}.salt`."
            )
