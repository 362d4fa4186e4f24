# yaml-language-server: $schema=../../workflow/schemas/study.schema.json
title: A constant catch from a predator
source: >
  Hines-Den, Hogsdon, Rodko, McCulloch, Mitchell and Ward, “Population Dynamics”, a group coursework
  report, 2024.
question: How large a constant catch can a predator bear, and from which starting stocks?
answer: >
  At most {{ msy }} per unit of time, in the model's scaled units. That catch sits on a tipping
  point: any more, and the predator is lost from every start. At a tenth less it can last, unless it
  starts too scarce to outgrow the catch, or so plentiful that it eats out its prey.
summary: >
  Two imaginary fish share a sea: a predator, the Exe-halibut, and its prey, the Wye-bait. The source
  builds their model in three stages. Model A is the classic Lotka–Volterra cycle, and serves to test
  Euler's method. Model B adds crowding, which damps the cycle. Model C adds a fishery for the
  predator. We follow the same path, and repeat the source's Euler runs beside accurate ones.
picture: near_starts
assumptions: |
  - Each species is a single number, with no ages, sizes or places.
  - The predator has no other food. Without prey it declines, and without predators the prey grows.
  - The two meet in proportion to the product of their numbers, so a predator is never full.
  - In models B and C each species also competes with itself.
  - In model C the fishery takes the same amount per unit of time, however few predators are left. A
    run ends when either species reaches zero.
  - Numbers and time are scaled. The source takes every coefficient as given, and fits none to data.

models:
  A:
    title: "Model A: the classic cycle"
    time_unit: scaled
    states: &species {x: {label: Predator x, unit: scaled}, y: {label: Prey y, unit: scaled}}
    terms:
      E:
        expression: y - log(y) - 4*log(x) + 8*x
        label: Conserved quantity E
        source: Derived in section 1 of the source
    equations: {x: x*(y - 1), y: y*(4 - 8*x)}
    text: >
      Alone, the predator declines at rate 1 and the prey grows at rate 4. The predator gains while
      $`y > 1`$, and the prey gains while $`x < 1/2`$.
  B:
    title: "Model B: with crowding"
    time_unit: scaled
    states: *species
    parameters: {mu: {value: 1, label: Crowding of the prey, source: Set in section 2 of the source}}
    equations: {x: x*(-1 - x + y), y: y*(4 - mu*y - 8*x)}
    text: >
      Crowding costs the predator $`x^2`$ and the prey $`\mu y^2`$. Left alone, the prey now levels off
      at its capacity, $`4/\mu`$.
  C:
    title: "Model C: with a constant catch"
    time_unit: scaled
    states: *species
    parameters:
      mu: {value: 2, label: Crowding of the prey, source: Set in section 4.1 of the source}
      C:
        value: 0.045
        label: Catch C
        unit: scaled units
        source: Nine tenths of the largest sustainable catch, as in section 4.2 of the source
    equations: {x: x*(-1 - x + y) - C, y: y*(4 - mu*y - 8*x)}
    at_zero: {x: stop, y: stop}
    text: >
      The prey is twice as crowded as in model B. The catch $`C`$ is the only loss that does not shrink
      with the stock, so it alone can take a species to zero in a finite time.

simulations:
  coarse: &orbit
    title: Model A by long Euler steps
    model: A
    initial: {x: 0.75, y: 0.5}
    time: {end: 5}
    method: euler
    step: 0.1
    show: false
  fine: {<<: *orbit, title: Model A by short Euler steps, step: 0.01}
  off_the_saddle:
    title: A run from beside the saddle
    model: B
    initial: {x: 0.001, y: 3.9999}
    time: {end: 15}
    show: false
  near_starts:
    <<: &euler {model: C, method: euler, step: 0.01, show: false}
    title: Starts near the stable point
    initial: {x: {from: 0, to: 0.5, count: 6}, y: {from: 2, to: 6, count: 6}}
    time: {end: 50}
  many_predators:
    <<: *euler
    title: Many predators and few prey
    initial: {x: [3, 2], y: 0.25}
    time: {end: 60}
  many_predators_accurate:
    title: Many predators, by accurate steps
    model: C
    initial: {x: 3, y: 0.25}
    time: {end: 60}
    show: false
  glut: {<<: *euler, title: A glut of predators, initial: &glut {x: 13, y: 0.25}, time: {end: 60}}
  glut_accurate: {title: "A glut, by accurate steps", model: C, initial: *glut, time: {end: 60}, show: false}
  similar_numbers:
    <<: *euler
    title: Similar numbers of both
    cases: {"From (2, 2)": {initial: {x: 2, y: 2}}, "From (3, 3)": {initial: {x: 3, y: 3}}}
    time: {end: 60}

