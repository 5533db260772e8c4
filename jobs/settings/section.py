"""What every table of wavecast.toml has in common."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    # A rejected value may be a secret in the wrong place, so errors leave it out.
    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)
