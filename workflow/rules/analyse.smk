# Run one analysis. There is a rule per kind, because each kind writes its own tables.
for kind, files in plan.analyses.items():

    rule:
        name:
            kind
        input:
            planned("inputs"),
        output:
            [f"results/{{stem}}/{file}" for file in files],
        log:
            ".snakemake/log/harvestlab/{stem}.log",
        wildcard_constraints:
            stem=plan.pattern(kind),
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


rule claims:
    """Look up a study's values, and judge its claims."""
    input:
        planned("inputs"),
    output:
        multiext("results/{stem}/", "claims.parquet", "values.parquet", "claims.json"),
    log:
        ".snakemake/log/harvestlab/{stem}.log",
    wildcard_constraints:
        stem=plan.pattern("claims"),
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
