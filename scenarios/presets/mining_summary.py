"""The figures of the mining study."""

from ...analysis.studies import figures
from .base import Tables
from .network_users import Row, known_mean, scopes, totals


def summary(tables: Tables, rule: str) -> Row:
    found, parts = totals(tables, rule), scopes(tables, rule)
    everyone = parts[""]
    for prefix, rows in parts.items():
        found |= figures.share(f"{prefix}block_share", rows["blocks"], everyone["blocks"])
        found |= figures.share(f"{prefix}burn_share", rows["money_burned"], rows["money_welfare"])
    found |= known_mean("unawarded", (1 - everyone["blocks"]).round(12))
    for name in ("herfindahl", "largest_share", "majority", "active", "empty_identity"):
        found |= known_mean(name, everyone[name])
    return found
