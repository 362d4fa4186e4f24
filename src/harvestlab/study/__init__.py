"""Reading and validating what users write: YAML, expressions, models and data files."""
