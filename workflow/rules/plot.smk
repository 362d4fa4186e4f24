rule plot:
    """Draw one figure from finished tables."""
    input:
        planned("inputs"),
    output:
        [f"results/{{stem}}.{suffix}" for suffix in plan.figure_formats],
        "results/{stem}.json",
    log:
        LOGS + "/{stem}.log",
    wildcard_constraints:
        stem=plan.pattern("plot"),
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
