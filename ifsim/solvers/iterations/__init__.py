"""The iteration seam: one nonlinear solve, which converges or fails with a reason. It commits nothing."""
