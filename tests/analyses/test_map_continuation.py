import numpy as np
import pytest

RICKER = {"N": "N*exp(r*(1 - N/K))"}
DELAYED = {"x": "r*x*(1 - y)", "y": "x"}
SQUARE = {"x": [0, 1], "y": [0, 1]}


def follow(project, steps, parameters, span, region, terms=None, page=False, **entry):
    """The first parameter is the control."""
    entry = {"kind": "yield" if "yield" in entry else "bifurcation", "range": span} | entry
    entry |= {"control": next(iter(parameters)), "region": region}
    model = {"next": steps, "parameters": parameters, "terms": terms or {}}
    project.build({"models": {"m": model}, "analyses": {"a": entry}}, page=page)
    return project.table("reference").iloc[0] if "yield" in entry else project.table("points")


@pytest.mark.parametrize("size", [1, 1e7])
def test_ricker_doubles_again_and_again(project, size):
    region = {"N": [0, 1.5 * size]}
    points = follow(project, RICKER, {"r": 1, "K": size}, [0.5, 3], region, page=size == 1)
    assert points["kind"].tolist() == ["flip"] * 5
    assert points["r"][:3].tolist() == pytest.approx([2, 2.5264677259, 2.6563532652], abs=1e-9)
    assert points["cycle_period"][1:].tolist() == [2, 4, 8, 16]
    assert set(points["criticality"]) == {"supercritical"}
    assert "16 steps doubles at r = 2.69071" in project.notes("finding")
    assert not project.notes()
    pairs = project.table("cycles").query("cycle_period == 2")
    assert (pairs["N_min"] + pairs["N_max"]).to_numpy() == pytest.approx(2 * size)
    assert ((pairs["stability"] == "stable") == (pairs["r"] < 2.52646773)).all()
    steps = project.table("cycle_points").query("cycle_id == 2")
    orbits, r = steps["N"].to_numpy().reshape(-1, 8), steps["r"].to_numpy().reshape(-1, 8)
    assert orbits * np.exp(r * (1 - orbits / size)) == pytest.approx(np.roll(orbits, -1, axis=1))


def test_the_last_cycle_lies_at_the_end_of_the_range(project):
    follow(project, RICKER, {"r": 1, "K": 1}, [1, 2.3], {"N": [0, 3]})
    last = project.table("cycles").iloc[-1]
    assert [last.r, last.N_min, last.N_max] == pytest.approx([2.3, 0.40784502976, 1.5921549702])


def test_a_cycle_that_halves_again_is_listed_once(project):
    # The 2-cycle of x -> 1 - a x^2 lies at a > 3/4, and doubles at 5/4.
    points = follow(project, {"x": "1 - (1.3 - p^2)*x^2"}, {"p": 0}, [-1, 1], {"x": [-1, 2]})
    assert points["p"].tolist() == pytest.approx(np.sqrt([0.55, 0.05, 0.05, 0.55]) * [-1, -1, 1, 1])
    spans = project.table("cycles").groupby("cycle_id")["p"].agg(np.ptp)
    assert spans.tolist() == pytest.approx(2 * np.sqrt([0.55, 0.05]))


def test_henon_has_a_fold_and_flips_but_its_neutral_saddle_is_no_point(project):
    steps, region = {"x": "1 - a*x^2 + y", "y": "0.3*x"}, {"x": [-3, 3], "y": [-1, 1]}
    points = follow(project, steps, {"a": 1}, [-0.2, 1], region)
    assert points["kind"].tolist() == ["fold", "flip", "flip"]
    assert points["a"].tolist() == pytest.approx([-0.1225, 0.3675, 0.9125])
    saddle = {"x": "3*x + 0.1", "y": "b*y + 0.1"}
    assert follow(project, saddle, {"b": 0}, [0.1, 0.6], {"x": [-1, 1], "y": [-1, 1]}).empty


def test_the_delayed_logistic_has_a_neimark_sacker_point(project):
    points = follow(project, DELAYED, {"r": 1}, [0.5, 3], SQUARE)
    assert points["kind"].tolist() == ["branch", "neimark-sacker"]
    assert points[["r", "x", "y"]].iloc[1].tolist() == pytest.approx([2, 0.5, 0.5], abs=1e-9)
    assert points["criticality"][1] == "supercritical"
    assert "not followed" in project.notes("finding")


