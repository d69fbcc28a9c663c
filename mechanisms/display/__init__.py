"""How results show themselves: as text, in a notebook, as LaTeX, and while they are computed.

It lies in the lowest layer because outcomes and equilibria are results too. `card` says what a
result shows, `latex` typesets its tables, and `progress` reports on a long call.
`analysis.report.presented` adds the figures of the results that have a report.
"""
