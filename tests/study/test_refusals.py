import pytest

STUDY = """\
title: Test
models:
  m:
    parameters: {r: 1, K: 10, E: 0.2}
    terms: {growth: r*N*(1 - N/K), catch: E*N}
    equations: {N: growth - catch}
simulations:
  run1:
    initial: {N: 1}
    time: {end: 5}
    method: euler
    step: 0.1
analyses:
  msy: {kind: yield, control: E, range: [0, 1], yield: catch, region: {N: [0, 20]}}
figures:
  f: {kind: series, from: run1, y: N, caption: Hello}
claims:
  c: {says: It is so, from: msy, value: msy, stated: 2.5}
"""


@pytest.mark.parametrize(
    ("old", "new", "line", "expected"),
    [
        ("N/K", "N/Kk", 5, "models.m.terms.growth: unknown name `Kk`; did you mean `K`?"),
        ("    step:", "    stepp:", 12, "unknown key `stepp`; did you mean `step`?"),
        ("{end: 5}", "{ends: 5}", 10, "unknown key `ends`; did you mean `end`?"),
        ("K: 10", "K: {valeu: 10}", 4, "did you mean `value`?"),
        ("analyses:", "analysis:", 13, "did you mean `analyses`?"),
        ("E: 0.2", "E: 0.2, r: 2", 4, "duplicate key `r`"),
        ("E*N}", "E*N + loop, loop: catch}", 5, "defined in a circle"),
        ("{N: 1}", "{}", 9, "no initial value for `N`"),
        ("    initial: {N: 1}\n", "", 8, "no initial value for `N`"),
        ("step: 0.1", "step: 0", 12, "must be positive"),
        ("step: 0.1", "step: -1", 12, "must be positive"),
        ("step: 0.1", "step: 1e-12", 12, "over 100,000,000 steps"),
        ("step: 0.1", "step: 6e-8", 12, "over the limit of 50,000,000"),
        ("    step: 0.1\n", "", 11, "add `step` or `points`"),
        ("K: 10", "K: .inf", 4, "not finite"),
        ("K: 10", "K: .nan", 4, "not finite"),
        ("K: 10", "K: 1e400", 4, "not a finite number"),
        ("K: 10", "K: true", 4, "not a number"),
        ("K: 10", "K: ", 4, "has no value"),
        ("K: 10", "K: 1,000", 4, "split this value at a comma"),
        ("E*N}", "min(E*N, 2)}", 5, "quote it"),
        ("E*N}", "where(N > 1, E*N, 0)}", 5, "quote it"),
        ("r: 1", "t: 1, r: 1", 4, "fixed meaning"),
        ("r: 1", "run: 1, r: 1", 4, "would collide with a column"),
        ("catch: E*N", "catch: E*N, K: 3", 5, "also defined under `parameters`"),
        ("euler", "eular", 11, "did you mean `euler`?"),
        ("kind: yield", "kind: yeild", 14, "did you mean `yield`?"),
        ("control: E", "control: F", 14, "unknown parameter `F`"),
        ("[0, 1]", "[1, 0]", 14, "the lower first"),
        ("{N: [0, 20]}", "{}", 14, "no bounds for `N`"),
        ("growth - catch", "growth - catch*sin(t)", 14, "depends on time"),
        ("from: run1", "from: run2", 16, "did you mean `run1`?"),
        ("y: N,", "y: M,", 16, "unknown column `M`"),
        ("kind: series", "kind: basin", 16, "draws a `basin`"),
        ("Hello", "'{{ mys }}'", 16, "unknown value `mys`"),
        ("Hello", "'{{ run1.k }}'", 16, "did you mean `K`?"),
        ("value: msy", "value: mys", 18, "did you mean `msy`?"),
        ("stated: 2.5", "stated: 2.5, expect: differs", 18, "needs its `reason`"),
        ("  run1:", "  ../up:", 8, "cannot be a name"),
        ("  msy:", "  Run1:", 14, "already in use"),
        ("title: Test", "format: 2\ntitle: Test", 1, "upgrade harvestlab"),
        ("title: Test", "title: a: b", 1, "not valid YAML"),
        ("title: Test", "title: !!python/object/apply:os.getcwd []", 1, "not supported"),
        ("    equations", "\tequations", 6, "tabs"),
        (
            "    equations",
            "    forcings: {f: {table: no.csv}}\n    equations",
            6,
            "no file `no.csv`",
        ),
        ("{N: 1}", "{N: {from: 0, to: 1, count: 5, log: true}}", 9, "cannot reach or cross zero"),
    ],
)
def test_a_fault_is_named_with_its_file_line_and_remedy(project, old, new, line, expected):
    assert old in STUDY
    lines = project.refusal(STUDY.replace(old, new, 1)).splitlines()
    assert any(x.startswith(f"config/studies/s.yaml:{line}: ") and expected in x for x in lines), (
        lines
    )


