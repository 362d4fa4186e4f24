"""A model may use for itself a name that is a column of other kinds' results."""

RUN = {"initial": {"identified": 0, "M": 1}, "time": {"end": 4}}
REGION = {"region": {"identified": [0, 4], "M": [0, 2]}}
CONTROL = {"control": "h", "range": [0, 0.5]} | REGION
SWEEP = {"parameters": {"draw": [1, 2]}}
ANALYSES = {
    "rest": {"kind": "equilibria"} | REGION | SWEEP,
    "tips": {"kind": "bifurcation"} | CONTROL | SWEEP,
    "best": {"kind": "yield", "yield": "h*M"} | CONTROL | SWEEP,
    "risk": {"kind": "risk", "threshold": {"identified": -1}, "replicates": 4, "step": 0.1} | RUN,
}


def test_figures_take_draw_and_identified_for_the_users_own(project):
    equations = {"identified": "draw - identified", "M": "M*(1 - M) - h*M"}
    model = {"equations": equations, "parameters": {"draw": 1, "h": 0.1}, "derive": False}
    run = {"model": "n", "initial": {"draw": 1}, "time": {"end": 4}}
    study = {
        "models": {"m": model, "n": {"equations": {"draw": "-draw"}, "derive": False}},
        "simulations": {"a": run},
        "analyses": {name: entry | {"model": "m"} for name, entry in ANALYSES.items()},
    }
    project.build(study, page=True)
    figures = {x.stem: x.read_text() for x in project.folder.glob("results/s/figures/*.svg")}
    assert figures.keys() >= {"a", "tips", "best", "risk-identified"}
    for figure in figures.values():
        assert "Not identified" not in figure and "draws" not in figure
    assert "Middle 50%" in figures["risk-identified"]
