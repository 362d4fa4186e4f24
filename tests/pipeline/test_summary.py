"""The lines with which a build ends."""

from types import SimpleNamespace

from harvestlab.pipeline.summary import summary_lines


def test_a_shared_warning_is_said_once_and_the_rest_are_cut_to_fit():
    warnings = [("s/a", "Shared."), *((f"s/r{i}", f"Own {i}.") for i in range(20))]
    notes = {"claim": [("s/claims", "Odd.")], "warning": [*warnings, ("s/b", "Shared.")]}
    lines = summary_lines(SimpleNamespace(tasks={}, notes=notes.get), False, 15)
    assert len(lines) == 15
    assert lines[:2] == ["UNEXPECTED: s/claims: Odd.", "Warning: s/a, s/b: Shared."]
    assert lines[-3] == "... and 10 more, which the report shows."
