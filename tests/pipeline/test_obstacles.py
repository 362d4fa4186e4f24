"""Something of the user's stands where a result belongs."""

import pytest

from harvestlab.study.faults import Refusal

STUDY = {
    "models": {"m": {"equations": {"N": "-N"}}},
    "simulations": {"a": {"initial": {"N": 1}, "time": {"end": 1}}},
}


@pytest.mark.parametrize("place", ["results", "results/s", "results/s/figures", "report"])
def test_a_file_in_place_of_a_folder(project, place):
    project.write(place, "mine")
    with pytest.raises(Refusal, match=f"^{place}: .* this is a file; move or delete it$"):
        project.build(STUDY)


@pytest.mark.parametrize("place", ["results/s/a/runs.parquet", "report/index.html"])
def test_a_folder_in_place_of_a_file(project, place):
    project.write(f"{place}/notes.txt", "mine")
    with pytest.raises(Refusal, match=f"^{place}: .* this is a folder"):
        project.build(STUDY)


def test_a_link_to_a_folder_serves_unless_it_is_broken(project):
    (project.folder / "results").symlink_to("elsewhere")
    with pytest.raises(Refusal, match="a broken link"):
        project.build(STUDY)
    (project.folder / "elsewhere").mkdir()
    assert "s/a" in project.build()


def test_the_command_names_the_file_and_keeps_it(project):
    mine = project.study(STUDY).write("results/s/a", "mine")
    done = project.run("--cores", "1")
    assert done.returncode == 1 and "Traceback" not in done.stderr
    assert done.stderr.startswith("results/s/a: ") and mine.read_text() == "mine"
