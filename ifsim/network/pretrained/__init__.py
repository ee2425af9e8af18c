"""A network that knows no specimen: it predicts a field's next state from the last three, near the crack."""
