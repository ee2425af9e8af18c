"""Many runs of one deck through Dask, and their table."""
