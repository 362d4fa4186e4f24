import pytest

RUN = {"kind": "convergence", "initial": {"y": 1}, "time": {"end": 2}}


@pytest.mark.parametrize("exact", [{"exact": {"y": "exp(sin(t))"}}, {}])
def test_orders_leave_out_errors_at_rounding_level(project, exact):
    steps = [0.1, 0.05, 0.025, 0.0125, 0.0004, 0.0002]
    project.analyse(
        {"y": "y*cos(t)"}, methods=["euler", "heun", "rk4"], steps=steps, **RUN, **exact
    )
    assert project.table("orders")["order"].tolist() == pytest.approx([1, 2, 4], abs=0.05)
    rk4 = project.table("errors").query("method == 'rk4'")
    assert rk4["above_rounding"].tolist() == [True] * 4 + [False] * 2
    assert not project.notes()


def test_a_method_that_is_exact_has_no_order(project):
    project.analyse(
        {"y": "t"}, methods=["heun"], steps=[0.1, 0.05], exact={"y": "1 + t^2/2"}, **RUN
    )
    assert project.table("orders")["order"].isna().all()
    assert "has no order" in project.notes()


def test_a_wrong_exact_solution_is_noticed(project):
    project.analyse({"y": "y"}, methods=["rk4"], steps=[0.1, 0.05], exact={"y": "2^t"}, **RUN)
    assert "does not solve this model" in project.notes()


def test_a_step_that_diverges_has_no_error(project):
    project.analyse({"y": "-40*y^3"}, methods=["euler"], steps=[0.1, 0.002, 0.001], **RUN)
    assert project.table("errors")["error"].isna().tolist() == [True, False, False]
    assert "diverged with a step of 0.1" in project.notes()
