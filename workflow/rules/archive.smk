rule archive:
    """Zip the report, results, configuration and data, with their checksums."""
    input:
        planned("inputs", ".archive"),
    output:
        plan.tasks[".archive"]["outputs"],
    log:
        LOGS + "/archive.log",
    localrule: True
    threads: 1
    resources:
        mem_mb=planned("mem_mb", ".archive"),
        runtime=planned("runtime", ".archive"),
    params:
        stem=planned("stem", ".archive"),
        key=planned("key", ".archive"),
        message=planned("message", ".archive"),
    message:
        "{params.message}"
    shell:
        JOB
