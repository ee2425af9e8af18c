"""I-FENN: the prediction of a network, its anchor, and the estimate of its error."""
