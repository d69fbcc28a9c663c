"""Local workers and Dask clusters."""
