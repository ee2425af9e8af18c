"""Laws between two surfaces, or two nodes: a traction for each separation."""
