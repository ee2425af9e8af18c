"""The keywords that join nodes: equations, couplings, rigid bodies, ties and embeddings."""
