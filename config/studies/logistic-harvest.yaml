# yaml-language-server: $schema=../../workflow/schemas/study.schema.json
title: Proportional harvest of a logistic population
source: “Modelling population size”, an online Python notebook whose author is not named.
question: What can a logistic population yield, and how accurate are the simple integrators?
answer: >
  A hunted population lasts while the harvest rate is below its growth rate, here {{ collapse }} a year,
  and yields most at half that rate: {{ msy }} animals a year. The fourth-order Runge–Kutta method (RK4)
  follows it closely even in steps of over two years. The source's “RK2” mixes two second-order
  methods, and is only of first order.
summary: >
  Hunters take a fixed share of a population that grows logistically. The equation can be solved
  exactly, which makes it a good place to measure the error of numerical methods. The source compares
  three methods with the exact solution, then uses the best to vary each parameter in turn. The
  derivations, the measured errors and the yield are ours.
picture: methods
assumptions: |
  - One number describes the population, and it changes smoothly: there are no ages, seasons or chance events.
  - Growth per animal falls in a straight line as the population rises, to nothing at the carrying capacity.
  - Hunting goes on all year, and takes animals in proportion to their number.
  - Unless we say otherwise the population starts at two, the fewest that can breed.

models:
  hunted:
    title: The hunted population
    time_unit: year
    states: {u: {label: Population, unit: animals}}
    parameters:
      r: {value: 0.5, label: Growth rate, unit: 1/year, source: &example Chosen by the source for its figure 1.}
      K: {value: 100, label: Carrying capacity, unit: animals, source: *example}
      h: {value: 0.25, label: Harvest rate, unit: 1/year, source: *example}
    terms:
      harvest: {expression: h*u, label: Harvest, unit: animals per year}
    equations: {u: r*u*(1 - u/K) - harvest}
    text: >
      The population changes by its growth less the harvest. We write $`f(u)`$ for this net rate, and
      $`u_0`$ for the population at the start. The source speaks of $`r`$ and $`h`$ as percentages, but
      computes with fractions, as we do.

