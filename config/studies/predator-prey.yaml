# yaml-language-server: $schema=../../workflow/schemas/study.schema.json
title: A constant catch from a predator
source: >
  Hines-Den, Hogsdon, Rodko, McCulloch, Mitchell and Ward, “Population Dynamics”, group report, 2024.
question: How large a constant catch can a predator bear, and from which stocks?
answer: >
  At most {{ msy }}, and that catch sits on a tipping point with no margin at all. Even a catch of
  {{ basin.C }} is survived from only {{ survivors }} of the {{ starts }} starts tried; the source's
  Euler steps misjudge {{ misjudged }} of them.
summary: >
  A predator x, the Exe-halibut, feeds on a prey y, the Wye-bait. Numbers and time are in scaled
  units. The source builds up from the classic cycle, through crowding, to a fishery.

models:
  A:
    title: "A: the classic cycle"
    time_unit: scaled
    states: &species {x: {label: Predator x, unit: scaled}, y: {label: Prey y, unit: scaled}}
    terms:
      E: {expression: y - log(y) - 4*log(x) + 8*x, label: Conserved quantity E}
    equations: {x: x*(y - 1), y: y*(4 - 8*x)}
  B:
    title: "B: with crowding"
    time_unit: scaled
    states: *species
    parameters: {mu: {value: 1, label: Crowding of the prey}}
    equations: {x: x*(-1 - x + y), y: y*(4 - mu*y - 8*x)}
  C:
    title: "C: with a constant catch"
    time_unit: scaled
    states: *species
    parameters:
      mu: {value: 2, label: Crowding of the prey}
      C: {value: 0.045, label: Catch C, unit: scaled units}
    equations: {x: x*(-1 - x + y) - C, y: y*(4 - mu*y - 8*x)}
    at_zero: {x: stop, y: stop}

simulations:
  coarse: &orbit {model: A, initial: {x: 0.75, y: 0.5}, time: {end: 5}, method: euler, step: 0.1, show: false}
  fine: {<<: *orbit, step: 0.01}
  off_the_saddle: {model: B, initial: {x: 0.001, y: 3.9999}, time: {end: 15}, show: false}
  near_starts:
    <<: &euler {model: C, method: euler, step: 0.01, show: false}
    initial: {x: {from: 0, to: 0.5, count: 6}, y: {from: 2, to: 6, count: 6}}
    time: {end: 50}
  many_predators: {<<: *euler, initial: {x: [3, 2], y: 0.25}, time: {end: 60}}
  many_predators_accurate: {model: C, initial: {x: 3, y: 0.25}, time: {end: 60}, show: false}
  similar_numbers:
    <<: *euler
    cases: {"From (2, 2)": {initial: {x: 2, y: 2}}, "From (3, 3)": {initial: {x: 3, y: 3}}}
    time: {end: 60}

analyses:
  plane_A: {kind: phase_plane, model: A, region: {x: [0, 2], y: [0, 4]}, show: false}
  drift:
    kind: convergence
    model: A
    initial: {x: 0.75, y: 0.5}
    time: {end: 5}
    methods: [euler, midpoint, heun, rk4]
    steps: [0.1, 0.05, 0.025, 5/334, 0.01, 0.005]
    conserved: E
  plane_B: {kind: phase_plane, model: B, region: {x: [-3, 3], y: [-6, 6]}, show: false}
  quadrant_B: {kind: phase_plane, model: B, region: {x: [0, 1], y: [0, 4.5]}, show: false}
  plane_C: {kind: phase_plane, model: C, region: {x: [0, 1], y: [0, 6.5]}, show: false}
  at_msy: {kind: equilibria, model: C, parameters: {C: 1/20}, region: {x: [0, 1], y: [0, 3]}, show: false}
  by_catch: {kind: bifurcation, model: C, control: C, range: [0, 0.3], region: {x: [-1.2, 0.5], y: [-1, 3]}}
  sustainable: {kind: yield, model: C, control: C, range: [0, 0.1], yield: C, region: {x: [0, 1], y: [0, 3]}}
  euler_basin:
    <<: *euler
    kind: basin
    initial: &grid {x: {from: 0.032, to: 1.5, count: 70}, y: {from: 0.53, to: 52, count: 70}}
    time: {end: 50}
  basin: {kind: basin, model: C, initial: *grid, time: {end: 50}, compare: euler_basin, show: false}

