rule report:
    """Assemble the page from the tables and figures."""
    input:
        planned("inputs", ".report"),
    output:
        plan.tasks[".report"].outputs,
    log:
        ".snakemake/log/harvestlab/report.log",
    localrule: True
    conda:
        CONDA
    resources:
        mem_mb=planned("mem_mb", ".report"),
        runtime=planned("runtime", ".report"),
    params:
        python=PYTHON,
        stem=planned("stem", ".report"),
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
        ".snakemake/log/harvestlab/strict.log",
    localrule: True
    conda:
        CONDA
    params:
        python=PYTHON,
    message:
        "Checking that every verdict is the expected one"
    shell:
        "{params.python:q} -m harvestlab.build.strict {log:q}"