methods:
  # The midpoint method's second slope, with Heun's weights.
  source_rk2: {label: The source's RK2, a: [[1/2]], b: [1/2, 1/2]}

simulations:
  accurate:
    title: A tight adaptive run
    initial: {u: 2}
    time: {end: 45}
    rtol: 1e-11
    terms: &solution
      level: {expression: K*(r - h)/r, label: Final level, unit: animals}
      exact: {expression: level/(1 + (level/2 - 1)*exp(-(r - h)*t)), label: Population, unit: animals}
      printed: {expression: 50*exp(t/4)/(24 + exp(t/4)), label: The source's solution, unit: animals}
    show: false
  euler: &coarse
    title: Euler's method
    initial: {u: 2}
    time: {end: 45}
    points: 20
    method: euler
    show: false
  rk2: {<<: *coarse, title: The source's RK2, method: source_rk2}
  rk4: {<<: *coarse, title: RK4, method: rk4}
  by_harvest: &fine
    title: Varying the harvest rate
    parameters: {h: [0, 0.1, 0.3, 0.5]}
    initial: {u: 2}
    time: {end: 80}
    method: rk4
    points: 100
    show: false
  by_growth:
    <<: *fine
    title: Varying the growth rate
    parameters: {r: [0.1, 0.3, 0.4, 0.6, 1.0], h: 0.3}
  by_capacity:
    <<: *fine
    title: Varying the capacity
    parameters: {K: [10, 50, 100, 200], h: 0.3}
    initial: {u: 20}
  by_start: {<<: *fine, title: Varying the start, parameters: {}, initial: {u: [1, 2, 4, 8]}}

analyses:
  balance:
    kind: grid
    title: Growth against harvest
    parameters: {h: [0.05, 0.15, 0.25, 0.35, 0.45, 0.55]}
    terms:
      growth: {expression: r*u*(1 - u/K), label: Growth, unit: animals per year}
    over: {u: {from: 0, to: 100, count: 101}}
  accuracy:
    kind: convergence
    title: Error against step
    initial: {u: 2}
    time: {end: 45}
    methods: [euler, source_rk2, heun, midpoint, rk4]
    steps: [45/19, 1, 1/2, 1/4, 1/8, 1/16]
    terms: *solution
    exact: {u: exact}
  rest_by_harvest: &rest
    kind: equilibria
    title: Equilibria by harvest rate
    parameters: {h: [0, 0.1, 0.3, 0.5]}
    region: {u: [0, 250]}
    show: false
  rest_by_growth:
    <<: *rest
    title: Equilibria by growth rate
    parameters: {r: [0.1, 0.3, 0.4, 0.6, 1.0], h: 0.3}
  rest_by_capacity:
    <<: *rest
    title: Equilibria by capacity
    parameters: {K: [10, 50, 100, 200], h: 0.3}
  sustainable:
    kind: yield
    title: Sustainable yield
    control: h
    range: [0, 0.7]
    yield: harvest
    region: {u: [0, 250]}

values:
  msy: {from: sustainable, value: msy}
  best_rate: {from: sustainable, value: h}
  best_level: {from: sustainable, value: u}
  collapse: {from: sustainable, value: collapse}
  coarse_step: {from: accuracy.errors, value: step, take: max}
  euler_error: {from: accuracy.errors, where: {method: euler, step: 45/19}, value: error}
  rk2_error: {from: accuracy.errors, where: {method: source_rk2, step: 45/19}, value: error}
  midpoint_error: {from: accuracy.errors, where: {method: midpoint, step: 45/19}, value: error}
  rk4_error: {from: accuracy.errors, where: {method: rk4, step: 45/19}, value: error}
  rk4_order: {from: accuracy.orders, where: {method: rk4}, value: order}
  rk2_order: {from: accuracy.orders, where: {method: source_rk2}, value: order}
  lingering: {from: by_harvest.runs, where: {h: 0.5}, value: u_end}
  capacity_share: {from: rest_by_capacity, value: 100*u/K, take: max}
  doubling_time: {from: by_start.runs, value: log(2)/(r - h), take: first}

figures:
  methods:
    source_figure: 1
    departure: The source draws the exact solution only at the methods' own times. We draw the whole curve.
    text: >
      {{ figure:methods }} takes long steps, of {{ coarse_step:3 }} years. While growth is speeding up,
      the slope at the start of a step is too low, so Euler's method lags, by up to
      {{ euler_error:2 }} animals. The source's RK2 lags by {{ rk2_error:2 }}, and RK4 is off by only
      {{ rk4_error:2 }}. All three end at the right level, since a step changes nothing where $`f = 0`$.
    caption: Three methods against the exact solution.
    layers:
      - {kind: series, from: accurate, y: exact, label: Exact, style: wide}
      - {kind: series, from: euler, label: Euler, style: both}
      - {kind: series, from: rk2, label: The source's RK2, style: both}
      - {kind: series, from: rk4, label: RK4, style: both}
  errors:
    text: >
      On the logarithmic axes of {{ figure:errors }}, the slope of a line is the method's order. The
      source's RK2 runs parallel to Euler's method, not to the midpoint method and Heun's.
    caption: The largest error of a run against its step.
    kind: convergence
    from: accuracy
  by_harvest:
    source_figure: 2
    text: >
      In {{ figure:by_harvest }} harder hunting both lowers the final level and slows the climb to it.
      At $`h = r`$ the population dwindles, but so slowly that the model still has {{ lingering:2 }}
      animals after {{ by_harvest.end }} years.
    caption: The population under four harvest rates.
    kind: series
    from: by_harvest
  by_growth:
    source_figure: 3
    text: >
      In {{ figure:by_growth }} the harvest rate is {{ by_growth.h }}. The three populations with a
      higher growth rate survive, and the faster ones settle sooner and higher. The other two die away.
    caption: The population under five growth rates.
    kind: series
    from: by_growth
  by_capacity:
    source_figure: 4
    text: >
      The capacity sets the scale, but has no say in survival. Every run in {{ figure:by_capacity }}
      ends at {{ capacity_share }}% of its own $`K`$. These runs start at {{ by_capacity.u }} animals, so
      one falls to its level, and one is there from the start.
    caption: The population under four carrying capacities.
    kind: series
    from: by_capacity
    y_axis: {range: [0, 85]}
  by_start:
    text: >
      The source expects any other small start to give much the same solution, and
      {{ figure:by_start }}, which is ours, bears that out. The curve keeps its shape and its end.
      Doubling a small start only brings it forward, by about $`\ln 2/(r - h)`$, or
      {{ doubling_time:1 }} years.
    caption: The population from four small starts.
    kind: series
    from: by_start
  balance:
    text: >
      In {{ figure:balance }} the population settles where the harvest line cuts the growth curve, and
      the height of that point is the yield. Step through the harvest rates: the point climbs to the top
      of the curve, slides down the far side, and is lost once the line is the steeper at zero.
    caption: Growth and harvest against the population, as the harvest rate rises.
    frames: h
    share: both
    layers:
      - {kind: series, from: balance, x: u, y: [growth, harvest]}
    y_axis: {label: Animals per year, range: [0, 20]}
  yield:
    text: >
      {{ figure:yield }} collects those heights. The peak is broad, so a small error in $`h`$ costs
      little. Every lower yield can be had at two rates, and the gentler one leaves more animals.
    caption: The yield at equilibrium against the harvest rate.
    kind: yield
    from: sustainable

tables:
  coarse_errors:
    caption: The largest error of each method at the source's step.
    from: accuracy.errors
    where: {step: 45/19}
    columns: [method, step, error]
  orders: {caption: The orders measured from those slopes., from: accuracy.orders, digits: 3}
  rest_by_harvest:
    caption: >
      Equilibria for each harvest rate. Where it equals the growth rate the two merge at zero, which
      then attracts only from above.
    from: rest_by_harvest
    columns: [h, u, stability, eig1_re]
    headings: &slope {eig1_re: Slope of f (1/year)}
  rest_by_growth:
    caption: Equilibria for each growth rate, at h = {{ rest_by_growth.h }}.
    from: rest_by_growth
    columns: [r, u, stability, eig1_re]
    headings: *slope
  rest_by_capacity:
    caption: Equilibria for each capacity, at h = {{ rest_by_capacity.h }}.
    from: rest_by_capacity
    columns: [K, u, stability, eig1_re]
    headings: *slope
  reference:
    caption: The MSY, the harvest rate and population that give it, and the rate at which the population is lost.
    from: sustainable
    columns: [msy, h, u, collapse]

sections:
  - title: The exact solution
    text: |
      Collect the terms in $`u`$, and the hunted population is logistic again, with the lower growth
      rate $`r - h`$ and a lower level $`u^*`$ in place of $`K`$:

      ```math
      \frac{du}{dt} = (r - h)\,u\left(1 - \frac{u}{u^*}\right)
      ```

      ```math
      u^* = K\left(1 - \frac{h}{r}\right)
      ```

      The population can rest at 0 or at $`u^*`$. The slope of $`f`$ is $`r - h`$ at the first and
      $`h - r`$ at the second, and a negative slope pulls the population back. So it settles at $`u^*`$
      if $`h < r`$, and otherwise dies out.

      To get the whole path, put $`v = 1/u`$. Then $`dv/dt = -(r - h)(v - 1/u^*)`$, so the gap between
      $`v`$ and $`1/u^*`$ changes exponentially, and

      ```math
      u(t) = \frac{u^*}{1 + (u^*/u_0 - 1)\,e^{-(r - h)t}}
      ```

      With the values above and $`u_0 = 2`$, this is the source's {{= 50*exp(t/4)/(24 + exp(t/4)) }}.
      When $`h = r`$ only $`-ru^2/K`$ is left of the equation, and $`u(t) = u_0/(1 + ru_0t/K)`$.
  - title: Three ways to take a step
    text: |
      A numerical method goes from the population $`u_n`$ to $`u_{n+1}`$, a time $`\Delta t`$ later.
      **Euler's method** follows the slope at the start, $`k_1 = f(u_n)`$:

      ```math
      u_{n+1} = u_n + \Delta t\, k_1
      ```

      Runge–Kutta methods also sample the slope further on. **The source's RK2** does so half a step
      ahead, at $`k_2 = f(u_n + \Delta t\, k_1/2)`$, and averages the two:

      ```math
      u_{n+1} = u_n + \frac{\Delta t}{2}(k_1 + k_2)
      ```

      **RK4** adds a second try at the middle, $`k_3 = f(u_n + \Delta t\, k_2/2)`$, and one at the end,
      $`k_4 = f(u_n + \Delta t\, k_3)`$:

      ```math
      u_{n+1} = u_n + \frac{\Delta t}{6}(k_1 + 2k_2 + 2k_3 + k_4)
      ```
    show: [methods, coarse_errors]
  - title: The order of each method (our extension)
    text: |
      A method has order $`m`$ if halving the step divides its error by $`2^m`$. Suppose that it takes
      its second slope a share $`a`$ of the way through the step, and gives it the weight $`b`$, leaving
      $`1 - b`$ for the first. With $`f' = df/du`$, Taylor's series turns its step into

      ```math
      u_{n+1} = u_n + \Delta t\, f + ab\,\Delta t^2 f f' + \cdots
      ```

      The true solution has the same series with $`1/2`$ in place of $`ab`$, so second order needs
      $`ab = 1/2`$. The midpoint method has $`a = 1/2`$ and $`b = 1`$. Heun's has $`a = 1`$ and
      $`b = 1/2`$. The source takes $`a`$ from one and $`b`$ from the other, which makes $`ab = 1/4`$.
      That removes half of Euler's error, but leaves the order at one.
    show: [errors, orders]
  - title: Harvest, growth, capacity and start
    text: >
      The source now changes one parameter at a time, using RK4. Each run can be read from two numbers:
      $`u^*`$ says where it ends, and $`r - h`$ how fast it gets there.
    show: [by_harvest, rest_by_harvest, by_growth, rest_by_growth, by_capacity, rest_by_capacity, by_start]
  - title: Sustainable yield (our extension)
    text: |
      Once the population has settled, the hunters' yield $`Y`$ is

      ```math
      Y = hu^* = Kh\left(1 - \frac{h}{r}\right)
      ```

      Its slope, $`K(1 - 2h/r)`$, is zero at $`h = r/2`$. The maximum sustainable yield (MSY) is
      therefore $`rK/4`$, taken from a population of $`K/2`$.
    show: [balance, yield, reference]

conclusions: |
  The source ends with its figures and draws no conclusions in words. They show that:

  - RK4 is the most accurate of its three methods, and Euler's the least.
  - A population lasts only if it grows faster than it is hunted. It then settles at a level that falls
    with the harvest rate, and rises with the growth rate and the capacity.

  We add that the yield is greatest, {{ msy }} animals a year, at a harvest rate of {{ best_rate }} and a
  population of {{ best_level }}. The source's first figure happens to use that very rate.

  We differ on two small points. Its RK2 has order {{ rk2_order:2 }}; stepping with $`k_2`$ alone would
  make it second order, and cut its error from {{ rk2_error:2 }} to {{ midpoint_error:2 }} animals at no
  cost. Its later figures use RK4, and are not affected. And the population stays below $`K`$, as the
  source says, only if it starts below $`K`$.
limits: |
  - The values are examples, and describe no real species.
  - The model lets a fraction of an animal breed. A real population of two could be lost by chance, or
    fail to find mates.
  - The harvest shrinks with the population, which is why the decline is gradual. A fixed quota gives no
    such protection.
  - The errors are for one smooth equation. The orders carry over to others like it, but the sizes do not.

claims:
  exact_solution:
    says: The exact solution in its figure 1 is {{= 50*exp(t/4)/(24 + exp(t/4)) }}.
    place: The code under “Comparing different methods”
    see: methods
    label: Largest gap to a tight adaptive run
    from: accurate
    value: abs(u - printed)
    take: max
    stated: 0
    tolerance: 1e-6
    inferred: A correct formula leaves no gap.
  rk2_order:
    says: Its second method is a Runge–Kutta 2 method.
    place: “Setting up the simulation”
    see: [errors, orders]
    label: Order
    value: rk2_order
    stated: 2
    tolerance: 0.1
    inferred: The source states no order, but this name usually means second order.
    expect: differs
    reason: >
      Second order needs the second slope's weight times its place in the step to be a half.
      Here it is a quarter.
  rk4_order:
    says: Its third method is a Runge–Kutta 4 method.
    place: “Setting up the simulation”
    see: [errors, orders]
    label: Order
    value: rk4_order
    stated: 4
    tolerance: 0.1
    inferred: The source states no order, but this name usually means fourth order.
  small_start:
    says: Any other small start gives much the same solution.
    place: The opening text, last paragraph
    see: by_start
    label: Final populations from four small starts
    from: by_start.runs
    value: u_end
    stated: 50
    tolerance: 0.01
    inferred: We read this as ending at the same level, which is the limit of its exact solution.
  bounded:
    says: The population stays between 0 and K.
    place: The opening text, last paragraph
    see: [by_harvest, by_growth, by_capacity]
    value: u/K
    take: max
    stated: 1
    relation: below
    checks:
      - {label: Largest u/K in its figure 3, from: by_growth}
      - {label: Least u/K in its figure 3, from: by_growth, take: min, stated: 0, relation: above}
      - {label: Largest u/K in its figure 4, from: by_capacity}
    expect: differs
    reason: >
      It holds for any start below K, such as the two animals that the source has in mind there. One run
      of its figure 4 starts above K.
