"""Fish populations and their harvest. The Python modules are internal: see docs/commands.md."""
