"""The discrete equations: integration points, kernels, residuals and tangents."""
