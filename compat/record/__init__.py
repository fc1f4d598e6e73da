"""Writes a program that uses every public item of the crates, as they are now."""
