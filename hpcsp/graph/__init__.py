"""The Graph type, and ways to build and describe one."""
