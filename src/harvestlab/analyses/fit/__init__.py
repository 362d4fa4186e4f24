"""`fit`: its keys in `entry`, its data in `records`, and its results in `tables`."""
