"""An indexed name as a column: the sum over its members, where a sum means something."""

import numpy as np
import pandas as pd
import pytest

from harvestlab.results.catalogue import Contents
from harvestlab.results.lookup import Lookup
from harvestlab.results.store import Store

AGES = [f"N_{age}" for age in range(1, 7)]


def ending(*endings):
    return [name + end for name in AGES for end in endings]


@pytest.fixture
def contents():
    return Contents(
        tables={
            "trajectories": ["run", "t", *AGES, "P_north", "P_south"],
            "runs": ["run", *ending("_end"), "P_north_end", "P_south_end", "P_end"],
            "cycles": ["run", "cycle_period", *ending("_min", "_mean", "_max")],
            "quantiles": ["run", "t", "quantile", *AGES],
            "equilibria": [*AGES, "eig1_re", "eig1_im", "eig2_re", "eig2_im"],
        },
        states=[*AGES, "P_north", "P_south", "E"],
        families={
            "N": {"axes": [("a", list("123456"))], "members": AGES},
            "P": {"axes": [("p", ["north", "south"])], "members": ["P_north", "P_south"]},
        },
        labels={"N": "Numbers", "P": "P"},
        units=dict.fromkeys([*AGES, *ending("_end")], "fish"),
    )


def test_only_what_adds_up_has_a_sum(contents):
    assert list(contents.sums("trajectories")) == ["N", "P"]
    assert list(contents.sums("cycles")) == ["N_mean"]
    assert not contents.sums("quantiles")


def test_a_stored_column_keeps_its_name(contents):
    assert contents.sums("runs") == {"N_end": ending("_end")}


def test_a_sum_has_a_label_and_a_unit(contents):
    assert contents.heading("N") == "Total numbers (fish)"
    assert contents.heading("N_end") == "Total numbers at the end (fish)"
    assert contents.heading("N - N_1") == "Total numbers − N_1 (fish)"


def test_a_large_family_is_shown_by_its_sum_and_a_small_one_whole(contents):
    assert contents.shown_states == ["N", "P", "E"]
    assert [contents.curves(name) for name in "NPE"] == [["N"], ["P_north", "P_south"], ["E"]]
    brief = {name: contents.brief(columns, name) for name, columns in contents.tables.items()}
    assert brief["trajectories"] == ["run", "t", "N", "P_north", "P_south"]
    assert brief["cycles"] == ["run", "cycle_period", "N_mean"]
    assert brief["equilibria"] == ["N", "eig1_re", "eig1_im"]


def test_sums_are_read_picked_by_and_looked_up(contents, tmp_path):
    rows = pd.DataFrame({"run": 0, "t": [0.0, 1, 2], "P_north": 1.0, "P_south": [2, 2, np.nan]})
    rows[AGES] = np.arange(18.0).reshape(3, 6)
    (tmp_path / "a").mkdir()
    rows.to_parquet(tmp_path / "a" / "trajectories.parquet")
    store = Store(tmp_path, {"a": contents})
    read = store.read("a", ["N", "N_2", "P"])
    assert list(read) == ["run", "N_2", "N", "P"]
    np.testing.assert_array_equal(read[["N", "P"]].T, [[15, 51, 87], [3, 3, np.nan]])
    share = Lookup.model_validate({"from": "a", "value": "N_1/N", "where": {"N": "51"}})
    assert share.answer(store, {}).values == [6 / 51]
