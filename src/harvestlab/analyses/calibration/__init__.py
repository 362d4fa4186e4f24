"""`calibration`: any parameters and starts of a model, fitted to the columns of a table."""
