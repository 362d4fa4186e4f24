# Each result's record says whether it is current, so Snakemake's own metadata is not needed.
rerun-triggers: [mtime]
drop-metadata: true
scheduler: greedy
