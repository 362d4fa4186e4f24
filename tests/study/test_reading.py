import contextlib
from xml.etree import ElementTree

import pytest
from helpers import ROOT
from ruamel.yaml import YAML

from harvestlab.pipeline.project import load_project
from harvestlab.study import document, limits
from harvestlab.study.faults import Refusal
from harvestlab.study.text import decode


@pytest.mark.parametrize(
    "title",
    ["Pêche côtière", "£5 a fish, £m a year", "m³/s at 5 °C", "Müller & Sørensen", "Þorskur, síld",
     "¿Cuánto atún? El Niño", "São João, populações", "l’Étang — “Œufs” €5"],
)  # fmt: skip
def test_western_text_is_read(title):
    assert decode(f"title: {title}\n".encode("cp1252")) == f"title: {title}\n"


@pytest.mark.parametrize(
    ("title", "page"),
    [("Łosoś bałtycki", "cp1250"), ("Węgorz", "cp1250"), ("Štika říční", "cp1250"),
     ("Fertő tó", "cp1250"), ("Balık avı", "cp1254"), ("Reņģe", "cp1257"), ("Сом", "cp1251")],
)  # fmt: skip
def test_other_code_pages_are_not_misread(title, page):
    try:
        assert decode(f"title: {title}\n".encode(page)) == f"title: {title}\n"
    except ValueError as error:
        assert "save it as UTF-8" in str(error)


@pytest.mark.parametrize(
    "text",
    [(ROOT / "config/studies/coho.yaml").read_text(), "a: &x.y 1\nb: *x.y", "a: &x:y 1",
     "a: [b:c, ?d, :e]", "a: b\u2028  c", "a: &x 1\nb: {<<: {c: ~}, d: , e: '', f: min(1, 2)}"],
    ids=range(6),
)  # fmt: skip
def test_the_quick_parser_reads_as_yaml_1_2_does(tmp_path, monkeypatch, text):
    (path := tmp_path / "s.yaml").write_text(text)
    quick = vars(document.Document(path, "s"))
    monkeypatch.setattr(document, "compose", YAML(typ="safe", pure=True).compose)
    assert quick == vars(document.Document(path, "s"))


def test_too_many_values_are_refused_without_reading_on(project, monkeypatch):
    monkeypatch.setattr(limits, "YAML_VALUES", 50)
    assert "values once aliases" in project.refusal("title: [" + "1, " * 60 + "}")


def test_control_characters_do_not_break_a_figure(project):
    cases = {"a\x01": {"initial": {"N": 1}}, "a\x02\ufffe": {"initial": {"N": 2}}}
    model = {"equations": {"N": "-N"}, "states": {"N": {"label": "\beta\f"}}}
    simulation = {"cases": cases, "time": {"end": 1}}
    project.build({"models": {"m": model}, "simulations": {"a": simulation}}, page=True)
    assert "a␁" in "".join(
        ElementTree.parse(project.folder / "results/s/figures/a.svg").getroot().itertext()
    )


def test_config_values_from_the_command_line(project):
    with contextlib.chdir(project.study({}).folder):
        config = load_project({"title": 2024, "strict": True, "split": 10}).config
        assert (config.title, config.strict, config.split) == ("2024", True, 10)
        for key, value in {"split": -1, "titel": "x", "studies": "t", "summary": "{{ a }}"}.items():
            with pytest.raises(Refusal, match=rf"^--config: {key}: [^\n]*$"):
                load_project({key: value})
        project.write("config/config.yaml", "title: x\nsplit: 0")
        with pytest.raises(Refusal, match=r"^config/config\.yaml:2: split"):
            load_project({"title": 2024})
