# A rule per kind of job. RULES says what is each one's own, and the loop below what they share.
# `plan` and `planned` are in common.smk.

from typing import NamedTuple


class Own(NamedTuple):
    outputs: list
    local: bool = False  # on a cluster, whether it runs where the build was started
    stem: str | None = None  # for a rule with a single job, and so no wildcard


FOLDER = "results/{stem}/"
RULES = {
    # Integrate one simulation, with its whole sweep.
    "simulate": Own(
        multiext(
            FOLDER,
            "trajectories.parquet",
            "runs.parquet",
            "curve.parquet",
            "growth.parquet",
            "structure.parquet",
            "entry.json",
        )
    ),
    # Run one analysis. Each kind has a rule, because each writes its own tables.
    **{kind: Own(multiext(FOLDER, *files)) for kind, files in plan.analyses.items()},
    # Compute one part of a split ensemble, for its entry's job to gather.
    "part": Own([temp("results/.parts/{stem}.blocks")]),
    # Look up a study's values, and judge its claims.
    "claims": Own(
        multiext(FOLDER, "claims.parquet", "values.parquet", "claims.json"), local=True
    ),
    # Work out the equilibria and Jacobians of a study's small models, in symbols.
    "derive": Own(["results/{stem}.json"], local=True),
    # Draw one figure from finished tables.
    "plot": Own(
        [f"results/{{stem}}.{x}" for x in (*plan.figure_formats, "page.json", "json")],
        local=True,
    ),
    # Assemble the page from the tables and figures.
    "report": Own(plan.tasks[".report"].outputs, local=True, stem=".report"),
    # Zip the report, results, configuration and data, with their checksums.
    "archive": Own(plan.tasks[".archive"].outputs, local=True, stem=".archive"),
}


for name, own in RULES.items():

    rule:
        name:
            name
        input:
            planned("files_read", own.stem),
        output:
            own.outputs,
        log:
            f"{LOGS}/{name}.log" if own.stem else f"{LOGS}/{{stem}}.log",
        wildcard_constraints:
            stem=plan.pattern(name),
        localrule: own.local
        conda:
            CONDA
        threads: planned("threads", own.stem)
        resources:
            mem_mb=planned("mem_mb", own.stem),
            runtime=planned("runtime", own.stem),
        params:
            python=PYTHON,
            client=CLIENT,
            stem=planned("stem", own.stem),
            message=planned("message", own.stem),
        message:
            "{params.message}"
        shell:
            "{params.python:q} -I -S {params.client:q} {params.stem:q} {threads} {log:q}"


rule leftover:
    """Without a rule, Snakemake would hand out any table that is there, however old."""
    input:
        refuse_leftover,
    output:
        "results/{stem}/{table}.parquet",
    log:
        f"{LOGS}/{{stem}}/{{table}}.log",
    wildcard_constraints:
        stem=plan.leftovers,


rule strict:
    """Fail if a claim's verdict is not the expected one. The report is written first."""
    input:
        plan.results,
    output:
        touch(STRICT),
    log:
        f"{LOGS}/strict.log",
    localrule: True
    conda:
        CONDA
    params:
        python=PYTHON,
    message:
        "Checking that every verdict is the expected one"
    shell:
        "{params.python:q} -P -m harvestlab.pipeline.strict {log:q}"