analyses:
  plane_A: {kind: phase_plane, title: Model A's plane, model: A, region: {x: [0, 2], y: [0, 4]}, show: false}
  drift:
    kind: convergence
    title: The drift of E
    model: A
    initial: {x: 0.75, y: 0.5}
    time: {end: 5}
    methods: [euler, midpoint, heun, rk4]
    steps: [0.1, 0.05, 0.025, 5/334, 0.01, 0.005]
    conserved: E
  plane_B: {kind: phase_plane, title: Model B's plane, model: B, region: {x: [-3, 3], y: [-6, 6]}, show: false}
  quadrant_B:
    kind: phase_plane
    title: Model B's positive quadrant
    model: B
    region: {x: [0, 0.6], y: [0, 4.5]}
    show: false
  plane_C: {kind: phase_plane, title: Model C's plane, model: C, region: {x: [0, 1], y: [0, 6.5]}, show: false}
  rising_catch:
    kind: phase_plane
    title: Model C's plane as the catch rises
    model: C
    parameters: {C: [0.01, 0.025, 0.035, 0.045, 0.05, 0.06]}
    region: {x: [0, 0.4], y: [0, 3]}
    show: false
  at_msy:
    kind: equilibria
    title: The equilibrium at the largest catch
    model: C
    parameters: {C: 1/20}
    region: {x: [0, 1], y: [0, 3]}
    show: false
  by_catch:
    kind: bifurcation
    title: Equilibria against the catch
    model: C
    control: C
    range: [0, 0.3]
    region: {x: [-1.2, 0.5], y: [-1, 3]}
    show: false
  stable_range:
    kind: bifurcation
    title: Equilibria with negative catches too
    model: C
    control: C
    range: [-1, 0.1]
    region: {x: [0.01, 1], y: [-1, 3]}
    show: false
  sustainable:
    kind: yield
    title: The maximum sustainable yield
    model: C
    control: C
    range: [0, 0.1]
    yield: C
    region: {x: [0, 1], y: [0, 3]}
  euler_basin:
    <<: *euler
    kind: basin
    title: The basin by Euler's steps
    initial: &grid {x: {from: 0.032, to: 1.5, count: 70}, y: {from: 0.53, to: 52, count: 70}}
    time: {end: 50}
  basin:
    kind: basin
    title: The basin by accurate steps
    model: C
    initial: *grid
    time: {end: 50}
    compare: euler_basin
    show: false

values:
  msy: {from: sustainable, value: msy}
  starts: {from: basin, take: count}
  survivors: {from: basin, where: {outcome: equilibrium}, take: count}
  predator_losses: {from: basin, where: {zero_state: x}, take: count}
  misjudged: {from: basin, where: {differs: true}, take: count}
  misjudged_in_glut: {from: basin, where: {differs: true, y: {above: 4}}, take: count}
  euler_survivors: {from: euler_basin, where: {outcome: equilibrium}, take: count}
  first_step: {from: euler_basin, where: {zero_state: y, t_end: {below: 0.01}}, take: count}
  rest_x: {from: plane_C, where: {stability: stable}, value: x}
  rest_y: {from: plane_C, where: {stability: stable}, value: y}
  saddle_x: {from: plane_C, where: {kind: saddle}, value: x}
  saddle_y: {from: plane_C, where: {kind: saddle}, value: y}
  accepted: {from: euler_basin, value: abs(x_end - rest_x) < 1e-8, take: sum}
  coarse_drift: {from: drift, where: {method: euler, step: 0.1}, value: 100*final_drift}
  fine_drift: {from: drift, where: {method: euler, step: 0.01}, value: 100*drift}
  enough_drift: {from: drift, where: {method: euler, step: 5/334}, value: 100*drift}
  rk4_drift: {from: drift, where: {method: rk4, step: 0.1}, value: 100*drift}
  slope: {from: plane_B.eigenvectors, where: {x: 0, y: 4, eig_re: {above: 0}}, value: y_re/x_re}
  displaced: -slope
  steepest: &run_slope
    from: off_the_saddle
    where: {x: {above: 0.005, below: 0.1}, t: {below: 2}}
    value: y*(4 - mu*y - 8*x)/(x*(-1 - x + y))
    take: min
  shallowest: {<<: *run_slope, take: max}
  lowest_prey: {from: many_predators_accurate, value: y, take: min}
  lowest_drawn: {from: many_predators, value: y, take: min}
  predator_gone: {from: many_predators_accurate.runs, value: t_end}

figures:
  contours:
    source_figure: 1
    text: >
      $`E`$ is least at the centre and rises in every direction, so its contours are closed loops. They
      are nearly ellipses close to the centre, and bend sharply as they pass the saddle at the origin.
    caption: Contours of E. Every true orbit of model A follows one of them, clockwise.
    departure: The source shades the plane and draws a contour every 0.1. We draw a few, and label them.
    layers:
      - &contours {kind: contours, from: plane_A, value: E, levels: [8, 8.5, 9, 10, 12, 14]}
      - &marks_A {kind: equilibria, from: plane_A}
    <<: &frame_A {x_axis: {range: [-0.04, 2]}, y_axis: {range: [-0.1, 4]}}
  growth_of_E:
    source_figure: 2
    text: >
      An exact run would give a level line. This one climbs, because each straight step leaves the
      curved orbit on its outer side.
    kind: series
    from: coarse
    y: E
    style: both
    caption: E should be constant, but Euler steps of {{ coarse.step }} raise it by {{ coarse_drift:3 }}%.
  coarse_orbit:
    source_figure: 3
    <<: *frame_A
    text: In the plane, the same error looks like a cycle that grows. The model has no such growth.
    caption: The run from ({{ coarse.x }}, {{ coarse.y }}) winds outwards across the contours of E.
    layers: [*contours, {kind: trajectories, from: coarse, label: "Euler, step {{ coarse.step }}"}, *marks_A]
  fine_orbit:
    source_figure: 4
    <<: *frame_A
    text: With a step ten times shorter the loop nearly closes. The source keeps this step for model C.
    caption: With steps of {{ fine.step }} the run stays near its contour, and E drifts by {{ fine_drift:2 }}%.
    layers: [*contours, {kind: trajectories, from: fine, label: "Euler, step {{ fine.step }}"}, *marks_A]
  drift:
    text: >
      As an extension, we try three methods that sample the rates more than once in a step. Halving
      a short Euler step only about halves its drift. The fourth-order Runge–Kutta method drifts by
      {{ rk4_drift:2 }}% even at the longest step.
    kind: convergence
    from: drift
    y: drift
    caption: The drift of E against the step. A better method gains more than a shorter step.
  nullclines:
    source_figure: 5
    text: >
      Look for the places where a line of one species crosses a line of the other. Only one has both
      species present, and the one at $`x = -1`$ has no biological meaning.
    caption: Model B's nullclines, two lines for each species, and its four equilibria.
    layers: [{kind: nullclines, from: plane_B}, {kind: equilibria, from: plane_B}]
  manifold:
    source_figure: 6
    text: >
      The run joins the unstable manifold almost at once. The predators boom, overshoot as the prey
      falls, and wind in to $`(1/3, 4/3)`$.
    caption: >
      A few predators arrive among prey at capacity. The run starts from
      ({{ off_the_saddle.x }}, {{ off_the_saddle.y:5 }}).
    departure: The source lets its run stand for the unstable manifold. We also draw the computed manifolds.
    layers:
      - {kind: vector_field, from: quadrant_B}
      - {kind: trajectories, from: off_the_saddle, label: The source's run}
      - {kind: manifolds, from: quadrant_B, where: {equilibrium_id: 1}}
      - {kind: equilibria, from: quadrant_B}
  by_catch:
    source_figure: 7
    text: >
      Each pair of equilibria draws together as the catch grows, and vanishes where it meets, at a
      *fold*. There are four up to $`C = 1/20`$, two up to $`C = 1/4`$, and then none. Only the pair
      with positive $`x`$ matters to the fishery.
    caption: Model C's equilibria against the catch.
    departure: >
      The source's figure is a diagram of the inequalities on C. We draw the equilibria themselves,
      which end at the same two catches.
    share: x
    panels:
      - {kind: bifurcation, from: by_catch, y: x}
      - {kind: bifurcation, from: by_catch, y: y}
    x_axis: {range: [0, 0.3]}
  yield:
    text: >
      The parabola $`C = x(1 - 5x)`$ is the predator's surplus once the prey has adjusted. Right of
      its peak, a small loss of predators raises the surplus and is made good. Left of it, a loss
      lowers the surplus and feeds on itself.
    kind: yield
    from: sustainable
    x: x
    caption: The catch that holds each number of predators steady. This figure is ours.
  rising_catch:
    text: >
      Step through the catches, and watch the saddle close in on the stable point. Starts left of or
      below the saddle's stable manifold are lost, so the room for a bad year shrinks to nothing. Past
      $`C = 1/20`$ the nullclines no longer cross.
    caption: Model C's plane at six catches. This figure is ours.
    frames: C
    layers:
      - {kind: vector_field, from: rising_catch}
      - {kind: nullclines, from: rising_catch}
      - {kind: manifolds, from: rising_catch, where: {manifold: stable}}
      - {kind: equilibria, from: rising_catch}
    x_axis: {range: [0, 0.4]}
    y_axis: {range: [0, 3]}
  basins:
    source_figure: 8
    text: >
      The basin has two edges. Too few predators, at the lower left, cannot outgrow the catch.
      Too many, on the right, eat the prey down, then starve while the catch goes on.
      Euler's steps find both edges well where prey is moderate. Of the
      {{ misjudged }} starts that they misjudge, {{ misjudged_in_glut }} have over twice the prey's
      capacity, where the rates are too fast for the step. From {{ first_step }} starts the very first
      step overshoots $`y = 0`$.
    caption: What becomes of each start by time {{ basin.end }}, at a catch of {{ basin.C }}.
    departure: >
      The source marks only the starts that pass its test of convergence. We show the fate of every
      start under its Euler steps, and add the accurate panel.
    height: 3.5
    share: both
    panels:
      - {kind: basin, from: euler_basin, title: "Euler, step {{ euler_basin.step }}"}
      - {kind: basin, from: basin, title: Accurate, label: Misjudged by Euler}
  near_starts:
    source_figure: 9
    text: >
      Every one of these starts that has any predators survives. Most swing through the greater part
      of a turn, which the source describes as spiralling. They do not go round again: the last
      approach is along a straight line, as at any node.
    caption: Runs from the source's grid of nearby starts, by Euler's steps.
    departure: We add the saddle and its stable manifold, which is the edge of the basin.
    layers:
      - {kind: trajectories, from: near_starts, by: status}
      - {kind: manifolds, from: plane_C, where: {manifold: stable}}
      - {kind: equilibria, from: plane_C}
    x_axis: {range: [-0.02, 0.7]}
    height: 4.2
  many_predators:
    source_figure: 10
    text: >
      With many predators and few prey, the prey seems to vanish. A logarithmic axis shows that it
      does not. It is recovering when the catch takes the last of the starved predators.
    caption: >
      Many predators and few prey. The prey dips to {{ lowest_drawn:2 }} in the Euler run drawn here,
      and to {{ lowest_prey:2 }} by accurate steps. Each run ends when the predator is lost.
    departure: The source's code gives one start, (3, 0.25). The other start and the second panel are ours.
    panels:
      - {kind: trajectories, from: many_predators}
      - {kind: series, from: many_predators, y: y, y_axis: {log: true}}
  similar_numbers:
    source_figure: 11
    text: >
      Large and equal stocks end in the same way. The prey crashes at once, the predator follows, and
      the prey comes back too late to save it.
    caption: Similar numbers of both species, outside the basin.
    departure: The source's text and code give no starts for this figure. These, and the second panel, are ours.
    panels:
      - {kind: trajectories, from: similar_numbers}
      - {kind: series, from: similar_numbers, y: x}

tables:
  equilibria_A:
    from: plane_A
    columns: &spectrum [x, y, stability, kind, eig1_re, eig2_re]
    headings: &short {x: x, y: y, eig1_re: Eigenvalue 1, eig2_re: Eigenvalue 2}
    caption: Model A's equilibria.
  drift:
    from: drift
    columns: [method, drift]
    spread: step
    digits: 3
    caption: The largest drift of E, as a share of its first value, by step.
  equilibria_B: {from: plane_B, columns: *spectrum, headings: *short, caption: Model B's equilibria.}
  eigenvectors_B:
    from: plane_B.eigenvectors
    where: {x: 0, y: 4}
    columns: [eig_re, x_re, y_re]
    headings: {eig_re: Eigenvalue, x_re: Predator's part, y_re: Prey's part}
    caption: Unit eigenvectors of the saddle (0, 4), as computed.
  folds:
    from: stable_range.points
    columns: [kind, C, x, y]
    text: >
      Following the equilibria numerically finds the same two ends of the stable range. At the branch
      point, predators are being added so fast that the prey can no longer persist.
    caption: Where the equilibrium with both species stops being stable.
  reference: {from: sustainable, columns: [msy, x, y], caption: The maximum sustainable yield and its stocks.}
  equilibria_C:
    from: plane_C
    columns: *spectrum
    headings: *short
    caption: Model C's equilibria at a catch of {{ plane_C.C }}.
  outcomes:
    text: >
      The source counts a start as converging once $`x`$ comes within $`10^{-8}`$ of the stable point,
      which leaves out some slow survivors. These counts only compare methods. The grid is arbitrary,
      so they are not chances of survival.
    caption: How many of the grid's {{ starts }} starts survive.
    values: {By the source's test: accepted, By Euler's steps: euler_survivors, By accurate steps: survivors}

sections:
  - title: A cycle that conserves a quantity
    text: |
      An *equilibrium* is a point where both rates are zero. Model A has two, $`(0, 0)`$ and
      $`(1/2, 1)`$. Near one, a small displacement changes at a rate set by the *Jacobian* $`J`$, the
      matrix of each rate's derivatives by $`x`$ and $`y`$:

      ```math
      J = \begin{pmatrix} y - 1 & x \\ -8y & 4 - 8x \end{pmatrix}
      ```

      Its eigenvalues $`\lambda`$ follow from its trace $`\tau`$ and determinant $`\Delta`$:

      ```math
      \lambda = \frac{\tau \pm \sqrt{\tau^2 - 4\Delta}}{2}
      ```

      If $`\Delta < 0`$ they have opposite signs, and the point is a *saddle*, which draws runs in along
      one direction and sends them out along another. If $`\Delta > 0`$ and $`\tau < 0`$ the point is
      stable: a *node* if the eigenvalues are real, and a *spiral* if not. At the origin they are $`-1`$
      and $`4`$, a saddle. At $`(1/2, 1)`$ they are $`\pm 2i`$, which suggests a *centre*, circled by
      runs that neither approach nor leave it.

      To confirm that, divide one equation by the other and separate the variables:

      ```math
      \frac{y - 1}{y}\,dy = \frac{4 - 8x}{x}\,dx
      ```

      Integrating both sides shows that this quantity keeps its value along every run:

      ```math
      E = y - \ln y - 4 \ln x + 8x
      ```
    show: [contours, equilibria_A]
  - title: Testing Euler's method
    text: |
      Euler's method holds the rates fixed over a step of length $`h`$. From the stocks $`x_n`$ and
      $`y_n`$ after $`n`$ steps it finds the next:

      ```math
      \begin{aligned}
      x_{n+1} &= x_n + h\,x_n (y_n - 1) \\
      y_{n+1} &= y_n + h\,y_n (4 - 8x_n)
      \end{aligned}
      ```

      The true $`E`$ never changes, so its *drift*, $`|E(t) - E(0)|/E(0)`$, measures the method's error
      without an exact solution. The source looks for a step that keeps the drift under 2% at time
      {{ coarse.end }}.
    show: [growth_of_E, coarse_orbit, fine_orbit, drift]
  - title: Crowding damps the cycle
    text: |
      A *nullcline* is a curve on which one species' rate is zero. In model B the predator's are
      $`x = 0`$ and $`y = x + 1`$, and the prey's are $`y = 0`$ and $`y = 4 - 8x`$. They cross at
      $`(0, 0)`$, $`(0, 4)`$, $`(-1, 0)`$ and $`(1/3, 4/3)`$. The Jacobian, which model C shares, is

      ```math
      J = \begin{pmatrix} y - 1 - 2x & x \\ -8y & 4 - 2\mu y - 8x \end{pmatrix}
      ```

      At the first three points it is triangular, so its diagonal gives the eigenvalues: two saddles
      and an unstable node. At $`(1/3, 4/3)`$, $`\tau = -5/3`$ and $`\Delta = 4`$, so
      $`\lambda = (-5 \pm i\sqrt{119})/6`$. The centre has become a stable spiral, and the cycles die
      away.
    show: [nullclines, equilibria_B]
  - title: How predators invade
    text: |
      The saddle $`(0, 4)`$ is a sea full of prey, with no predators. The runs that lead into a saddle
      form its *stable manifold*, and those that lead out form its *unstable manifold*. Close to the
      saddle they lie along the eigenvectors $`(u, v)`$ of the Jacobian:

      ```math
      \begin{pmatrix} 3 & 0 \\ -32 & -4 \end{pmatrix} \begin{pmatrix} u \\ v \end{pmatrix}
      = \lambda \begin{pmatrix} u \\ v \end{pmatrix}
      ```

      For $`\lambda = -4`$ the first row gives $`u = 0`$. The stable manifold is the $`y`$ axis, along
      which prey alone returns to its capacity. For $`\lambda = 3`$ the second row gives
      $`v/u = -32/7`$, so at first the prey falls {{ displaced:3 }} times as fast as the predator rises.

      The source tests this against two points of a run that starts beside the saddle, and finds a
      slope of −4.6868. Our copy of that run has slopes from {{ steepest:3 }} to {{ shallowest:3 }}
      while $`x`$ grows from 0.005 to 0.1.
    show: [manifold, eigenvectors_B]
  - title: The largest catch
    text: |
      The *maximum sustainable yield* (MSY) is the largest catch that can go on for ever. Here that is
      the largest $`C`$ for which model C has a stable equilibrium with predators in it.

      The prey is steady if $`y = 0`$ or $`y = 2 - 4x`$. With no prey, the predator's equation gives
      $`x = (-1 \pm \sqrt{1 - 4C})/2`$, which is negative for any positive catch up to $`1/4`$. With prey
      it gives $`C = x(1 - 5x)`$, whose roots are

      ```math
      x_\pm = \frac{1 \pm \sqrt{1 - 20C}}{10}, \quad y_\pm = 2 - 4x_\pm
      ```

      They exist only for $`C \le 1/20`$. For their stability, take the Jacobian with $`\mu = 2`$:

      ```math
      \begin{aligned}
      \tau &= 3 - 10x - 3y \\
      \Delta &= (y - 1 - 2x)(4 - 4y - 8x) + 8xy
      \end{aligned}
      ```

      The source works through each interval of $`C`$ in turn. A shorter way is to put in
      $`y = 2 - 4x`$:

      ```math
      \tau = 2x - 3, \quad \Delta = 2y\,(10x - 1)
      ```

      While there is prey, $`x < 1/2`$ and the trace is negative. So $`x_-`$, which lies below $`1/10`$, is
      a saddle, and $`x_+`$ is stable from $`x = 1/10`$ to $`x = 1/2`$. In terms of the catch that is
      $`-3/4 < C < 1/20`$, where a negative catch means adding predators.

      At $`C = 1/20`$ the two meet at $`(1/10, 8/5)`$. There $`\Delta = 0`$, and the eigenvalues are $`0`$
      and $`-14/5`$. The MSY is therefore $`1/20`$, but as a bound: at that very catch, a stock that
      slips below the equilibrium does not come back.
    show: [by_catch, folds, yield, reference, rising_catch]
  - title: Which stocks survive
    text: >
      The source now fishes at nine tenths of the MSY, $`C`$ = {{ basin.C }}. The stable point is at
      ({{ rest_x:3 }}, {{ rest_y:3 }}), with the saddle close by at ({{ saddle_x:2 }}, {{ saddle_y:3 }}).
      It is a node, since $`\tau^2 > 4\Delta`$ for every catch between $`1/36`$ and the MSY. The starts
      that lead to it form its *basin of attraction*, which the source maps by running Euler's method
      from a grid of them.
    show: [equilibria_C, basins, outcomes, near_starts, many_predators, similar_numbers]

conclusions: |
  **The source concludes** that:

  - Euler's method follows the classic cycle well with a step of {{ fine.step }}, and badly with
    {{ coarse.step }} ({{ figure:coarse_orbit }}, {{ figure:fine_orbit }}).
  - With crowding, the two species settle together, and a run leaves the prey-only saddle in the
    direction that the Jacobian predicts ({{ figure:manifold }}).
  - The MSY is 1/20, a degenerate case in which two equilibria collide ({{ figure:by_catch }}).
  - The fished predator is fragile, and dies out from any start outside the basin. Much prey and few
    predators looks the best state for a manager to aim at ({{ figure:basins }}).
  - Surplus prey does the predator little good, perhaps because the prey's own competition soon
    removes it. The source reads the effect from its runs and only suggests the cause. We test neither.

  **We reproduce** the first four, and differ on details that leave them standing:

  - One eigenvalue of the stable point is printed without its minus sign. The source still classes
    the point correctly, as a stable node ({{ table:equilibria_C }}).
  - It also says that runs spiral in, and reads that as a cycle. They swing round once at most
    ({{ figure:near_starts }}). A true spiral needs a catch below 1/36.
  - It says that enough predators wipe out the prey first. In the equations the prey cannot reach
    zero, though it can come very close ({{ figure:many_predators }}), and an Euler step can overshoot.
  - Its Euler steps misjudge {{ misjudged }} starts of its grid, nearly all with far more prey than
    the sea can support.
limits: |
  - The source's last section names the limits of MSY itself. Stocks and their growth are hard to
    measure. Growth is taken as constant, though it varies with temperature, oxygen, parasites and the
    rest of the food web. The source recommends modelling those fluctuations.
  - That matters most at a fold, where one bad year can start a collapse. Nothing here is random, so
    the basin says which starts last in a constant sea, and nothing about risk.
  - The species are imaginary, and no number here carries over to a real fishery.
  - Stocks are continuous, so the prey can recover from a level at which a real one would be gone.
  - We worked from the source's text, captions and code, without its images.

claims:
  equilibria_A:
    says: Model A has a saddle at (0, 0) and a centre at (1/2, 1).
    place: Section 1
    see: [equilibria_A, contours]
    from: plane_A
    value: kind
    checks:
      - {label: "At (0, 0)", where: {x: 0, y: 0}, stated: saddle}
      - {label: "At (1/2, 1)", where: {x: 1/2, y: 1}, stated: centre}
    reason: The source calls the centre stable. It is so in the weak sense that runs stay near it.
  conserved:
    says: Model A conserves E.
    place: Section 1
    see: [contours]
    label: Largest rate of change of E over the plane
    from: plane_A.field
    where: {x: {above: 0}, y: {above: 0}}
    value: abs((8 - 4/x)*x_rate + (1 - 1/y)*y_rate)
    take: max
    stated: 0
    tolerance: 1e-9
    inferred: A conserved quantity changes at a rate of zero.
  coarse_drift:
    says: With steps of 0.1, E grows by about 29% by time 5.
    place: Section 1, after its figure 2
    see: [growth_of_E]
    label: Growth of E (%)
    value: coarse_drift
    stated: 29
    tolerance: 1
    reason: The source seems to drop the decimals where we would round.
  fine_drift:
    says: It takes a step of 0.01 to bring the drift at time 5 under 2%.
    place: Section 1, after its figure 2
    see: [fine_orbit, drift]
    from: drift
    value: 100*final_drift
    stated: 2
    checks:
      - {label: Drift with a step of 0.01 (%), where: {method: euler, step: 0.01}, relation: below}
      - label: With a step of 0.025
        where: {method: euler, step: 0.025}
        relation: above
        inferred: If 0.01 is needed, a clearly longer step should miss the target.
    reason: >
      The source does not list the steps that it tried, so 0.025 is ours. The limit lies between the
      two: a step of 5/334 drifts by {{ enough_drift }}%.
  equilibria_B:
    says: Model B has two saddles, an unstable node and a stable spiral, with these places and eigenvalues.
    place: Section 2
    see: [equilibria_B, nullclines]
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
    says: >
      At (0, 4) the Jacobian has the rows (3, 0) and (−32, −4). The unstable direction has slope −32/7,
      and the stable one is the y axis.
    place: Section 3
    see: [eigenvectors_B, manifold]
    from: plane_B.jacobians
    where: {x: 0, y: 4}
    checks:
      - {label: Jacobian's first column, value: by_x, stated: [3, -32]}
      - {label: Its second column, value: by_y, stated: [0, -4]}
      - label: Unstable slope
        from: plane_B.eigenvectors
        where: {x: 0, y: 4, eig_re: 3}
        value: y_re/x_re
        stated: -32/7
      - label: Stable direction's x part
        from: plane_B.eigenvectors
        where: {x: 0, y: 4, eig_re: -4}
        value: x_re
        stated: 0
        tolerance: 1e-9
  numerical_slope:
    says: Between two points of a run near the saddle, the slope is −4.6868.
    place: Section 3, last paragraph
    see: [manifold]
    stated: -4.6868
    checks:
      - {label: The run's steepest slope there, value: steepest, relation: below}
      - {label: Its shallowest, value: shallowest, relation: above}
    reason: >
      The source does not give its two points, so its digits cannot be repeated. We check that the
      run's own slope passes through that value between x = 0.005 and x = 0.1, a stretch that we chose.
  equilibria_C:
    says: One pair of model C's equilibria exists up to a catch of 1/20, and the other up to 1/4.
    place: Section 4.1 and its figure 7
    see: [by_catch]
    checks:
      - {label: Catches at the folds, from: by_catch.points, where: {kind: fold}, value: C, stated: [1/20, 1/4]}
      - {label: Its formula for x at a catch of 0.045, value: rest_x, stated: 1/10 + sqrt(1 - 20*0.045)/10}
      - {label: Its formula for y, value: rest_y, stated: 8/5 - 2*sqrt(1 - 20*0.045)/5}
  stable_range:
    says: The equilibrium with more predators is stable for −3/4 < C < 1/20.
    place: Section 4.1
    see: [folds]
    from: stable_range.points
    value: C
    checks:
      - {label: Lower end, where: {kind: branch}, stated: -3/4, tolerance: 1e-6}
      - {label: Upper end, where: {kind: fold}, stated: 1/20}
      - label: Points between them that are not stable
        from: stable_range.branches
        where: {x: {above: 0.1001}, y: {above: 0.0001}, stability: [unstable, semi-stable, neutral, undetermined]}
        take: count
        stated: 0
        inferred: Stable throughout means that there are none.
  msy:
    says: The MSY is 1/20, at (1/10, 8/5), where the eigenvalues are 0 and −14/5.
    place: Section 4.1
    see: [reference, yield]
    from: sustainable
    checks:
      - {label: MSY, value: msy, stated: 1/20}
      - {label: Predator, value: x, stated: 1/10, tolerance: 1e-6}
      - {label: Prey, value: y, stated: 8/5, tolerance: 1e-6}
      - {label: Eigenvalues, from: at_msy.eigenvectors, value: eig_re, stated: [0, -14/5], tolerance: 1e-6}
    reason: As the source notes, two equilibria collide there. So this catch has no margin.
  node:
    says: At a catch of 0.045 the equilibrium is a stable improper node.
    place: Section 4.2
    see: [equilibria_C]
    from: plane_C
    largest: x
    checks:
      - {label: Stability, value: stability, stated: stable}
      - {label: Kind, value: kind, stated: node}
    reason: The source calls a node improper when its eigenvalues are real and unequal, as these are.
  eigenvalues_C:
    says: Its eigenvalues are about −0.39 and 2.33.
    place: Section 4.2
    see: [equilibria_C]
    from: plane_C
    where: {stability: stable}
    tolerance: 0.01
    checks:
      - {label: First, value: eig1_re, stated: -0.39}
      - {label: Second, value: eig2_re, stated: 2.33}
    expect: differs
    reason: The second has lost its minus sign. That looks like a typing slip, as the source calls the point stable.
  spirals:
    says: Runs in the basin spiral inwards to that point, which suggests a cycle.
    place: Section 4.2, on its figure 9
    see: [near_starts]
    label: Frequency of circling near the point
    from: plane_C
    where: {stability: stable}
    value: abs(eig1_im)
    stated: 0
    relation: above
    inferred: The source gives no number. Runs that keep circling need eigenvalues with an imaginary part.
    expect: differs
    reason: >
      The word is a fair picture of the wide first swing. But the source's own class, a node, is the
      right one, and nothing repeats.
  basin:
    says: Its figure 8 outlines the basin of the stable point.
    place: Section 4.2, and the code in its figures 18 to 20
    see: [basins, outcomes]
    label: Starts of its grid in the basin
    value: survivors
    stated: 3259
    inferred: The source prints no count. This many starts pass its test when we repeat its Euler runs.
    expect: differs
    reason: >
      The outline is right where prey is moderate. Euler's steps misjudge {{ misjudged }} starts, nearly
      all with a great deal of prey, and the test leaves out some that converge slowly.
  prey_first:
    says: With enough predators the prey dies out first, and the predator after it.
    place: Section 4.2, on its figure 10
    see: [many_predators]
    value: y_end > 0
    stated: 0
    inferred: The source gives no number, and does not say how many are enough. The larger start is ours.
    checks:
      - {label: "Prey outlives the predator from (3, 0.25), 1 for yes", from: many_predators_accurate.runs}
      - {label: "From (13, 0.25)", from: glut_accurate.runs}
      - {label: "From (13, 0.25), by Euler's steps", from: glut.runs}
    expect: differs
    reason: >
      The prey's rate is in proportion to the prey, so it never reaches zero. From (3, 0.25) it is the
      predator that does, at time {{ predator_gone:3 }}. With 13 predators one Euler step does carry the
      prey past zero, which may be what the source saw.
  outside:
    says: Outside the basin the predator dies out, as it does from similar numbers of both.
    place: Section 4.2, on its figures 10 and 11
    see: [basins, similar_numbers]
    stated: 0
    inferred: The source says so in words. We use its grid, and two starts of our own.
    checks:
      - {label: Starts outside the basin that end otherwise, value: starts - survivors - predator_losses}
      - {label: Predators left from similar numbers, from: similar_numbers.runs, value: x_end, tolerance: 1e-9}
  much_prey:
    says: Starts with much prey and few predators lie in the basin.
    place: Section 4.2, after its figure 11
    see: [basins]
    label: Such starts that are lost
    from: basin
    where: {x: {below: 0.5}, y: {above: 10}, outcome: extinct}
    take: count
    stated: 0
    inferred: The source gives no bounds. We take the starts of its grid with x under 0.5 and y over 10.
    reason: This is by accurate steps. Euler's steps lose a few of these starts, where prey is most plentiful.
