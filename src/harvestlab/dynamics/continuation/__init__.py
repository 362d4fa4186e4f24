"""Following equilibria and cycles as a control changes."""
