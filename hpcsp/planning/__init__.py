"""Choices made before a run: method, number type, tiles, batches, memory and time."""
