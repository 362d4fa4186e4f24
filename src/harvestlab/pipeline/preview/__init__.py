"""`harvestlab preview`: the report in a browser, rebuilt on each save."""
