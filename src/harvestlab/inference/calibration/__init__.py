"""Any model against any data: its predictions, their likelihood, and the search for the best."""
