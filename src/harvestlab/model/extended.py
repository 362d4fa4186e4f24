"""Models with further states: integrals over time, or a small disturbance carried along the run.

The disturbance follows the variational equations and is kept at unit length, while one more state
adds up the logarithm of its growth (Benettin et al. 1980; Christiansen and Rugh 1997). Both are
ordinary models, so every engine runs them.
"""

from collections.abc import Iterable, Mapping, Sequence

from harvestlab.model.model import Model
from harvestlab.study.expressions import Node, parse, spelt
from harvestlab.study.models import Parameter, Term

_NOTHING = "1e-300"  # keeps a length above zero when a disturbance is wiped out
# The derivative by each argument, from the result y and the arguments a and b. The tiny numbers
# keep it finite at a = 0.
_PARTIALS = {
    "+": ("1", "1"),
    "-": ("1", "-1"),
    "*": ("{b}", "{a}"),
    "/": ("1/{b}", "-{y}/{b}"),
    "neg": ("-1",),
    "^": ("{b}*{a}^({b} - 1)", "{y}*log(abs({a}) + 1e-300)"),
    "exp": ("{y}",),
    "log": ("1/{a}",),
    "sqrt": ("0.5/({y} + 1e-150)",),
    "sin": ("cos({a})",),
    "cos": ("-sin({a})",),
    "tanh": ("1 - {y}*{y}",),
    "erf": ("2/sqrt(pi)*exp(-{a}*{a})",),
    "abs": ("where({a} >= 0, 1, -1)",),
    "mod": ("1", "-floor({a}/{b})"),
}
_PICKS_FIRST = {"where": "{a}", "min": "{a} <= {b}", "max": "{a} >= {b}"}


def _free_prefix(model: Model) -> str:
    prefix = "z_"
    while any(name.startswith(prefix) for name in (*model.spec.quantities, *model.spec.totals)):
        prefix += "_"
    return prefix


def with_integrals(model: Model, integrands: Iterable[str]) -> Model:
    """The flow with the integral of each expression as a further state."""
    prefix, spec = _free_prefix(model), model.spec
    rates = {f"{prefix}{index}": text for index, text in enumerate(integrands)}
    return Model(spec.model_copy(update={"equations": spec.equations | rates, "totals": {}}))


class Disturbed:
    """`model` has the states, then the disturbance's `directions`, then its log `growth`.

    The disturbance of each state is measured in a parameter of `units`. A unit of zero leaves that
    state undisturbed. `slopes` names the Jacobian of the written equations times the disturbance.
    At a corner or a jump the derivative is that of the piece in force, which is not enough for a
    flow whose jumps come when its states decide.
    """

    def __init__(self, plain: Model) -> None:
        spec, self._prefix = plain.spec, _free_prefix(plain)
        self._plain, self._terms = plain, dict(spec.terms)
        self._values: dict[Node, str] = {}
        self._changes: dict[Node, str] = {}
        self.directions, self.units, self.per_units = (
            [f"{self._prefix}{kind}{index}" for index in range(len(plain.states))] for kind in "vup"
        )
        self.growth = f"{self._prefix}growth"
        for state, v, unit in zip(plain.states, self.directions, self.units, strict=True):
            self._changes[parse(state)] = self._term(f"{v}*{unit}")
        for name, tree in plain.terms.items():
            self._changes[parse(name)] = self._change(tree)
        self.slopes = self._images(spec.equations, cut_at_zero=plain.discrete)
        moves = self._rescaled(self.slopes) if plain.discrete else self._turning(self.slopes)
        events = {
            name: event.model_copy(
                update={"changes": event.changes | self._rescaled(self._images(event.changes))}
            )
            for name, event in spec.events.items()
        }
        sizes = dict.fromkeys([*self.units, *self.per_units], Parameter(value=1))
        parts = {"terms": self._terms, "events": events, "parameters": spec.parameters | sizes}
        self.model = Model(spec.model_copy(update=parts | {"equations": spec.equations | moves}))

    def _images(self, new: Mapping[str, str], cut_at_zero: bool = True) -> list[str]:
        """What these expressions for some of the states make of the disturbance."""
        images = list(self.directions)
        for state, text in new.items():
            index, tree = self._plain.states.index(state), parse(text)
            image = f"{self._change(tree) or 0}*{self.per_units[index]}"
            if cut_at_zero and state in self._plain.at_zero:
                image = f"where({self._value(tree)} < 0, 0, {image})"
            images[index] = self._term(image)
        return images

    def _rescaled(self, images: Sequence[str]) -> dict[str, str]:
        length = self._term(f"sqrt({self._dot(images, images)} + {_NOTHING})")
        moves = {v: f"{w}/{length}" for v, w in zip(self.directions, images, strict=True)}
        return moves | {self.growth: f"{self.growth} + log({length})"}

    def _turning(self, slopes: Sequence[str]) -> dict[str, str]:
        own = self.directions
        rate = self._term(f"{self._dot(own, slopes)}/({self._dot(own, own)} + {_NOTHING})")
        moves = {v: f"{w} - {rate}*{v}" for v, w in zip(own, slopes, strict=True)}
        return moves | {self.growth: rate}

    def _dot(self, a: Sequence[str], b: Sequence[str]) -> str:
        """Added by halves, so that many states make no deep expression."""
        if not (half := len(a) // 2):
            return self._term(f"{a[0]}*{b[0]}")
        return self._term(f"{self._dot(a[:half], b[:half])} + {self._dot(a[half:], b[half:])}")

    def _term(self, text: str) -> str:
        name = f"{self._prefix}{len(self._terms)}"
        self._terms[name] = Term.model_construct(expression=text)
        return name

    def _value(self, node: Node) -> str:
        if not node.args:
            return f"({node.text})"
        if node not in self._values:
            args = tuple(Node("name", text=self._value(arg)) for arg in node.args)
            self._values[node] = self._term(spelt(Node(node.op, args), outermost=True))
        return self._values[node]

    def _change(self, node: Node) -> str:
        """The term for how the disturbance changes this expression. Empty if it does not."""
        if node in self._changes:
            return self._changes[node]
        changes = [self._change(arg) for arg in node.args]
        text = ""
        if any(changes) and node.op in (*_PARTIALS, *_PICKS_FIRST):
            known = dict(zip("yab", map(self._value, (node, *node.args)), strict=False))
            if node.op in _PICKS_FIRST:
                first, second = (change or "0" for change in changes[-2:])
                text = f"where({_PICKS_FIRST[node.op].format(**known)}, {first}, {second})"
            else:
                pairs = zip(_PARTIALS[node.op], changes, strict=True)
                text = " + ".join(f"({x.format(**known)})*{own}" for x, own in pairs if own)
        self._changes[node] = text and self._term(text)
        return self._changes[node]
