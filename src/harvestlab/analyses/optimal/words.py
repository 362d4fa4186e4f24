"""The best policy in sentences, and the doubts about it."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from harvestlab.dynamics.control.shape import Shape, at_limits, chances_of_leaving, period, shape
from harvestlab.dynamics.control.solve import Solution
from harvestlab.dynamics.control.steady import ON_FLOOR, Rest, earnings
from harvestlab.entries.job import Job
from harvestlab.results.numbers import amount, show

_VALUE_ERROR, _STATE_ERROR = 1e-3, 1e-3  # relative; a larger one is warned of
_RARE = 1e-3  # a chance in one step
_AT_EDGE = 1e-4  # of the region
_NEAR = 0.01  # of the region
_MOST_STRETCHES = 4


def tell(job: Job, solution: Solution, result: Mapping[str, float], prefix: str) -> None:
    account = _Account(job, solution)
    for text in (account.policy(), account.long_run(), account.worth(result)):
        if text:
            job.finding(prefix + text)
    for text in (*account.edges(), *account.limits(), *account.doubts(result)):
        job.warn(prefix + text)
    sizes = " by ".join(f"{count:,}" for count in solution.last.grid.shape)
    steps = f" and {len(solution.last.times) - 1:,} steps" * bool(solution.problem.span)
    where = "the start" if solution.start is not None else "points spread over the region"
    job.method(
        f"{prefix}The grid was refined to {sizes} nodes{steps}. The relative error left in the "
        f"present value, at {where}, is about {show(max(solution.relative_error, 1e-9), 1)}."
    )


def explain(job: Job, ends: bool, shocks: bool) -> None:
    job.method(
        "Found by backward induction. Stock left at the end is worth nothing."
        if ends
        else "Found by policy iteration."
    )
    if shocks:
        job.method(
            "The control is chosen before the step's shocks are known, and present values are "
            "expected ones. The steady states and the path are those of years in which every "
            "shock takes its median."
        )


class _Account:
    def __init__(self, job: Job, solution: Solution) -> None:
        self.solution, self.problem = solution, solution.problem
        self.units, self.states = job.setup.contents.units, job.model.states
        self.control, self.shape = self.problem.control, shape(solution)
        self.rests, self.restless = solution.steady

    def named(self, name: str, value: float) -> str:
        return f"{name} = {amount(value, self.units.get(name, ''))}"

    def place(self, rest: Rest) -> str:
        return " and ".join(map(self.named, self.states, rest.states))

    def is_gone(self, rest: Rest) -> bool:
        return not rest.states.any() and not self.problem.floor.any()

    def policy(self) -> str:
        throughout = not self.problem.span or self.shape == Shape("extremes")
        lead = "The best policy" if throughout else "At the start, the best policy"
        return f"{lead} {self._described(self.shape)}."

    def _described(self, found: Shape) -> str:
        (low, high), stock, control = self.problem.limits, self.states[0], self.control
        least, most = (self.named(control, end) for end in (low, high))
        closed = f"no fishing ({least})" if low == 0 else least
        under = f"{closed} below {self.named(stock, found.threshold)}"
        cap = f", as far as {most} allows" * found.capped
        match found.kind:
            case "low":
                return f"is {closed}, at every stock in the region"
            case "high":
                return (
                    f"is to fish as hard as the range allows ({most}), at every stock in the region"
                )
            case "share":
                return f"is a steady rate: {self.named(control, found.level)} at every stock"
            case "proportion":
                return f"is a steady share: {control} is {show(found.level)} times {stock}"
            case "everything":
                return f"is to take the whole stock at once{cap}"
            case "escapement":
                return self._escapement(found, under) + cap
            case "pulse":
                left = self.named(stock, found.level) + " for the next step" * (
                    not found.leaves_threshold
                )
                return f"is pulse fishing: {under}, and above it take whatever leaves {left}{cap}"
            case "extremes" if 1 < len(found.stretches) <= _MOST_STRETCHES:
                return self._stretches(found.stretches, closed, most)
            case "extremes":
                return (
                    f"is all or nothing: {least} or {most}, except where one gives way to the other"
                )
            case "rising" if not np.isnan(found.threshold):
                return (
                    f"is {under}, and above it a value of {control} that rises with the stock{cap}"
                )
            case "rising" | "falling":
                verb = "raises" if found.kind == "rising" else "lowers"
                return f"{verb} {control} as {stock} rises{cap}"
        return f"varies {control} with {' and '.join(self.states)}, in no simple way"

    def _stretches(self, stretches: Sequence[tuple[float, float]], closed: str, most: str) -> str:
        low, high = self.problem.limits
        (_, first), *others = stretches
        for rest in self.rests if first == low and len(others) == 1 else []:
            there = abs(rest.states[0] - others[0][0]) < _NEAR * self.problem.widths[0]
            if there and low < rest.control < high:
                return (
                    f"is the most rapid approach to {self.place(rest)}: {closed} below it, "
                    f"{most} above it, and there just what holds the stock. A wider range "
                    "would get there sooner"
                )
        spoken = {low: closed, high: most}
        later = [f"{spoken[own]} from {self.named(self.states[0], x)}" for x, own in others]
        return ", then ".join([f"is all or nothing: {spoken[first]} at the lowest stocks", *later])

    def _escapement(self, found: Shape, under: str) -> str:
        stock = self.states[0]
        level = found.threshold if found.leaves_threshold else found.level
        left = amount(level, self.units.get(stock, ""), 5)
        if found.leaves_threshold:
            return f"is a constant escapement of {left}: {under}, and above it take all the rest"
        usually = " in a typical year" * bool(self.problem.quadrature)
        return (
            f"is a constant escapement: {under}, and above it take whatever leaves "
            f"{stock} = {left} for the next step{usually}"
        )

    def long_run(self) -> str:
        fates = [
            "is fished out, or dies out"
            if self.is_gone(rest)
            else f"settles at {self.place(rest)}, with {self.named(self.control, rest.control)}"
            for rest in self.rests
        ]
        if len(fates) == 1 and self.is_gone(self.rests[0]) and self._could_last():
            fates = ["is fished out: keeping it would pay less than taking it now"]
        if self.restless:
            steps = period(self.solution) if self.problem.model.discrete else 0
            fates.append(f"is fished in a cycle of {steps} steps" if steps else "does not settle")
        if not fates:
            return ""
        lead = "Were the end far off, under" if self.problem.span else "Under"
        text = f"{lead} this policy the stock {'; or it '.join(fates)}."
        return text + " Which of these depends on the start." * (len(fates) > 1)

    def _could_last(self) -> bool:
        """Whether some stock grows under the lowest control."""
        changes = self.problem.change(self.problem.lattice(20), self.problem.limits[0])[1:]
        return bool((changes > 0).all(axis=0).any())

    def worth(self, result: Mapping[str, float]) -> str:
        if not result or np.isnan(value := result["present_value"]):
            return ""
        text, constant = (
            f"From the start its present value is {show(value, 5)}.",
            result["constant_value"],
        )
        if np.isnan(constant):
            return f"{text} No constant control keeps the benefit defined."
        best = f"The best constant control, {self.named(self.control, result['best_constant'])},"
        gain = value - constant
        if gain <= max(2 * result["value_error"], _VALUE_ERROR * abs(value)):
            return f"{text} {best} does about as well."
        more = f"{show(100 * gain / constant, 2)}%" if constant > 0 else show(gain, 3)
        return f"{text} {best} gives {show(constant)}, so the policy gains {more}."

    def _visited(self) -> tuple[np.ndarray, np.ndarray]:
        """The states and controls of the path and, where there is no end, of the steady states."""
        path, rests = self.solution.path, [] if self.problem.span else self.rests
        states = np.column_stack([path.states, *(rest.states for rest in rests)])
        return states, np.append(path.control, [rest.control for rest in rests])

    def edges(self) -> Iterator[str]:
        problem, visited = self.problem, self._visited()[0]
        highest = np.column_stack([visited, *(rest.states for rest in self.rests)]).max(axis=1)
        leaving = chances_of_leaving(self.solution) if problem.model.discrete else None
        for index, (state, (low, high)) in enumerate(zip(self.states, problem.region, strict=True)):
            slack = _AT_EDGE * min(high - low, abs(low))
            under, over = (0, 0) if leaving is None else leaving[index]
            moved = visited[index, 1:] if len(visited[index]) > 1 else visited[index]
            if low != 0 and moved.min() <= low + slack:
                yield (
                    f"The policy leans on the edge of the region: {state} goes down to "
                    f"{show(low)}, and is allowed no lower. Unless that is a limit you mean, lower "
                    "the `region`."
                )
            elif under > _RARE and not (low == 0 and state in problem.model.at_zero):
                yield (
                    f"A step can take {state} under the edge of the region, with a chance of up to "
                    f"{show(under, 2)}. It is then counted as {show(low)}, which flatters the "
                    "value; lower the `region`, or keep the model above it."
                )
            if self.solution.is_off_the_grid(highest)[index]:
                yield (
                    f"{state} goes so far over the edge of the region, {show(high)}, that the grid "
                    "cannot follow. The policy, its steady states and its value may all be wrong; "
                    "widen the `region`."
                )
            elif highest[index] > high + _AT_EDGE * (high - low) or over > _RARE:
                yield (
                    f"{state} goes over the edge of the region, {show(high)}, where the grid is "
                    "coarse and `policy` has no rows. Widen the `region`."
                )
        for rest in filter(self.is_gone, self.rests):
            if earnings(problem, rest) > ON_FLOOR * problem.usual_benefit:
                yield (
                    "The model pays a benefit with no stock left, and the policy lives on that. "
                    "Make the benefit the catch that is really taken, as in `min(H, x)`."
                )

    def limits(self) -> Iterator[str]:
        problem, path, (low, high) = self.problem, self.solution.path, self.problem.limits
        for rest in [] if problem.span else self.rests:
            lowest, highest = at_limits(problem, np.array(rest.control))
            if not self.is_gone(rest) and ((highest and high != 0) or (lowest and low != 0)):
                yield (
                    f"The steady state at {self.place(rest)} is held by the end of the range, "
                    f"{self.named(self.control, rest.control)}. Unless that is a limit you mean, "
                    "widen the `range`."
                )
                return
        # Taking all that there is, as in the last step before the end, is no fault of the range.
        stocked = (path.states[:, 1:].T - problem.floor > _AT_EDGE * problem.widths).all(axis=1)
        lowest, highest = (own[:-1][stocked] for own in at_limits(problem, path.control))
        for end, at_end in ((high, highest), (low, lowest)):
            # All or nothing uses the ends of any range.
            by_nature = self.shape.kind == "extremes" and not (problem.span and at_end.all())
            if end != 0 and at_end.any() and not by_nature:
                yield (
                    f"The policy leans on the end of the range, {self.named(self.control, end)}, "
                    "which holds its value down. Unless that is a limit you mean, widen the "
                    "`range`."
                )

    def doubts(self, result: Mapping[str, float]) -> Iterator[str]:
        solution = self.solution
        undefined = np.atleast_2d(solution.value)[0] <= solution.ruined
        if undefined.mean() > 1 / 2 or np.isnan(result.get("present_value", 0)):
            yield (
                f"From {'the start' if result else 'much of the region'}, every policy comes to a "
                "state where the model or the benefit is undefined, so it has no present value. "
                "Look for a log or a root of zero or less, and at the `range`."
            )
        if solution.relative_error > _VALUE_ERROR:
            yield (
                "The present value was still moving on the finest grid, and may be out by "
                f"{show(100 * solution.relative_error, 2)}% or so. A narrower `region` may help."
            )
        if not solution.last.settled:
            yield "Policy iteration was stopped before it settled, so a better policy may exist."
        for rest in (rest for rest in self.rests if rest.error > _STATE_ERROR):
            yield (
                f"The steady state at {self.place(rest)} is known only to about "
                f"{show(100 * rest.error, 2)}%."
            )
