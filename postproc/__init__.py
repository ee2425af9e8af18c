"""Everything that reads result folders: comparison, probes, plots and the report."""
