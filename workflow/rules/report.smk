rule report:
    """Assemble the page from the tables and figures."""
    input:
        planned("inputs", ".report"),
    output:
        plan.tasks[".report"]["outputs"],
    log:
        LOGS + "/report.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=planned("mem_mb", ".report"),
        runtime=planned("runtime", ".report"),
    params:
        stem=planned("stem", ".report"),
        key=planned("key", ".report"),
        message=planned("message", ".report"),
    message:
        "{params.message}"
    shell:
        JOB


rule strict:
    """Fail if a claim's verdict is not the expected one. The report is written first."""
    input:
        plan.results,
    output:
        touch(STRICT),
    log:
        LOGS + "/strict.log",
    localrule: True
    message:
        "Checking that every verdict is the expected one"
    shell:
        "{sys.executable:q} -m harvestlab.build.strict {log:q}"
