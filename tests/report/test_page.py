import html
import re
from urllib.request import urlopen
from xml.etree import ElementTree

import pytest

from harvestlab.report.mathml import formula
from harvestlab.report.prose import with_code

HOSTILE = "<script>alert(1)</script> $\\x$ {{ 7*7 }} {% x %} \" ' & `id`"
STUDY = {
    "models": {"m": {"parameters": {"K": 10}, "equations": {"N": "K - N"}}},
    "analyses": {"a": {"kind": "equilibria", "region": {"N": [0, 99]}}},
    "values": {"level": {"from": "a", "value": "N/3"}},
    "answer": "A third is *{{ level:3 }}* with K = {{ m.K }}.",
    "claims": {"c": {"says": "It is ten", "from": "a", "value": "N", "stated": 10}},
}


def test_quoted_numbers_and_verdicts_follow_an_edit(project):
    project.build(STUDY, page=True)
    assert (
        "A third is <em>3.33</em> with K = 10." in project.page
        and ">unexpected<" not in project.page
    )
    project.edit('"K": 10', '"K": 20')
    project.build(page=True)
    assert (
        "A third is <em>6.67</em> with K = 20." in project.page and ">unexpected<" in project.page
    )
    project.edit('"K": 20', '"K": 200')
    project.build(page=True)
    assert "[level not found]" in project.page


def test_users_text_stays_text(project):
    states = {"N": {"label": HOSTILE, "unit": HOSTILE}}
    cases = {"=1+1": {}, "_" + HOSTILE: {"initial": {"N": 2}}}
    project.build(
        {
            "title": HOSTILE,
            "summary": HOSTILE + " ![x](http://example.invalid/x.png) [y](javascript:alert(1))",
            "models": {"m": {"states": states, "equations": {"N": "-N"}}},
            "simulations": {"a": {"cases": cases, "initial": {"N": 1}, "time": {"end": 1}}},
            "figures": {
                "f": {
                    "kind": "series",
                    "from": "a",
                    "title": HOSTILE,
                    "caption": HOSTILE,
                    "alt": HOSTILE,
                }
            },
        },
        page=True,
    )
    page = project.page
    assert "<script" not in page and 'href="javascript' not in page and page.count("<img") == 2
    assert "&lt;script&gt;alert(1)&lt;/script&gt; $\\x$ {{ 7*7 }} {% x %}" in page
    picture = ElementTree.parse(project.folder / "results/s/figures/f.svg").getroot()
    assert "_" + HOSTILE in "".join(picture.itertext())
    address = html.unescape(re.search('"(data:[^"]+)" download="s-a.csv"', page)[1])
    download = urlopen(address).read().decode("utf-8-sig")
    assert download.splitlines()[1].startswith("0,'=1+1,")


def test_notes_set_keys_as_code_and_keep_a_users_backticks(project):
    entry = {"kind": "risk", "initial": {"N": 1}, "time": {"end": 3}, "threshold": {"N": 0}}
    entry |= {"yield": "1", "cases": {"`<i>` Hawai`i": {}}, "show": False}
    project.build({"models": {"m": {"next": {"N": "N - 1"}}}, "analyses": {"a": entry}}, page=True)
    assert "`&lt;i&gt;` Hawai`i: The yield" in project.page
    assert "Set <code>at_zero: {N: stop}</code>" in project.page
    assert "without <code>noise</code>" in project.page


def test_code_is_escaped_and_a_stray_backtick_opens_none():
    shown = with_code("`Ewa, Hawai`i: set `x < 1` or `y`", ["`Ewa"])
    assert shown == "`Ewa, Hawai`i: set <code>x &lt; 1</code> or <code>y</code>"


def test_a_project_can_override_templates(project):
    template = (
        '{% extends "default/index.html" %}{% block header %}<h1>Our {{ title }}</h1>{% endblock %}'
    )
    project.write("report/templates/index.html", template)
    project.write("report/templates/extra.css", "h1 { color: teal }")
    project.build(STUDY, page=True)
    assert "<h1>Our Test</h1>" in project.page and "color: teal" in project.page


def test_a_study_needs_only_a_title(project):
    project.build("title: Just a title\nmodels:\n", page=True)
    assert "Just a title" in project.page


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        ("a - (b - c)", "a−(b−c)"), ("a - b*c + (d + e)", "a−bc+d+e"), ("-(a + b)", "−(a+b)"),
        ("(a*b)^2", "(ab)2"), ("(-a)^2", "(−a)2"), ("a*-b", "a(−b)"), ("2*3", "2⋅3"),
        ("alpha*lambda*Gamma", "αλΓ"), ("(a < b)*c", "(a<b)c"), ("1e-9^x", "(10−9)x"),
    ],
)  # fmt: skip
def test_typesetting_keeps_the_brackets_that_matter(expression, text):
    assert "".join(ElementTree.fromstring(formula(expression)).itertext()) == text
