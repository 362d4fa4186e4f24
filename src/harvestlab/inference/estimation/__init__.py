"""Maximum likelihood for any `Problem`: the search, profile intervals and the bootstrap."""
