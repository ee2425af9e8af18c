"""Result files, checkpoints and the terminal."""
