rule simulate:
    """Integrate one simulation, with its whole sweep."""
    input:
        planned("inputs"),
    output:
        "results/{stem}/trajectories.parquet",
        "results/{stem}/runs.parquet",
        "results/{stem}/entry.json",
    log:
        ".snakemake/log/harvestlab/{stem}.log",
    wildcard_constraints:
        stem=plan.pattern("simulate"),
    conda:
        CONDA
    threads: planned("threads")
    resources:
        mem_mb=planned("mem_mb"),
        runtime=planned("runtime"),
    params:
        python=PYTHON,
        stem=planned("stem"),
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
        ".snakemake/log/harvestlab/{stem}.log",
    wildcard_constraints:
        stem=plan.pattern("part"),
    conda:
        CONDA
    threads: planned("threads")
    resources:
        mem_mb=planned("mem_mb"),
        runtime=planned("runtime"),
    params:
        python=PYTHON,
        stem=planned("stem"),
        message=planned("message"),
    message:
        "{params.message}"
    shell:
        JOB
