"""What a newcomer to indices is likely to write is refused with a remedy, and the remedy works."""

import pytest

AGES = {"a": {"from": 1, "to": 3}}


def simulation(line, parameters=None, indices=AGES, key="N[a]"):
    model = {"indices": indices, "parameters": parameters or {"s[a]": [0.2, 0.8, 0.5]}}
    entry = {"initial": {"N": 1}, "time": {"end": 1}}
    return {"models": {"m": model | {"next": {key: line}}}, "simulations": {"a": entry}}


@pytest.mark.parametrize(
    ("slip", "words", "mended", "third"),
    [
        ("s[a]/max(s[a], a)", "list the members", "s[a]/max(s[1], s[2], s[3])", 0.625),
        ("min(5*s[a], a)", "`min(a, 5 * s[a])`", "min(a, 5*s[a]) + min(2, a)", 4.5),
        ("prod(s[a], a)", "`exp(sum(log(s[a]), a))`", "exp(sum(log(s[a]), a))", 0.08),
        ("mean(s[a], a)", "`sum(s[a], a)/sum(1, a)`", "sum(s[a], a)/sum(1, a)", 0.5),
        ("s(a)", "square brackets, as in `s[a]`", "s[a]", 0.5),
        ("N[a](t - 1)", "`N_last[a]: N[a]`", "N[a]", 1),
    ],
)
def test_a_slip_in_an_expression(project, slip, words, mended, third):
    assert words in project.refusal(simulation(slip))
    project.build(simulation(mended))
    assert project.table("runs")["N_3_end"][0] == pytest.approx(third)


def test_a_sheet_with_a_column_for_each_area(project, tmp_path):
    (path := tmp_path / "w.csv").write_text("Age,North,South\n1,1,4\n2,2,5\n3+,3,6\n")
    layout = {"indices": AGES | {"p": ["north", "south"]}, "key": "N[a, p]"}
    source = {"table": str(path)}
    refusal = project.refusal(simulation("w[a, p]", {"w[a, p]": source}, **layout))
    assert "`w[a, north]: {table: ..., column: North}`" in refusal
    lines = {f"w[a, {area}]": source | {"column": area} for area in ("north", "south")}
    project.build(simulation("w[a, p]", lines, **layout))
    assert project.table("runs").loc[0, ["N_2_north_end", "N_3_south_end"]].tolist() == [2, 6]


def test_a_threshold_says_whether_it_is_for_each_member_or_the_total(project):
    def risk(threshold, **keys):
        model = {"indices": AGES, "parameters": {"eps": 0}, "next": {"N[a]": "300 + eps"}}
        entry = {"kind": "risk", "initial": {"N": 600}, "time": {"end": 2}, "replicates": 20}
        entry |= {"shocks": {"eps": {"uniform": [0, 1]}}, "threshold": threshold}
        return {"models": {"m": model}, "analyses": {"a": entry | keys}}

    (fault,) = project.refusal(risk({"N": 500})).splitlines()
    assert all(x in fault for x in ('"N[a]": 500', 'N_total: "sum(N[a], a)"', "N_total: 500"))
    project.build(risk({"N[a]": 500}))
    assert project.table("risk")["probability"][0] == 1
    project.build(risk({"N_total": 500}, terms={"N_total": "sum(N[a], a)"}))
    assert project.table("risk")["probability"][0] == 0
