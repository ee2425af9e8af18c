"""*Fit, and the measured curve that it reads."""
