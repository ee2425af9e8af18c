"""Static steps of a model whose points crack in jumps, as those of concrete do."""
