"""Targets such as F0.1 and F40%, against closed forms."""

import numpy as np
import pytest

LOGISTIC = {"N": "r*N*(1 - N/K) - F*N"}
ALLEE = {"N": "r*N*(N/200 - 1)*(1 - N/K) - F*N"}
BOTH = {"B40": {"of": "N", "share": 0.4}, "F0.1": {"slope": 0.1}}


def study(equations=LOGISTIC, section="equations", parameters=(), **keys):
    model = {section: equations, "parameters": {"r": 0.5, "K": 1000, "F": 0.1, **dict(parameters)}}
    entry = {"kind": "yield", "control": "F", "range": [0, 1], "yield": "F*N"}
    entry |= {"region": {name: [0, 2000] for name in equations}, "targets": BOTH, **keys}
    return {"models": {"m": model}, "analyses": {"a": entry}}


def targets(project, *args, **keys):
    project.build(study(*args, **keys))
    return project.table("targets").set_index("target")


@pytest.mark.parametrize(
    ("section", "equations"), [("equations", LOGISTIC), ("next", {"N": f"N + {LOGISTIC['N']}"})]
)
def test_the_logistic(project, section, equations):
    more = {"top": {"slope": 0}, "all": {"of": "N", "share": 1}}
    rows = targets(project, equations, section, targets=BOTH | more)
    assert list(rows) == ["run", "F", "N", "yield"]
    assert rows["F"].tolist() == pytest.approx([0.3, 0.225, 0.25, 0], abs=1e-11)
    assert rows["N"].tolist() == pytest.approx([400, 550, 500, 1000])
    assert rows["yield"].tolist() == pytest.approx([120, 123.75, 125, 0], abs=1e-8)
    assert "B40 is at F = 0.3, where `N` is 40% of the 1000" in project.notes("finding")
    assert not project.notes()


@pytest.mark.parametrize("size", [1e-6, 1e9])
def test_targets_do_not_depend_on_units(project, size):
    keys = {"region": {"N": [0, 50 * size]}, "range": [0, 1 / size]}
    rows = targets(project, parameters={"K": size, "r": 0.5 / size}, **keys)
    assert (rows["F"] * size).tolist() == pytest.approx([0.3, 0.225])


def test_a_target_beyond_the_range_is_null(project):
    rows = targets(project, range=[0, 0.28])
    assert rows.loc["B40", ["F", "N", "yield"]].isna().all()
    assert rows["F"]["F0.1"] == pytest.approx(0.225)
    assert "B40 is not reached: `N` stays above 40%" in project.notes()


def test_a_target_at_the_very_end_of_the_range_is_found(project):
    assert targets(project, range=[0, 0.3])["F"]["B40"] == pytest.approx(0.3)


def test_a_range_that_starts_with_fishing_is_pointed_out(project):
    assert targets(project, range=[0.1, 1])["N"]["B40"] == pytest.approx(320)
    assert "start `range` at no fishing" in project.notes()


def test_a_target_past_a_fold_is_not_given(project):
    rows = targets(project, ALLEE, targets=BOTH | {"B80": {"of": "N", "share": 0.8}})
    assert rows["F"]["B80"] == pytest.approx(0.5 * 3 * 0.2)
    assert np.isnan(rows["F"]["B40"])
    assert "B40 is met only at F = 0.3, where the equilibrium is not stable" in project.notes()


def test_a_threshold_is_not_taken_for_the_unfished_stock(project):
    assert targets(project, ALLEE, region={"N": [0, 900]})["F"].isna().all()
    assert "let `region` hold the unfished stock" in project.notes()


def test_the_slope_of_a_quota_never_falls(project):
    rows = targets(project, {"N": "r*N*(1 - N/K) - F"}, range=[0, 200], **{"yield": "F"})
    assert rows["F"].isna().all()
    assert "F0.1 is not reached" in project.notes()


def test_a_target_met_twice_gives_the_first(project):
    rows = targets(project, targets={"twice": {"of": "(N - 500)^2", "share": 0.25}})
    assert rows["N"]["twice"] == pytest.approx(750)
    assert "more than once, at F = 0.125 and 0.375" in project.notes()


def test_jumps_and_zero_references_give_no_value(project):
    wanted = {"jump": {"of": "where(N > 600, 1, 0.1)", "share": 0.4}}
    rows = targets(project, targets=wanted | {"zero": {"of": "F*N", "share": 0.4}})
    assert rows["F"].isna().all()
    assert "jumps past 40%" in project.notes()
    assert "`F*N` is zero or undefined at F = 0" in project.notes()


def test_the_stock_is_followed_past_the_loss_of_its_predator(project):
    equations = {"N": "r*N*(1 - N/K) - F*N - N*P/1000", "P": "P*(N/600 - 1)"}
    rows = targets(project, equations, targets={"half": {"of": "N", "share": 0.5}})
    assert rows.loc["half", ["F", "N", "P"]].tolist() == pytest.approx([0.35, 300, 0])


def test_each_run_has_its_targets_and_a_users_target_keeps_its_name(project):
    content = study({"N": "target*N*(1 - N/K) - F*N"}, parameters={"target": 1})
    content["analyses"]["a"]["parameters"] = {"target": [0.5, 1]}
    project.build(content, page=True)
    rows = project.table("targets")
    assert rows["target_"].tolist() == [*BOTH, *BOTH]
    assert (rows["F"] / rows["target"]).tolist() == pytest.approx([0.6, 0.45] * 2)
    assert "The targets for F" in project.page


def test_without_targets_the_table_is_empty(project):
    assert targets(project, targets={}).empty


@pytest.mark.parametrize(
    ("target", "words"),
    [
        ({"of": "N"}, "give `of` and `share`"),
        ({"of": "N", "share": 0.4, "slope": 0.1}, "or only `slope`"),
        ({"of": "N", "share": 0}, "must be positive"),
        ({"of": "spawners", "share": 0.4}, "spawners"),
        ({"of": "N*t", "share": 0.4}, "time"),
    ],
)
def test_bad_targets_are_refused(project, target, words):
    assert words in project.refusal(study(targets={"x": target}))


def test_a_map_that_is_unstable_without_fishing_says_so(project):
    # Ricker's equilibrium is K (1 - F/r), and it is stable only where r - F < 2.
    wanted = {"B40": BOTH["B40"], "B90": {"of": "N", "share": 0.9}}
    ricker = {"N": "N*exp(r*(1 - N/K) - F)"}
    rows = targets(project, ricker, "next", {"r": 2.5}, range=[0, 3], targets=wanted)
    assert rows["F"].tolist() == pytest.approx([1.5, np.nan], nan_ok=True)
    assert "the stock does not rest at those values" in project.notes()
    assert "B90 is met only at F = 0.25" in project.notes()
