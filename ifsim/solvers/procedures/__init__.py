"""The procedure seam: how a step advances from increment to increment."""
