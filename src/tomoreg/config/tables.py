"""How a user's table is read."""

from typing import Literal

from pydantic import field_validator

from tomoreg.config.fields import Section


class TableOptions(Section):
    columns: dict[str, int | str] | None = None
    format: str | None = None
    decimal: Literal[".", ","] | None = None

    @field_validator("columns")
    @classmethod
    def _numbers_from_the_command_line(
        cls, columns: dict[str, int | str] | None
    ) -> dict[str, int | str] | None:
        return columns and {name: int(at) if str(at).isdecimal() else at for name, at in columns.items()}
