"""`basin`: its keys in `entry`, and its count of outcomes in `ledger`."""
