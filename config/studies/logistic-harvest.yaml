# yaml-language-server: $schema=../../workflow/schemas/study.schema.json
title: Proportional harvest of a logistic population
source: “Modelling population size”, an online Python notebook whose author is not named.
question: What can a logistic population yield, and how accurate are the simple integrators?
answer: >
  The best harvest rate is {{ best_rate }} a year, which yields {{ msy }} animals a year; at
  {{ collapse }} the population dies out. RK4 converges with order {{ rk4_order:3 }}, but the
  source's “RK2” only with order {{ rk2_order:2 }}.
summary: >
  Hunters take a fixed share of a population that grows logistically. The equation can be solved
  exactly, which makes it a good place to measure the error of numerical methods.

models:
  hunted:
    time_unit: year
    states: {u: {label: Population, unit: animals}}
    parameters:
      r: {value: 0.5, label: Growth rate, unit: 1/year}
      K: {value: 100, label: Carrying capacity, unit: animals}
      h: {value: 0.25, label: Harvest rate, unit: 1/year}
    terms:
      harvest: {expression: h*u, label: Harvest, unit: animals per year}
    equations: {u: r*u*(1 - u/K) - harvest}

methods:
  # The midpoint method's second slope, with Heun's weights.
  source_rk2: {label: The source's RK2, a: [[1/2]], b: [1/2, 1/2]}

simulations:
  accurate:
    initial: {u: 2}
    time: {end: 45}
    rtol: 1e-11
    terms: &solution
      level: K*(r - h)/r
      exact: level/(1 + (level/2 - 1)*exp(-(r - h)*t))
      printed: 50*exp(t/4)/(24 + exp(t/4))
    show: false
  euler: &coarse {initial: {u: 2}, time: {end: 45}, points: 20, method: euler, show: false}
  rk2: {<<: *coarse, method: source_rk2}
  rk4: {<<: *coarse, method: rk4}
  by_harvest: &fine
    parameters: {h: [0, 0.1, 0.3, 0.5]}
    initial: {u: 2}
    time: {end: 80}
    method: rk4
    points: 100
    show: false
  by_growth: {<<: *fine, parameters: {r: [0.1, 0.3, 0.4, 0.6, 1.0], h: 0.3}}
  by_capacity: {<<: *fine, parameters: {K: [10, 50, 100, 200], h: 0.3}, initial: {u: 20}}

analyses:
  accuracy:
    kind: convergence
    initial: {u: 2}
    time: {end: 45}
    methods: [euler, source_rk2, heun, midpoint, rk4]
    steps: [45/19, 1, 1/2, 1/4, 1/8, 1/16]
    terms: *solution
    exact: {u: exact}
  rest_by_harvest: &rest
    kind: equilibria
    parameters: {h: [0, 0.1, 0.3, 0.5]}
    region: {u: [0, 250]}
    show: false
  rest_by_growth: {<<: *rest, parameters: {r: [0.1, 0.3, 0.4, 0.6, 1.0], h: 0.3}}
  rest_by_capacity: {<<: *rest, parameters: {K: [10, 50, 100, 200], h: 0.3}}
  sustainable: {kind: yield, control: h, range: [0, 0.7], yield: harvest, region: {u: [0, 250]}}

values:
  msy: {from: sustainable, value: msy}
  best_rate: {from: sustainable, value: h}
  collapse: {from: sustainable, value: collapse}
  rk4_order: {from: accuracy.orders, where: {method: rk4}, value: order}
  rk2_order: {from: accuracy.orders, where: {method: source_rk2}, value: order}

figures:
  methods:
    source_figure: 1
    caption: >
      Three methods on {{ euler.points }} points against the exact solution, with r = {{ euler.r }},
      h = {{ euler.h }} and K = {{ euler.K }}.
    layers:
      - {kind: series, from: accurate, y: exact, label: Exact, style: wide}
      - {kind: series, from: euler, label: Euler, style: both}
      - {kind: series, from: rk2, label: The source's RK2, style: both}
      - {kind: series, from: rk4, label: RK4, style: both}
    y_axis: {label: Population (animals)}
  errors:
    kind: convergence
    from: accuracy
    caption: Largest error against step. The slope of a line is the method's order.
  by_harvest:
    source_figure: 2
    kind: series
    from: by_harvest
    caption: Harder hunting lowers the level that the population settles at (r = {{ by_harvest.r }}).
  by_growth:
    source_figure: 3
    kind: series
    from: by_growth
    caption: A population lasts only if its growth rate is above the harvest rate, here {{ by_growth.h }}.
  by_capacity:
    source_figure: 4
    kind: series
    from: by_capacity
    caption: From {{ by_capacity.u }} animals, the population settles at a fixed share of the capacity.
  yield:
    kind: yield
    from: sustainable
    caption: Equilibrium yield against harvest rate.

tables:
  coarse_errors:
    from: accuracy.errors
    where: {step: 45/19}
    columns: [method, step, error]
    caption: The largest error of each method on the source's grid.
  orders: {from: accuracy.orders, digits: 3, caption: "Observed orders: halving the step divides the error by two to this power."}
  rest_by_harvest:
    from: rest_by_harvest
    columns: [h, u, stability, eig1_re]
    caption: Equilibria for each harvest rate. Where it equals the growth rate, the two merge at zero.
  rest_by_growth: {from: rest_by_growth, columns: [r, u, stability, eig1_re], caption: Equilibria for each growth rate.}
  rest_by_capacity: {from: rest_by_capacity, columns: [K, u, stability, eig1_re], caption: Equilibria for each capacity.}
  reference: {from: sustainable, caption: The maximum sustainable yield (MSY).}

sections:
  - title: How good are the integrators?
    text: >
      The source's “RK2” takes its second slope at the half step, as the midpoint method does, but
      then averages the two slopes, as Heun's method does. The mixture loses an order.
    show: [methods, coarse_errors, errors, orders]
  - title: Harvest, growth and capacity
    text: The population settles at {{= K*(1 - h/r) }} if that is positive, and otherwise dies out.
    show: [by_harvest, rest_by_harvest, by_growth, rest_by_growth, by_capacity, rest_by_capacity]
  - title: Sustainable yield
    show: [yield, reference]

claims:
  exact_solution:
    says: The exact solution in its figure 1 is {{= 50*exp(t/4)/(24 + exp(t/4)) }}.
    label: Largest gap to a tight adaptive run
    from: accurate
    value: abs(u - printed)
    take: max
    stated: 0
    tolerance: 1e-6
  rk2_order:
    says: Its RK2 is a second-order method.
    label: Order
    value: rk2_order
    stated: 2
    tolerance: 0.1
    expect: differs
    reason: >
      Second order needs the second slope's weight times its place in the step to be a half.
      Here it is a quarter.
  rk4_order:
    says: Its RK4 is a fourth-order method.
    label: Order
    value: rk4_order
    stated: 4
    tolerance: 0.1
  bounded:
    says: The population stays between 0 and K.
    label: Largest u/K in its figure 4
    from: by_capacity
    value: u/K
    take: max
    stated: 1
    relation: below
    expect: differs
    reason: That holds only for starts below K, and one run of its figure 4 starts above.
