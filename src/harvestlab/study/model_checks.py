"""The checks of a model that its schema cannot make."""

from graphlib import CycleError
from itertools import pairwise

from harvestlab.study import limits
from harvestlab.study.expressions import COMPARISONS, ROUNDINGS, Node, constant, names, parse, walk
from harvestlab.study.models import Forcing, ModelSpec
from harvestlab.study.scope import Scope, Unusable


def checked_model(model: ModelSpec, scope: Scope) -> ModelSpec:
    """The model with its forcing tables read in. Raises Unusable if it has faults."""
    before = len(scope.document.faults)
    seen: dict[str, str] = {}
    for section in (model.section, "parameters", "forcings", "terms", "totals"):
        for name in model.equations if section == model.section else getattr(model, section):
            if seen.setdefault(name, section) != section:
                scope.at(section, name).refuse(
                    f"`{name}` is also defined under `{seen[name]}`; rename one of them"
                )
            if name == "run":
                scope.at(section, name).refuse(collision(name))
    known = [*model.quantities, "t"]
    for name, total in model.totals.items():
        scope.at("totals", name).expression(total.expression, known)
    check_terms(model, scope)
    for state, equation in model.equations.items():
        scope.at(model.section, state).expression(equation, known)
    for section in ("states", "at_zero"):
        for state in getattr(model, section):
            scope.at(section, state).known("state", state, model.equations)
    for name, event in model.events.items():
        for key, times in (("at", event.times), ("until", filter(None, [event.until]))):
            for time in times:
                scope.at("events", name, key).expression(time, model.parameters, "parameter")
        place = scope.at("events", name, "when")
        if event.when and place.expression(event.when, known) and not model.discrete:
            _check_test(event.when, model, place)
        for state, change in event.changes.items():
            place = scope.at("events", name, "set", state)
            place.known("state", state, model.equations)
            place.expression(change, known)
    forcings = {
        name: _checked_forcing(forcing, model, scope.at("forcings", name))
        for name, forcing in model.forcings.items()
    }
    if len(scope.document.faults) > before:
        raise Unusable
    return model.model_copy(update={"forcings": forcings})


def collision(name: str) -> str:
    return f"`{name}` would collide with a column of the results; rename it, say to `{name}_`"


def check_terms(model: ModelSpec, scope: Scope) -> None:
    known = [*model.quantities, "t"]
    for name, term in model.terms.items():
        scope.at("terms", name).expression(term.expression, known)
    try:
        _check_written_out(model, scope)
    except CycleError as error:
        circle = error.args[1][::-1]
        scope.at("terms", circle[0]).refuse(
            f"terms are defined in a circle ({' → '.join(circle)}); write one without the others"
        )


def _check_written_out(model: ModelSpec, scope: Scope) -> None:
    """Terms built of terms can grow past anything that could be differentiated."""
    sizes: dict[str, tuple[int, int]] = {}

    def size(node: Node) -> tuple[int, int]:
        if not node.args:
            return sizes.get(node.text, (1, 1))
        depths, parts = zip(*map(size, node.args), strict=True)
        return 1 + max(depths), 1 + sum(parts)

    for name in model.term_order():
        depth, parts = size(parse(model.terms[name].expression))
        sizes[name] = depth + 1, parts
        if depth > limits.WRITTEN_OUT_DEPTH or parts > limits.WRITTEN_OUT_PARTS:
            scope.at("terms", name).refuse(
                f"with its terms written out, this is over {limits.WRITTEN_OUT_DEPTH} deep or has "
                f"over {limits.WRITTEN_OUT_PARTS:,} parts; simplify it"
            )
            return


def _check_test(test: str, model: ModelSpec, scope: Scope) -> None:
    """A quantity that moves is equal to another for no time at all, so that test is never seen."""
    terms = [model.terms[name].expression for name in model.reach([test]) if name in model.terms]
    moving = {name for name, rate in model.equations.items() if rate.strip() != "0"} | {"t"}
    moving |= {name for name, forcing in model.forcings.items() if forcing.between == "linear"}

    def moves(node: Node, seen: tuple[str, ...] = ()) -> bool:
        if node.text in model.terms and node.text not in seen:
            return moves(parse(model.terms[node.text].expression), (*seen, node.text))
        flat = node.op in (*COMPARISONS, *ROUNDINGS)
        return node.text in moving or (not flat and any(moves(arg, seen) for arg in node.args))

    for node in (node for text in [test, *terms] for node in walk(parse(text))):
        if node.op in ("==", "!=") and any(map(moves, node.args)):
            scope.refuse(
                f"`{node.op}` cannot catch a value in passing; write `>=` or `<=`, or use `at` "
                "for a time"
            )


def _checked_forcing(forcing: Forcing, model: ModelSpec, scope: Scope) -> Forcing:
    if forcing.window:
        ends = [parse(end) for end in forcing.window]
        for end in forcing.window:
            scope.at("window").expression(end, model.parameters, "parameter")
        if not any(map(names, ends)) and constant(ends[0]) >= constant(ends[1]):
            scope.at("window").refuse(
                "a window must close after it opens; for a season that spans the new year, "
                "count on past it, as in [300, 400] with `every: 365`"
            )
        return forcing
    rows = forcing.rows or []
    if forcing.table is not None:
        from harvestlab.study.forcing_tables import read_forcing
        from harvestlab.study.sheets import DataError

        try:
            path = scope.at("table").file(forcing.table)
            rows = read_forcing(path, forcing.time, forcing.value, forcing.sheet, forcing.decimal)
        except DataError as error:
            scope.at("table").refuse(str(error))
        except Unusable:
            pass
    if any(later[0] <= earlier[0] for earlier, later in pairwise(rows)):
        scope.at("rows").refuse("times must rise from row to row; sort them and drop repeats")
    if rows and forcing.every and rows[-1][0] - rows[0][0] > forcing.every:
        scope.at("every").refuse("the table is longer than `every`; shorten it or raise `every`")
    return forcing.model_copy(update={"table": None, "rows": rows})
