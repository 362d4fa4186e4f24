# A rule per kind, because each kind writes its own tables.
for kind, tables in plan.analyses.items():

    rule:
        """Run one analysis."""
        name:
            f"analyse_{kind}"
        input:
            planned("inputs"),
        output:
            [f"results/{{stem}}/{table}.parquet" for table in tables],
            "results/{stem}/entry.json",
        log:
            LOGS + "/{stem}.log",
        wildcard_constraints:
            stem=plan.pattern(kind),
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


rule claims:
    """Look up a study's values, and judge its claims."""
    input:
        planned("inputs"),
    output:
        multiext("results/{stem}/", "claims.parquet", "values.parquet", "claims.json"),
    log:
        LOGS + "/{stem}.log",
    wildcard_constraints:
        stem=plan.pattern("claims"),
    localrule: True
    threads: 1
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
