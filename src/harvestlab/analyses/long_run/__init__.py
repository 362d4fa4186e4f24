"""The `long_run` kind."""
