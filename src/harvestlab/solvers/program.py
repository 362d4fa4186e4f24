"""One step of a method on one model, as straight-line source. Every engine runs this same text."""

from collections.abc import Collection, Iterable, Sequence

from harvestlab.model.codegen import source
from harvestlab.model.model import Model
from harvestlab.study.expressions import Node

# A run's status. The codes from AT_ZERO up also say which state got there.
RUNNING, ARRIVED, DIVERGED, TOO_SLOW, AT_ZERO = 0.0, 1.0, 2.0, 3.0, 10.0


class Program:
    """`rows` differ from run to run, `shared` values do not, and `updates` are a step's result."""

    def __init__(self, model: Model, varied: Collection[str], also: Iterable[Node] = ()) -> None:
        self.model = model
        self.states = [f"y{index}" for index in range(len(model.states))]
        self.used = model.reach([*model.equations, *also])
        self.parameters = {
            name: f"p{index}" for index, name in enumerate(model.parameters) if name in self.used
        }
        self.forcings = {
            name: f"f{index}" for index, name in enumerate(model.forcings) if name in self.used
        }
        self.rows = ["status", "t", *self.states]
        self.rows += [variable for name, variable in self.parameters.items() if name in varied]
        self.shared = ["opens", "closes"]
        self.shared += [
            variable for name, variable in self.parameters.items() if name not in varied
        ]
        for variable in self.forcings.values():
            self.shared += [variable, f"{variable}_slope"]
        self.fused = False  # whether sums of slopes may use the compiler's fused multiply-add
        self.lines: list[str] = []
        self.pauses: set[int] = set()
        self.updates: dict[str, str] = {}
        self.clock: dict[str, str] = {}  # rows that all running runs share, and their next values

    def let(self, value: str) -> str:
        """Compute a value, and return the variable that holds it."""
        variable = f"x{len(self.lines)}"
        self.lines.append(f"{variable} = {value}")
        return variable

    def pause(self) -> None:
        """Let all lanes of a kernel catch up. Only numbers may be used across a pause, not tests.

        A step is a long chain in which each operation waits for the last. In short parts, the
        processor works on several lanes' chains at once.
        """
        self.pauses.add(len(self.lines))

    def update(self, row: str, value: str) -> None:
        self.updates[row] = self.let(value)

    def marked(self, rule: str) -> list[int]:
        """The states with this `at_zero` rule."""
        rules = self.model.at_zero
        return [index for index, name in enumerate(self.model.states) if rules.get(name) == rule]

    def evaluate(self, trees: Sequence[Node], time: str, states: Sequence[str]) -> list[str]:
        needed = self.model.reach(trees)
        variables = dict(zip(self.model.states, states, strict=True)) | self.parameters
        if needed & {"t", *self.forcings}:
            variables["t"] = time = self.let(time)
        for name, variable in self.forcings.items():
            variables[name] = variable
            if self.model.forcings[name].linear and name in needed:
                offset = f"{time} - 0.5 * (opens + closes)"
                variables[name] = self.let(f"{variable} + {variable}_slope * ({offset})")
        for name, tree in self.model.terms_for(trees).items():
            variables[name] = self.let(source(tree, variables))
        return [self.let(source(tree, variables)) for tree in trees]

    def weighted(self, weights: Sequence[float], slopes: list[list[str]], state: int) -> str:
        total = ""
        for weight, slope in zip(weights, slopes, strict=False):
            if weight:
                total = self._multiply_add(repr(weight), slope[state], total)
        return total

    def advanced(self, step: str, weights: Sequence[float], slopes: list[list[str]]) -> list[str]:
        """The states after a step along a weighted sum of the slopes."""
        return [
            self.let(self._multiply_add(step, f"({self.weighted(weights, slopes, index)})", state))
            if any(weights)
            else state
            for index, state in enumerate(self.states)
        ]

    def _multiply_add(self, a: str, b: str, total: str) -> str:
        product = b if a == "1.0" else f"{a} * {b}"
        if not total:
            return product
        return f"fma({a}, {b}, {total})" if self.fused else f"{total} + {product}"

    def function(self) -> str:
        results = ", ".join(self.updates.get(row, row) for row in self.rows)
        header = f"def step({', '.join(self.rows + self.shared)}):"
        return "\n    ".join([header, *self.lines, f"return {results}"])


def all_of(tests: Iterable[str]) -> str:
    return " & ".join(f"({test})" for test in tests)
