"""Processes that run a build's local jobs, so that each job need not import the libraries anew.

`pool` starts `server`, which imports them once and forks a worker per core. For each job Snakemake
runs the small `client`, which hands it to a free worker. A worker that crashes takes only its job
with it, and is replaced. With no pool, as on a cluster's node, the client becomes the job itself.
"""
