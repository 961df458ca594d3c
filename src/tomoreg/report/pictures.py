"""The figures as data URIs, within a budget of bytes."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from PIL import Image

_BUDGET = 6_000_000  # for all figures, before base 64
_MOST = 700_000  # for one
_SHOWN_DPI = 135  # at which a figure's text is about as large as a caption's


@dataclass(frozen=True)
class Picture:
    uri: str
    width: int  # on the page, in CSS pixels
    height: int


def data_uri(content: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _picture(path: Path, allowance: int) -> Picture:
    content, kind = path.read_bytes(), "png"
    with Image.open(io.BytesIO(content)) as original:
        image: Image.Image = original
        dpi = original.info["dpi"][0]
        while len(content) > allowance and min(image.size) > 200:
            if kind == "jpeg":
                image = image.resize((image.width * 4 // 5, image.height * 4 // 5), Image.Resampling.LANCZOS)
            buffer = io.BytesIO()
            image.convert("RGB").save(buffer, "jpeg", quality=85, subsampling=0)
            content, kind = buffer.getvalue(), "jpeg"
        return Picture(
            data_uri(content, f"image/{kind}"), *(round(side * _SHOWN_DPI / dpi) for side in original.size)
        )


def embed(paths: Sequence[Path]) -> dict[Path, Picture]:
    """The smallest files go first, so that the large ones get the part of the budget that those leave."""
    pictures, left = {}, _BUDGET
    for done, path in enumerate(sorted(paths, key=lambda path: path.stat().st_size)):
        pictures[path] = _picture(path, min(_MOST, left // (len(paths) - done)))
        left -= len(pictures[path].uri) * 3 // 4
    return pictures
