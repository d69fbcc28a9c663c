"""Typed settings, as a table of a scenario gives them."""

from pydantic import BaseModel, ConfigDict

#: Bids are value over cost, and some formulas square them.
LEAST, MOST = 1e-30, 1e30


class Keys(BaseModel):
    """A table of a study's TOML. Unknown keys and loose types are refused."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, allow_inf_nan=False)
