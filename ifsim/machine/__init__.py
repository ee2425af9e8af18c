"""What the machine gives: threads, memory, signals, compilation and stored arrays. Knows no mechanics."""
