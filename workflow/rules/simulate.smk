rule simulate:
    """Integrate one simulation, with its whole sweep."""
    input:
        planned("inputs"),
    output:
        "results/{stem}/trajectories.parquet",
        "results/{stem}/runs.parquet",
        "results/{stem}/entry.json",
    log:
        LOGS + "/{stem}.log",
    wildcard_constraints:
        stem=plan.pattern("simulate"),
    threads: planned("threads")
    resources:
        mem_mb=planned("mem_mb"),
        runtime=planned("runtime"),
    params:
        stem=planned("stem"),
        key=planned("key"),
        message=planned("message"),
    message:
        "{params.message}"
    shell:
        JOB


rule part:
    """Compute one part of a split ensemble, for its entry's job to gather."""
    input:
        planned("inputs"),
    output:
        temp("results/.parts/{stem}.blocks"),
    log:
        LOGS + "/{stem}.log",
    wildcard_constraints:
        stem=plan.pattern("part"),
    threads: planned("threads")
    resources:
        mem_mb=planned("mem_mb"),
        runtime=planned("runtime"),
    params:
        stem=planned("stem"),
        key=planned("key"),
        message=planned("message"),
    message:
        "{params.message}"
    shell:
        JOB
