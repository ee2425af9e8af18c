"""Text to blocks with file and line: syntax, schemas, parameters and problems. Knows no mechanics."""
