# Each result's record says whether it is current, so Snakemake's own metadata is not needed.
rerun-triggers: [mtime]
drop-metadata: true
# A killed build must not block the next. The workflow holds a lock of its own.
rerun-incomplete: true
nolock: true
scheduler: greedy
