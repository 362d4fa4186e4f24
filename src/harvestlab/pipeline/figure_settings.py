"""What an entry sets for all its runs, in words for the line under a figure."""

from collections.abc import Mapping
from typing import Any

from harvestlab.entries.on_model import ModelEntry
from harvestlab.entries.wording import LONGEST_FORMULA, assignment, assignments, some
from harvestlab.pipeline.study import Study
from harvestlab.results.letters import lettered
from harvestlab.study.lines import split_key
from harvestlab.study.models import Family


def entry_settings(study: Study, name: str) -> dict[str, Any]:
    """The swept values are left to the figure's job, which knows the runs that it draws."""
    entry, setup = study.ready[name]
    values, starts = [], []
    if isinstance(entry, ModelEntry) and setup.model:
        written = study.scope.models[entry.model or next(iter(study.scope.models))]
        assert written is not None
        own = {key: parameter.value for key, parameter in written.parameters.items()}
        drawn = [getattr(entry, "control", None), *getattr(entry, "over", ())]
        families = setup.contents.families
        fixed = {
            key: value
            for key, value in setup.contents.fixed.items()
            if key not in drawn
            if key in setup.model.parameters and (key in entry.parameters or value != own.get(key))
        }
        redefined = {
            key: term.expression
            for key, term in ((setup.fitted.terms if setup.fitted else {}) | entry.terms).items()
            if key in written.terms and key in setup.model.terms and term != written.terms[key]
        }
        values = assignments(fixed | redefined, families)
        if (fitted := setup.fitted) and fitted.used:
            names = [lettered(x) + "₀" * (x in written.equations) for x in fitted.used]
            draws = f"{fitted.draws:,} draws of " * bool(fitted.draws)
            values.insert(0, f"{some(names)} from {draws}the calibration {fitted.source}")
        if off := [key for key in written.events if key not in setup.model.events]:
            values.append(f"without {' or '.join(off)}".replace("_", " "))
        values += [
            assignment(key, entry.parameters[key])
            for key in entry.runs(setup.model).varied
            if key in entry.parameters and key not in setup.contents.swept
        ]
        swept = {*setup.contents.swept.values(), *(families.keys() & entry.starts)}
        shared = {state: start for state, start in entry.starts.items() if state not in swept}
        shared = (fitted.starts if fitted else {}) | shared
        data = study.file.simulations.get(name) or study.file.analyses[name]
        starts = assignments(_as_written(shared, data.get("initial", {}), families), families, "₀")
    method = entry.method_words(setup.contents)
    return {"title": entry.title, "values": values, "starts": starts, "method": method}


def _as_written(
    starts: dict[str, Any], lines: Mapping[str, Any], families: Mapping[str, Family]
) -> dict[str, Any]:
    """A family's starts as their one short formula, if that is how the entry gives them."""
    for name, family in families.items():
        own = [x for key, x in lines.items() if split_key(key)[0] in (name, *family.members)]
        values = {str(starts.get(member)) for member in family.members}
        short = len(own) == 1 and isinstance(own[0], str) and len(own[0]) <= LONGEST_FORMULA
        if short and len(values) > 1 and starts.keys() >= set(family.members):
            starts = {name: own[0]} | {k: x for k, x in starts.items() if k not in family.members}
    return starts
