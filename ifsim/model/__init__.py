"""The frozen description of a job. No solving and no I/O."""
