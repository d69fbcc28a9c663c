"""The figures of the bandwidth study."""

from ...analysis.studies import figures
from .base import Tables
from .network_users import Row, known_mean, scopes, totals


def summary(tables: Tables, rule: str) -> Row:
    found, parts = totals(tables, rule), scopes(tables, rule)
    for prefix, rows in parts.items():
        found |= figures.mean(f"{prefix}throughput", rows["throughput"])
        found |= figures.ratio(f"{prefix}rate", rows["throughput"], rows["users"])
        found |= figures.ratio(f"{prefix}delay", rows["burned"], rows["users"])
    everyone = parts[""]
    found |= figures.share("share", everyone["surplus"], everyone["optimal_welfare"])
    return found | known_mean("idle", everyone["idle"])
