"""The words of a study: their order, their references and their mathematics."""

import re

import pytest

from harvestlab.report.prose import Prose

MODEL = {"parameters": {"K": {"value": 10, "source": "A survey"}}, "equations": {"N": "K - N"}}
CLAIM = {"says": "It is ten", "from": "msy", "value": "N", "stated": 10}
STUDY = {
    "models": {"m": MODEL},
    "simulations": {"run": {"initial": {"N": 1}, "time": {"end": 1}, "show": False}},
    "analyses": {"msy": {"kind": "equilibria", "region": {"N": [0, 99]}}},
    "figures": {"f": {"kind": "series", "from": "run"}},
    "claims": {"c": CLAIM},
}


def words(html):
    return re.sub("<[^>]*>", "", html).strip()


def article(project):
    return project.page.partition("<article")[2].partition("</article>")[0]


def test_a_study_reads_in_order_and_its_words_rerun_only_the_report(project):
    project.build(STUDY, page=True)
    keys = ["answer", "question", "source", "summary", "assumptions", "conclusions", "limits"]
    rerun = project.build(
        STUDY
        | {key: f"Our {key}" for key in keys}
        | {
            "models": {"m": MODEL | {"text": "Our model"}},
            "figures": {"f": STUDY["figures"]["f"] | {"text": "Our hint", "departure": "Our way"}},
            "claims": {"c": CLAIM | {"place": "Our place", "see": "f", "inferred": "Our guess"}},
        },
        page=True,
    )
    assert rerun == [".report"]
    order = [
        *(f"Our {key}" for key in keys[:5]), "A survey", 'class="equations"', "Our model",
        "Our hint", "<img", "Our way", "Our conclusions", "Our limits", "Our place", "Our guess",
        "How it was computed",
    ]  # fmt: skip
    places = [article(project).index(text) for text in order]
    assert places == sorted(places)
    assert 'See <a href="#study-s.figure.f">' in project.page
    assert ">Inferred<" in project.page and ">Stated<" not in project.page


def test_an_inferred_value_has_a_column_of_its_own(project):
    checks = [{"stated": "10.0"}, {"stated": "10.00", "inferred": "From its plot"}]
    project.build(STUDY | {"claims": {"c": CLAIM | {"checks": checks}}}, page=True)
    cells = re.findall("<td>(.*?)</td>", article(project).partition('class="checks"')[2])
    assert cells == ["", "10.0", "", "10", "", "10.00", "10"]


def test_references_run_forward_and_internal_names_stay_inside(project):
    figures = {"f": STUDY["figures"]["f"] | {"caption": "As {{ table:msy }}."}}
    project.build(STUDY | {"answer": "See {{ figure:f }}.", "figures": figures}, page=True)
    assert 'See <a href="#study-s.figure.f">Figure&nbsp;1.1</a>.' in project.page
    assert 'As <a href="#study-s.table.msy">Table&nbsp;1.1</a>.' in project.page
    assert "<h3>Equilibria</h3>" in project.page and "msy" not in words(article(project)).lower()


def test_a_jacobian_is_a_matrix_unless_rows_of_it_are_picked(project):
    tables = {
        "whole": {"from": "a.jacobians"},
        "part": {"from": "a.jacobians", "where": {"rate_of": "x"}},
    }
    study = {
        "models": {"m": {"derive": False, "equations": {"x": "3 - x - 2*y", "y": "4*x - 4*y"}}},
        "analyses": {"a": {"kind": "equilibria", "region": {"x": [0, 9], "y": [0, 9]}}},
    }
    project.build(study | {"tables": tables}, page=True)
    (matrix,) = re.findall("<mtable>.*?</mtable>", project.page)
    assert [words(row) for row in matrix.split("</mtr>")] == ["−1−2", "4−4", ""]


@pytest.mark.parametrize(
    ("change", "place", "cause"),
    [
        ({"limits": "{{ figure:g }}"}, "limits", "unknown figure `g`"),
        ({"conclusions": "{{ table:f }}"}, "conclusions", "unknown table `f`"),
        ({"answer": "{{ fig:f }}"}, "answer", "`fig`"),
        ({"picture": "g"}, "picture", "unknown figure `g`"),
        ({"claims": {"c": CLAIM | {"see": "g"}}}, "see", "unknown figure or table `g`"),
        ({"claims": {"c": CLAIM | {"inferred": "{{ v }}"}}}, "inferred", "unknown value `v`"),
        ({"models": {"m": MODEL | {"text": r"$`\alfa`$"}}}, "text", r"unknown command `\alfa`"),
        ({"assumptions": "$`x = {{ v }}`$"}, "assumptions", "unknown value `v`"),
        ({"assumptions": "```math\nx"}, "assumptions", "not closed"),
    ],
)
def test_faulty_words_are_refused_with_their_place(project, change, place, cause):
    refusal = project.refusal(STUDY | change)
    assert place in refusal and cause in refusal


def test_the_projects_summary_is_checked_too(project):
    project.write("config/config.yaml", "title: T\nsummary: $`\\alfa`$\n")
    assert "unknown command" in project.refusal(STUDY)


@pytest.mark.parametrize(
    ("tex", "cause"),
    [
        (r"\frac{a}", "lacks an argument"), (r"\frac{a}{b", "braces"), (r"\left(x", r"`\\right`"),
        (r"\href{page}{x}", "not supported"), (r"\newcommand{\a}{b}", "not supported"),
        (r"\begin{tabular}x\end{tabular}", "unknown environment"), ("a & b", "`aligned`"),
        ("5% of x", "rest of the line"), ("\frac{a}{b}", "YAML"), (r"\text{\alpha}", "inside text"),
    ],
)  # fmt: skip
def test_faulty_tex_says_why(tex, cause):
    with pytest.raises(ValueError, match=cause):
        Prose({}).text(f"$`{tex}`$")


@pytest.mark.parametrize(
    ("source", "shown"),
    [
        ("From $5 to $6, or `$` and `$`", "From $5 to $6, or $ and $"),
        (r"$`\alpha_{n+1} < {{ v:2 }}`$.", "αn+1&lt;0.33."),
        (r"$`\frac{{v}}{2}`$", "v2"),
        (r"$`\text{<b>&amp;5\%</b>}`$", "&lt;b&gt;&amp;amp;5%&lt;/b&gt;"),
        ("```math\n\\begin{aligned} a &= 1 \\\\[2pt] b &= 2 \\end{aligned}\n```", "a=1b=2"),
    ],
)
def test_tex_is_typeset_and_text_stays_text(source, shown):
    assert words(str(Prose({"v": ([1 / 3], "")}).markdown(source))) == shown


def test_a_long_formula_is_cut_only_outside_its_brackets():
    html = str(Prose({}).text("```math\na = -b (c + d) - e\n```"))
    assert [words(piece) for piece in html.split("</math>")] == ["a", "=−b(c+d)", "−e", ""]


def test_notes_link_to_what_shows_their_entry_and_bare_names_are_typeset(project):
    study = {
        "models": {"m": {"equations": {"N_a": "1 - N_a"}}},
        "simulations": {
            name: {"initial": {"N_a": 2}, "time": {"end": 1}, "show": False, "title": title}
            for name, title in [("hidden", "A spare run"), ("listed", "")]
        },
        "tables": {"t": {"from": "listed"}},
    }
    project.build(study, page=True)
    assert "(Table&nbsp;1.1, A spare run)" in words(article(project))
    assert "N_a" not in words(article(project))