def test_every_fault_is_listed_at_once(project):
    faulty = (
        STUDY.replace("N/K", "N/Kk").replace("step: 0.1", "step: 0").replace("caption", "captoin")
    )
    project.write("config/studies/other.yaml", "summary: No title")
    places = [
        line.split(": ")[0].removeprefix("config/studies/")
        for line in project.refusal(faulty).splitlines()
    ]
    assert places == ["other.yaml:1", "s.yaml:5", "s.yaml:12", "s.yaml:16"]


def test_a_name_is_refused_only_where_it_would_collide(project):
    model = {"equations": {"kind": "-kind"}}
    simulation = {"initial": {"kind": 1}, "time": {"end": 1}}
    project.build({"models": {"m": model}, "simulations": {"a": simulation}})
    analyses = {"a": {"kind": "equilibria", "region": {"kind": [0, 1]}}}
    assert "rename it, say to `kind_`" in project.refusal(
        {"models": {"m": model}, "analyses": analyses}
    )


@pytest.mark.parametrize("term", ["a{0}*a{0} + a{0}", "a{0}"])
def test_terms_cannot_grow_without_limit(project, term):
    terms = {"a0": "N"} | {f"a{n + 1}": term.format(n) for n in range(2000)}
    model = {"terms": terms, "equations": {"N": "a2000"}}
    assert "with its terms written out" in project.refusal({"models": {"m": model}})


def test_limits_on_the_file_itself(project):
    bomb = "title: x\na0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1]\n" + "".join(
        f"a{n}: &a{n} [{', '.join([f'*a{n - 1}'] * 9)}]\n" for n in range(1, 12)
    )
    assert "aliases" in project.refusal(bomb)
    assert "nested" in project.refusal("title: x\nmodels: &loop {a: *loop}")
    assert "nested" in project.refusal("title: " + "[" * 5000 + "]" * 5000)
    assert "larger than" in project.refusal("title: x\n#" + "x" * 3_000_000)
    assert "not a text file" in project.refusal(b"\x00\x01\x02\x00\x00\x00\x00\x00\xff\xfe\x00")
    assert "save it as UTF-8" in project.refusal("title: 鱼类种群".encode("gbk"))
    assert "title: My title" in project.refusal("")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_a_study_reads_the_same_however_it_was_saved(project, encoding):
    project.build(STUDY)
    project.study(STUDY.replace("\n", "\r\n").encode(encoding))
    assert project.build() == []
    pasted = project.table("trajectories", "run1")
    project.build(
        STUDY.replace("growth - catch", "growth − catch").replace("E*N", "E × N").encode(encoding)
    )
    assert project.table("trajectories", "run1").equals(pasted)


def test_yaml_does_not_retype_names_or_numbers(project):
    project.build("""
        title: 1.10
        models:
          m:
            parameters: {a: 1e-9, K: 1.0e6, NO: 1, on: 2, null: 010}
            equations: {y: a*K + NO + on + null}
        simulations: {a: {initial: {y: 0}, time: {end: 1}}}
    """)
    assert project.table("runs")["y_end"][0] == pytest.approx(13.001)
