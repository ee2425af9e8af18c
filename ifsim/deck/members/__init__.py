"""The sections of beams, shells and membranes, and the bars in them."""
