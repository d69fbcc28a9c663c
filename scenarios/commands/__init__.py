"""The work behind `allocate`, `audit` and `tune`."""
