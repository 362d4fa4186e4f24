# Study files in, an HTML report out. The working folder is the project.

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"


rule all:
    """The report, and every table and figure behind it."""
    input:
        plan.results,
        [STRICT] if plan.strict else [],
    message:
        "Everything is built"


include: "workflow/rules/jobs.smk"


onstart:
    build.start()


onsuccess:
    sum_up()


onerror:
    build.after_failure()
    sum_up()
