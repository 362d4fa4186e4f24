import re

import pytest
from ruamel.yaml import YAML

RATE = {"N": "N*(1 - N/K) - F*N"}
MSY = {"kind": "yield", "control": "F", "range": [0, 2], "yield": "F*N", "region": {"N": [0, 300]}}


def test_a_forcing_of_zero_amplitude_is_no_forcing(project):
    model = {"terms": {"wave": "sin(t)", "K": "K0*(1 + A*wave)"}}
    project.analyse(RATE, {"F": 0, "K0": 100, "A": 0}, model, **MSY)
    assert project.table("reference")["msy"][0] == pytest.approx(25)


@pytest.mark.parametrize(
    ("model", "msy"),
    [
        ({"terms": {"K": "K0*(1 + A*sin(t))"}}, 25),
        ({"terms": {"K": "K0*(1 + 0.3*cos(2*pi*t))"}}, 25),
        ({"forcings": {"K": {"rows": [[0, 80], [1, 160]]}}}, 30),
        ({"forcings": {"s": {"window": [0.2, 0.4], "every": 1}}, "terms": {"K": "K0*s"}}, 5),
        ({"forcings": {"wet": {"window": [0, 1]}}, "terms": {"K": "K0*wet"}}, 25),
    ],
)
def test_the_remedy_for_a_model_with_time_works(project, model, msy):
    model = {"equations": RATE, "parameters": {"F": 0, "K0": 100, "A": 0.3}, **model}
    said = project.refusal({"models": {"m": model}, "analyses": {"a": MSY}})
    remedy = YAML(typ="safe").load(re.search("`(parameters: .*?)`", said)[1])
    project.build({"models": {"m": model}, "analyses": {"a": MSY | remedy}})
    assert project.table("reference")["msy"][0] == pytest.approx(msy)
