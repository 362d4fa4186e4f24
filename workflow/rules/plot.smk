rule plot:
    """Draw one figure from finished tables."""
    input:
        planned("inputs"),
    output:
        [f"results/{{stem}}.{suffix}" for suffix in plan.figure_formats],
        "results/{stem}.json",
    log:
        ".snakemake/log/harvestlab/{stem}.log",
    wildcard_constraints:
        stem=plan.pattern("plot"),
    localrule: True
    conda:
        CONDA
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
