"""What becomes of the starts of a basin."""
