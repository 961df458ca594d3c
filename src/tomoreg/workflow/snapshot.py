"""The config as a run began with it, which is the one that its jobs on other nodes read.

So config.yaml may be edited while jobs wait. Each run deletes the snapshots of earlier ones: a job
that a killed run left in a queue then stops before it touches a result.
"""

import json
import uuid
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tomoreg.atomic import remove, write_text
from tomoreg.config.schema import Config


def take(root: Path, config: Config) -> Path:
    path = (root / ".tomoreg" / "runs" / f"{uuid.uuid4().hex}.json").absolute()
    for earlier in list(path.parent.glob("*.json")):
        remove(earlier)
    write_text(path, json.dumps({"snapshot": str(path), "settings": config.model_dump(mode="json")}))
    return path


def restore(content: Mapping[str, Any]) -> tuple[Path, Config]:
    return Path(content["snapshot"]), Config.model_validate(content["settings"])