values:
  msy: {from: sustainable, value: msy}
  starts: {from: basin, take: count}
  survivors: {from: basin, where: {outcome: equilibrium}, take: count}
  predator_losses: {from: basin, where: {zero_state: x}, take: count}
  misjudged: {from: basin, where: {differs: true}, take: count}
  euler_survivors: {from: euler_basin, where: {outcome: equilibrium}, take: count}
  first_step: {from: euler_basin, where: {zero_state: y, t_end: {below: 0.01}}, take: count}
  rest_x: {from: plane_C, where: {stability: stable}, value: x}
  accepted: {from: euler_basin, value: abs(x_end - rest_x) < 1e-8, take: sum}
  coarse_drift: {from: drift, where: {method: euler, step: 0.1}, value: 100*final_drift}
  fine_drift: {from: drift, where: {method: euler, step: 0.01}, value: 100*drift}
  enough_drift: {from: drift, where: {method: euler, step: 5/334}, value: 100*drift}
  slope: {from: plane_B.eigenvectors, where: {x: 0, y: 4, eig_re: {above: 0}}, value: y_re/x_re}
  lowest_prey: {from: many_predators_accurate, value: y, take: min}
  predator_gone: {from: many_predators_accurate.runs, value: t_end}

figures:
  contours:
    source_figure: 1
    caption: Contours of E. Every true orbit of model A follows one of them around the centre.
    layers:
      - &contours {kind: contours, from: plane_A, value: E, levels: [7.9, 8.34, 9, 10, 11, 12.5, 14.5]}
      - &marks_A {kind: equilibria, from: plane_A}
    <<: &frame_A {x_axis: {range: [-0.04, 2]}, y_axis: {range: [-0.1, 4]}}
  growth_of_E:
    source_figure: 2
    kind: series
    from: coarse
    y: E
    style: both
    caption: E should be constant, but Euler steps of {{ coarse.step }} raise it by {{ coarse_drift:3 }}%.
  coarse_orbit:
    source_figure: 3
    <<: *frame_A
    caption: That run spirals outwards across the contours.
    layers: [*contours, {kind: trajectories, from: coarse, label: "Euler, step {{ coarse.step }}"}, *marks_A]
  fine_orbit:
    source_figure: 4
    <<: *frame_A
    caption: With steps of {{ fine.step }} it stays close to its contour, drifting by {{ fine_drift:2 }}%.
    layers: [*contours, {kind: trajectories, from: fine, label: "Euler, step {{ fine.step }}"}, *marks_A]
  drift:
    kind: convergence
    from: drift
    y: drift
    caption: The drift of E against step. A better method does more than a shorter step.
  nullclines:
    source_figure: 5
    caption: Model B's nullclines, two lines for each species. An equilibrium lies wherever the colours cross.
    layers: [{kind: nullclines, from: plane_B}, {kind: equilibria, from: plane_B}]
  manifold:
    source_figure: 6
    caption: >
      A few predators arriving among prey at capacity follow the saddle's unstable manifold into
      the stable spiral. The source's run from ({{ off_the_saddle.x }}, {{ off_the_saddle.y:5 }}) lies along it.
    layers:
      - {kind: vector_field, from: quadrant_B}
      - {kind: trajectories, from: off_the_saddle, label: The source's run}
      - {kind: manifolds, from: quadrant_B, where: {equilibrium_id: 1}}
      - {kind: equilibria, from: quadrant_B}
  by_catch:
    source_figure: 7
    caption: >
      Model C's equilibria as the catch grows: four up to the first fold, two up to the second,
      then none. The two with negative x have no biological meaning.
    panels:
      - {kind: bifurcation, from: by_catch, y: x}
      - {kind: bifurcation, from: by_catch, y: y}
    x_axis: {range: [0, 0.3]}
  yield:
    kind: yield
    from: sustainable
    x: x
    caption: The catch that holds each number of predators steady. Left of the peak the balance is unstable.
  basins:
    source_figure: 8
    caption: >
      What becomes of each start by time {{ basin.end }}. On the left are the source's Euler steps,
      which throw {{ first_step }} starts below y = 0 in their very first step. On the right is the
      accurate basin, with the {{ misjudged }} starts whose survival Euler gets wrong.
    height: 3.5
    panels:
      - {kind: basin, from: euler_basin, title: "Euler, step {{ euler_basin.step }}"}
      - {kind: basin, from: basin, title: Accurate, label: Misjudged by Euler}
  near_starts:
    source_figure: 9
    caption: Runs from a grid of starts. The saddle's stable manifold divides those that last from those that do not.
    layers:
      - {kind: trajectories, from: near_starts, by: status}
      - {kind: manifolds, from: plane_C, where: {manifold: stable}}
      - {kind: equilibria, from: plane_C}
    x_axis: {range: [-0.02, 0.7]}
    height: 4.2
  many_predators:
    source_figure: 10
    caption: >
      Many predators and few prey. The prey dips to {{ lowest_prey:2 }} but recovers, and it is the
      predator that runs out. The smaller start is ours.
    panels:
      - {kind: trajectories, from: many_predators}
      - {kind: series, from: many_predators, y: y, y_axis: {log: true}}
  similar_numbers:
    source_figure: 11
    caption: Similar numbers of both, outside the basin. The starts are ours.
    panels:
      - {kind: trajectories, from: similar_numbers}
      - {kind: series, from: similar_numbers, y: x}

tables:
  equilibria_A: {from: plane_A, columns: &spectrum [x, y, stability, kind, eig1_re, eig2_re], headings: &short {x: x, y: y, eig1_re: Eigenvalue 1, eig2_re: Eigenvalue 2}, caption: Model A's equilibria.}
  jacobians_A: {from: plane_A.jacobians, headings: &place {x: x, y: y}, caption: "Its Jacobians, two rows for each equilibrium."}
  drift: {from: drift, columns: [method, drift], spread: step, digits: 3, caption: "The largest drift of E, as a share of its first value, by step."}
  equilibria_B: {from: plane_B, columns: *spectrum, headings: *short, caption: Model B's equilibria.}
  jacobians_B: {from: plane_B.jacobians, headings: *place, caption: Its Jacobians.}
  eigenvectors_B: {from: plane_B.eigenvectors, headings: {x: x, y: y, eig_re: Eigenvalue}, caption: "Its eigenvalues, each with a unit eigenvector."}
  folds: {from: by_catch.points, caption: The catches at which equilibria vanish.}
  reference: {from: sustainable, columns: [msy, x, y, limit, collapse], caption: The maximum sustainable yield (MSY).}
  equilibria_C: {from: plane_C, columns: *spectrum, headings: *short, caption: "Model C's equilibria at a catch of {{ plane_C.C }}."}
  jacobians_C: {from: plane_C.jacobians, headings: *place, caption: Its Jacobians.}
  outcomes:
    caption: How many of the {{ starts }} starts survive.
    values: {By the source's test: accepted, By Euler's steps: euler_survivors, By accurate steps: survivors}

sections:
  - title: A conserved quantity
    show: [contours, equilibria_A, jacobians_A, growth_of_E, coarse_orbit, fine_orbit, drift]
  - {title: Crowding, show: [nullclines, equilibria_B, jacobians_B, eigenvectors_B, manifold]}
  - {title: The largest catch, show: [by_catch, folds, yield, reference, equilibria_C, jacobians_C]}
  - {title: Which stocks survive, show: [basins, outcomes, near_starts, many_predators, similar_numbers]}

claims:
  equilibria_A:
    says: Model A has a saddle at (0, 0) and a centre at (1/2, 1).
    from: plane_A
    value: kind
    checks:
      - {label: "At (0, 0)", where: {x: 0, y: 0}, stated: saddle}
      - {label: "At (1/2, 1)", where: {x: 1/2, y: 1}, stated: centre}
    reason: The centre is neutral. Orbits circle it without being drawn in.
  coarse_drift:
    says: With steps of 0.1, E grows by about 29% by time 5.
    label: Per cent
    value: coarse_drift
    stated: 29
    tolerance: 1
    reason: The source truncates where we would round.
  fine_drift:
    says: Steps of 0.01 keep the drift under 2%.
    label: Per cent
    value: fine_drift
    stated: 2
    relation: below
    reason: As few as 334 steps would do, with a drift of {{ enough_drift }}%.
  equilibria_B:
    says: Model B has two saddles, an unstable node and a stable spiral, with these eigenvalues.
    from: plane_B.eigenvectors
    value: eig_re
    checks:
      - {label: "Kinds, by rising x and y", from: plane_B, value: kind, stated: [node, saddle, saddle, spiral]}
      - {label: "At (−1, 0)", where: {x: -1, y: 0}, stated: [12, 1]}
      - {label: "At (0, 0)", where: {x: 0, y: 0}, stated: [4, -1]}
      - {label: "At (0, 4)", where: {x: 0, y: 4}, stated: [3, -4]}
      - {label: "At (1/3, 4/3), real part", where: {x: 1/3, y: 4/3}, stated: -5/6}
      - {label: Imaginary part, where: {x: 1/3, y: 4/3}, value: abs(eig_im), stated: sqrt(119)/6}
  directions:
    says: At (0, 4) the unstable direction has slope −32/7, and the stable one is the y axis.
    checks:
      - {label: Unstable slope, value: slope, stated: -32/7}
      - {label: Stable direction's x part, from: plane_B.eigenvectors, where: {x: 0, y: 4, eig_re: {below: 0}}, value: x_re, stated: 0, tolerance: 1e-9}
  numerical_slope:
    says: Measured from a run, that slope is −4.6868.
    label: Slope
    value: slope
    stated: -4.6868
    tolerance: 3%
    reason: The run starts a little off the manifold, so its slope only gradually nears the true one.
  msy:
    says: The MSY is 1/20, at (0.1, 1.6), where the eigenvalues are 0 and −14/5.
    from: sustainable
    checks:
      - {label: MSY, value: msy, stated: 1/20}
      - {label: x, value: x, stated: 0.1, tolerance: 1e-6}
      - {label: y, value: y, stated: 1.6, tolerance: 1e-6}
      - {label: Eigenvalues, from: at_msy.eigenvectors, value: eig_re, stated: [0, -14/5], tolerance: 1e-6}
    reason: The zero eigenvalue marks a fold, so this catch has no margin.
  eigenvalues_C:
    says: At a catch of 0.045 the stable point's eigenvalues are −0.39 and 2.33.
    from: plane_C
    where: {stability: stable}
    tolerance: 0.01
    checks:
      - {label: First, value: eig1_re, stated: -0.39}
      - {label: Second, value: eig2_re, stated: 2.33}
    expect: differs
    reason: The second has lost its minus sign. Were it positive, the point would be a saddle.
  spirals:
    says: Runs spiral into that point.
    label: Kind
    from: plane_C
    where: {stability: stable}
    value: kind
    stated: spiral
    expect: differs
    reason: Both eigenvalues are real, so runs may curve on the way but come in along a line.
  prey_first:
    says: Enough predators make the prey die out first.
    label: Prey left when the run ends
    from: many_predators_accurate.runs
    value: y_end
    stated: 0
    tolerance: 1e-9
    expect: differs
    reason: >
      The prey's rate is in proportion to the prey, so it can never reach zero. From (3, 0.25) it
      dips to {{ lowest_prey:3 }}, and the predator reaches zero at time {{ predator_gone:6 }}.
  outside:
    says: Outside the basin the predator always dies out.
    label: Starts outside it that end otherwise
    value: starts - survivors - predator_losses
    stated: 0
  basin:
    says: Its figure 8 shows the basin of the stable point.
    label: Starts in the basin
    value: survivors
    stated: 3259
    expect: differs
    reason: >
      The source's test asks for x to be within 10⁻⁸ of the equilibrium by time 50, which passes
      {{ accepted }} starts and misses slower ones. Its Euler steps keep {{ euler_survivors }} alive,
      and also misjudge starts with many prey.
