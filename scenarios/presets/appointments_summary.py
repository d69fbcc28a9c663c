"""The clinic's days as one row of figures for each rule."""

import pandas as pd

from ...analysis import estimates
from ...analysis.studies import figures
from .base import Tables
from .people_accounts import Row, summaries


def summarise(tables: Tables) -> list[Row]:
    facts, sites, results = tables["setting"].iloc[0], figures.by_rule(tables["sites"]), []
    for row, rounds in summaries(tables):
        rule = row["mechanism"]
        row |= figures.share("first_choice_rate", rounds["first_choice"], rounds["people"])
        row |= figures.ratio("hours_per_recipient", rounds["burned"], rounds["served"])
        row |= _measured_c(sites[rule])
        row["r"] = int(facts["r"]) if rule == "copies" else None
        row["equilibrium_gain"] = float(facts["equilibrium_gain"]) if rule == "favourites" else None
        for site, days in sites[rule].groupby("site"):
            row |= figures.mean(f"site.{site}.unused", days["unused"])
            row |= figures.mean(f"site.{site}.burned", days["burned"])
            row |= figures.ratio(f"site.{site}.hours_per_recipient", days["burned"], days["served"])
        results.append(row)
    return results


def _measured_c(sites: pd.DataFrame) -> estimates.Fields:
    """From the first site, which is known to be the most popular, so there is no upward bias."""
    wanted = sites.pivot_table("wanted", "round", "site").to_numpy()
    return figures.ratio("measured_c", wanted[:, 0], wanted.mean(axis=1))
