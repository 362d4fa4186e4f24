"""The HTML report, assembled from finished tables and figures."""