@pytest.mark.parametrize(("cubic", "word"), [(-1, "supercritical"), (1, "subcritical")])
def test_criticality_follows_the_normal_forms(project, cubic, word):
    gain, box = "(p + c*(x^2 + y^2))", {"x": [-0.2, 0.2], "y": [-0.2, 0.2]}
    turn = {"x": f"{gain}*(-0.6*x - 0.8*y)", "y": f"{gain}*(0.8*x - 0.6*y)"}
    for steps in (turn, {"x": f"-{gain}*x", "y": "y/2"}):
        points = follow(project, steps, {"p": 1, "c": cubic}, [0.9, 1.1], box)
        assert points["criticality"].tolist() == [word]
    assert set(project.table("cycles")["stability"]) == {"stable" if cubic < 0 else "unstable"}


def test_a_flip_at_a_corner_is_found_and_its_cycles_are_not_claimed(project):
    points = follow(project, {"x": "p + min(x/2, -2*x)"}, {"p": 0}, [-1, 1], {"x": [-3, 3]})
    assert points["kind"].tolist() == ["flip"]
    assert points["p"][0] == pytest.approx(0, abs=1e-8)
    assert "No cycle was followed" in project.notes()


def test_year_classes_that_are_absent_do_not_flip(project):
    steps, region = {"x": "r*y/(1 + y)", "y": "x/2"}, {"x": [0, 9], "y": [0, 9]}
    assert follow(project, steps, {"r": 1}, [0.5, 6], region)["kind"].tolist() == ["branch"]


@pytest.mark.parametrize(
    ("recruits", "expected"),
    [
        ("S*exp(1.5*(1 - S))", [0.58386645258, 0.59532615145, 0.77686983985]),
        ("4*S/(1 + S/100)", [100, 0.5, 0.75]),
    ],
)
def test_msy_of_a_salmon_run(project, recruits, expected):
    terms, catch = {"R": recruits}, {"yield": "h*R"}
    best = follow(project, {"S": "(1 - h)*R"}, {"h": 0}, [0, 1], {"S": [0, 400]}, terms, **catch)
    assert [best.msy, best.h, best.collapse] == pytest.approx(expected, rel=1e-8)
    assert best.limit == "peak"
    assert not project.notes()


@pytest.mark.parametrize(
    ("steps", "limit", "control", "words"),
    [
        ({"x": "r*x*(1 - x)", "y": "x"}, "flip", 3, "at a flip"),
        (DELAYED, "neimark-sacker", 2, "at a Neimark-Sacker point"),
    ],
)
def test_msy_limited_by_oscillations_says_so(project, steps, limit, control, words):
    best = follow(project, steps, {"r": 1.5}, [1.1, 3.4], SQUARE, **{"yield": "r*x"})
    assert best.limit == limit
    assert [best.r, best.tipping, best.msy] == pytest.approx([control, control, control - 1])
    assert words in project.notes()


def test_fifteen_ages_written_out(project):
    ages = range(1, 16)
    weight = {a: f"5*(1 - exp(-0.2*{a}))^3" for a in ages}
    left = {a: f"N{a}*exp(-0.2{' - F' * (a >= 3)})" for a in ages}
    steps = {f"N{a}": left[a - 1] for a in ages[1:]}
    steps |= {"N1": "2800*S/(0.3*7044.3851321 + 2.5*S)", "N15": f"{left[14]} + {left[15]}"}
    terms = {
        "S": " + ".join(f"{weight[a]}*N{a}" for a in ages[3:]),
        "fished": " + ".join(f"{weight[a]}*N{a}" for a in ages[2:]),
    }
    region, catch = {state: [0, 2000] for state in steps}, "fished*F/(F + 0.2)*(1 - exp(-F - 0.2))"
    best = follow(project, steps, {"F": 0.1}, [0, 1], region, terms, **{"yield": catch})
    expected = [325.71147286, 0.15106636803, 0.53656489073]
    assert [best.msy, best.F, best.collapse] == pytest.approx(expected, rel=1e-8)
    assert best.limit == "peak"
    assert not project.notes()
    points = follow(project, steps, {"F": 0.1}, [0, 1], region, terms)
    assert points["kind"].tolist() == ["branch"]


@pytest.mark.parametrize(("years", "flips"), [(2, 0), (3, 1), (4, 0)])
def test_year_classes_that_never_mix_lose_stability_together(project, years, flips):
    steps = {f"N{a + 1}": f"N{a}" for a in range(1, years)}
    steps["N1"] = f"N{years}*exp(r - N{years})"
    points = follow(project, steps, {"r": 1}, [0.5, 2.5], {state: [0, 5] for state in steps})
    assert sorted(points["kind"]) == ["flip"] * flips + ["neimark-sacker"]
    assert points["r"].to_numpy() == pytest.approx(2)
    assert set(points["criticality"]) == {"degenerate"}
