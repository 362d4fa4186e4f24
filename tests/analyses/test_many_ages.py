"""Age-structured stocks, against published values and sums over a cohort."""

import numpy as np
import pytest
from scipy import optimize

BEVERTON_HOLT = "4*h*R0*spawners/((1 - h)*phi*R0 + (5*h - 1)*spawners)"
TARGETS = {"F40": {"of": "spawners/recruits", "share": 0.4}, "F01": {"slope": 0.1}}


def per_recruit(effort, oldest, flow=False):
    """The spawners and the yield."""
    ages = np.arange(1, oldest + 1)
    weight, fishing = 5 * (1 - np.exp(-0.2 * ages)) ** 3, effort * (ages >= 3)
    deaths = 0.2 + fishing
    if flow:
        alive, caught = np.cumprod(1 / (deaths + (ages < oldest))), fishing
    else:
        alive = np.exp(deaths - np.cumsum(deaths))
        alive[-1] /= 1 - np.exp(-deaths[-1])
        caught = fishing / deaths * (1 - np.exp(-deaths))
    return weight * (ages >= 4) @ alive, weight * caught @ alive


def stock(oldest, flow=False, recruits=BEVERTON_HOLT, **keys):
    last, before = f"N[{oldest}]", oldest - 1
    if flow:
        caught = "f[a]"
        lines = {"N[a]": "N[a - 1] - (1 + Z[a])*N[a]", "N[1]": "recruits - (1 + Z[1])*N[1]"}
        lines[last] = f"N[{before}] - Z[{oldest}]*{last}"
    else:
        caught = "f[a]/Z[a]*(1 - exp(-Z[a]))"
        lines = {"N[a]": "N[a - 1]*exp(-Z[a - 1])", "N[1]": "recruits"}
        lines[last] = f"N[{before}]*exp(-Z[{before}]) + {last}*exp(-Z[{oldest}])"
    phi = per_recruit(0, oldest, flow)[0]
    model = {
        "indices": {"a": {"from": 1, "to": oldest}},
        "parameters": {"M": 0.2, "F": 0.1, "h": 0.7, "R0": 1000, "phi": phi},
        "terms": {
            "w[a]": "5*(1 - exp(-0.2*a))^3",
            "f[a]": "F*(a >= 3)",
            "Z[a]": "M + f[a]",
            "spawners": "sum(w[a]*(a >= 4)*N[a], a)",
            "recruits": recruits,
            "catch": f"sum(w[a]*N[a]*{caught}, a)",
        },
        "equations" if flow else "next": lines,
    }
    entry = {"kind": "yield", "control": "F", "range": [0, 1], "yield": "catch"}
    entry |= {"region": {"N": [0, 2000]}, "targets": TARGETS, **keys}
    return {"models": {"m": model}, "analyses": {"a": entry}}


def greatest(function, high):
    found = optimize.minimize_scalar(lambda x: -function(x), bounds=(0, high), options={"xatol": 0})
    return pytest.approx(-found.fun, rel=1e-9)


def test_fifteen_ages_per_recruit(project):
    project.build(stock(15, parameters={"recruits": 1}))
    best = project.table("reference").iloc[0]
    assert [best["F"], best["msy"]] == pytest.approx([0.28359188454, 0.432000889], rel=1e-8)
    assert project.table("targets")["F"].tolist() == pytest.approx(
        [0.15066346754, 0.15485502634], rel=1e-9
    )
    assert "40% of the 7.044" in project.notes("finding")
    assert not project.notes()


def test_fifteen_ages_with_recruitment(project):
    project.build(stock(15), page=True)
    best = project.table("reference").iloc[0]
    assert best[["msy", "F", "collapse"]].tolist() == pytest.approx(
        [325.71147286, 0.15106636803, 0.53656489073], rel=1e-9
    )
    assert project.table("targets")["F"][0] == pytest.approx(0.15066346754, rel=1e-9)
    assert not project.notes()
    assert "N_7" not in project.notes("finding")
    assert "F40" in (project.folder / "results/s/figures/a.svg").read_text()


def test_a_yield_per_recruit_with_no_maximum_says_so(project):
    content = stock(6, parameters={"recruits": 1}, range=[0, 5])
    content["models"]["m"]["terms"]["w[a]"] = "1"
    project.build(content)
    assert project.table("reference")["limit"][0] == "range"
    assert "One per recruit may have none at all" in project.notes()
    assert project.table("targets")["F"].notna().all()


@pytest.mark.parametrize("flow", [False, True])
def test_sixty_ages(project, flow):
    phi = per_recruit(0, 60, flow)[0]

    def sustained(effort):
        spawners, catch = per_recruit(effort, 60, flow)
        return catch * 1000 * (2.8 * spawners - 0.3 * phi) / (2.5 * spawners)

    project.build(stock(60, flow))
    best = project.table("reference").iloc[0]
    assert best["msy"] == greatest(sustained, 0.5)
    assert per_recruit(best["collapse"], 60, flow)[0] == pytest.approx(0.3 * phi / 2.8)
    assert per_recruit(project.table("targets")["F"][0], 60, flow)[0] == pytest.approx(0.4 * phi)
    assert not project.notes()
    assert "With 60 states" in project.notes("method")


def test_a_stock_that_meets_no_other_branch_is_found_in_a_very_loose_region(project):
    def sustained(effort):
        spawners, catch = per_recruit(effort, 30)
        biomass = optimize.brentq(
            lambda x: spawners * x / (x + 1500) * np.exp(-x / 5000) - 1, 2100, 1e5
        )
        return catch * biomass / spawners

    recruits = "spawners^2/(spawners + 1500)*exp(-spawners/5000)"
    project.build(stock(30, recruits=recruits, region={"N": [0, 1e8]}, range=[0, 3], targets={}))
    assert project.table("reference")["msy"][0] == greatest(sustained, 0.15)
