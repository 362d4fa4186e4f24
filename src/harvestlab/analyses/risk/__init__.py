"""`risk`: on a model in `entry` and `summaries`, and on a fit in `projection`."""
