"""The workflows: a job, its network, and a study. Dask lives here."""
