rule archive:
    """Zip the report, results, configuration and data, with their checksums."""
    input:
        planned("inputs", ".archive"),
    output:
        plan.tasks[".archive"].outputs,
    log:
        ".snakemake/log/harvestlab/archive.log",
    localrule: True
    conda:
        CONDA
    resources:
        mem_mb=planned("mem_mb", ".archive"),
        runtime=planned("runtime", ".archive"),
    params:
        python=PYTHON,
        stem=planned("stem", ".archive"),
        message=planned("message", ".archive"),
    message:
        "{params.message}"
    shell:
        JOB
