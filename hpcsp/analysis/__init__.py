"""What can be done with a finished result: describe, export, verify and report, a block at a time."""
