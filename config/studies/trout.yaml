# yaml-language-server: $schema=../../workflow/schemas/study.schema.json
title: Which trout to stock in a fished pond
source: Alemayehu and Grundberg, “Fish Population Modeling”, APPM 2360 project report, 2024.
question: Does rainbow, brown or brook trout give anglers the largest lasting catch?
answer: >
  {{ best }} trout, at {{ best_catch }} hundred fish a month. Brook trout's lead over brown is
  {{ lead:2 }}%, and with {{ margin:2 }}% more angling it gains a low stable state that would
  trap a small first stocking.
summary: >
  The three species grow alike but differ in how many the pond can hold. Anglers catch few fish
  when fish are scarce, and reach their limit when fish are plentiful. That shape of harvest can
  give a stock two stable levels.

models:
  pond:
    time_unit: month
    states: {y: {label: Stock, unit: hundred fish}}
    parameters:
      r: {value: 0.65, label: Growth rate, unit: 1/month}
      L: {value: 8.1, label: Capacity, unit: hundred fish}
      p: {value: 1.2, label: Angling pressure, unit: hundred fish per month}
      q: {value: 1, label: Effect of water temperature, unit: (hundred fish)²}
    terms:
      harvest: {expression: p*y^2/(q + y^2), label: Harvest, unit: hundred fish per month}
    equations: {y: r*(1 - y/L)*y - harvest}

simulations:
  unfished:
    cases: &species
      Rainbow: {parameters: {L: 5.4}}
      Brown: {parameters: {L: 8.1}}
      Brook: {parameters: {L: 16.3}}
    parameters: {p: 0}
    initial: {y: 1}
    time: {end: 15}
    points: 151
    show: false
  fished:
    cases: *species
    initial: {y: [0.5, 1, 2, 20]}
    time: {end: 80}
    method: euler
    step: 0.01

analyses:
  harvest_shape:
    kind: grid
    parameters: {p: [1, 1.5, 2], q: [1, 1.5, 2]}
    over: {y: {from: 0, to: 10, count: 201}}
  harvest_limits: {kind: grid, over: {y: [1e-4, 1e4]}, show: false}
  rates: {kind: grid, cases: *species, over: {y: {from: 0, to: 15, count: 601}}}
  slopes:
    kind: grid
    cases: *species
    over: {t: {from: 0, to: 60, count: 11}, y: {from: -5, to: 20, count: 26}}
  roots: {kind: equilibria, cases: *species, region: {y: [0, 20]}, show: false}
  sustainable:
    kind: yield
    cases: *species
    control: p
    range: [0, 3]
    yield: harvest
    region: {y: [0, 20]}
  by_pressure: {kind: bifurcation, cases: *species, control: p, range: [0, 3], region: {y: [0, 20]}}
  by_capacity: {kind: bifurcation, control: L, range: [2, 20], region: {y: [0, 20]}, show: false}

values:
  best: {from: roots, where: {stability: stable}, largest: harvest, value: case}
  best_catch: {from: roots, where: {stability: stable}, value: harvest, take: max}
  rainbow_catch: {from: roots, where: {stability: stable, case: Rainbow}, value: harvest, take: max}
  brown_catch: {from: roots, where: {stability: stable, case: Brown}, value: harvest, take: max}
  brook_catch: {from: roots, where: {stability: stable, case: Brook}, value: harvest, take: max}
  lead: 100*(brook_catch/brown_catch - 1)
  brook_fold: {from: by_pressure.points, where: {case: Brook, kind: fold}, value: p, take: min}
  margin: {from: roots, value: 100*(brook_fold/p - 1), take: first}
  bistable: {from: by_capacity.points, where: {kind: fold}, value: L}

figures:
  unfished:
    source_figure: 1
    kind: series
    from: unfished
    caption: Without anglers, each species grows from {{ unfished.y }} hundred fish to its capacity.
  harvest_shape:
    source_figure: 2
    kind: series
    from: harvest_shape
    x: y
    y: harvest
    split: p
    caption: The harvest for each pair of p and q. It levels off at p, and does so later for a larger q.
  rates:
    source_figure: 3
    caption: The stock's rate of change. It grows where its curve is above zero and shrinks where below.
    layers:
      - {kind: lines, y: 0}
      - {kind: series, from: rates, x: y, y: y_rate}
      - {kind: equilibria, from: roots, x: y, y: 0}
    y_axis: {range: [-0.2, 0.2]}
  slopes:
    source_figure: 4
    caption: Direction fields. Stocks move towards the solid lines and away from the dashed ones.
    split: case
    height: 4.2
    layers:
      - {kind: direction_field, from: slopes}
      - {kind: lines, from: roots, y: y}
  fished:
    source_figure: 5
    kind: series
    from: fished
    split: y_start
    caption: >
      The three species from four starting stocks, by Euler steps of {{ fished.step }}. The source's
      code for its first panel starts the species at 0.5, 1 and 2; we draw what its title says.
  by_pressure:
    kind: bifurcation
    from: by_pressure
    where: {y: {above: 0}}
    caption: >
      Equilibria against angling pressure. Between its two folds a species has two stable levels,
      and past the upper fold only the low one is left.
  by_capacity:
    caption: >
      Equilibria against capacity at p = {{ by_capacity.p }}. The stock has two stable levels
      between {{ bistable }} hundred fish.
    layers:
      - {kind: bifurcation, from: by_capacity}
      - {kind: lines, from: roots, where: {case: Rainbow}, x: L, label: Rainbow}
      - {kind: lines, from: roots, where: {case: Brown}, x: L, label: Brown}
      - {kind: lines, from: roots, where: {case: Brook}, x: L, label: Brook}
  yield:
    caption: Equilibrium harvest against angling pressure. A dashed harvest cannot be sustained.
    layers:
      - {kind: yield, from: sustainable, where: {y: {above: 0}}}
      - {kind: lines, from: roots, x: p, label: Present p}

tables:
  roots:
    from: roots
    columns: [case, y, stability, harvest]
    headings: {case: Species}
    digits: 5
    caption: Equilibria at p = {{ roots.p }}, and the harvest at each.
  end_states:
    from: fished.runs
    columns: [case, y_end]
    spread: y_start
    headings: {case: Species}
    caption: The stock after {{ fished.end }} months, in hundreds, for each starting stock.
  folds_in_p: {from: by_pressure.points, columns: [case, kind, p, y], headings: {case: Species}, digits: 5, caption: Tipping points in angling pressure.}
  folds_in_L: {from: by_capacity.points, digits: 5, caption: Tipping points in capacity.}
  reference:
    from: sustainable
    columns: [case, msy, p, y, limit, tipping]
    headings: {case: Species}
    caption: The maximum sustainable yield (MSY), and the pressure at which that state tips.
  choice:
    values: {Rainbow: rainbow_catch, Brown: brown_catch, Brook: brook_catch, Largest: best}
    caption: The largest stable harvest of each species at the present pressure, in hundreds a month.

sections:
  - {title: Growth and harvest, show: [unfished, harvest_shape]}
  - {title: Where each stock settles, show: [rates, roots, slopes, fished, end_states]}
  - {title: Tipping points, show: [by_pressure, folds_in_p, by_capacity, folds_in_L]}
  - title: The choice of species
    text: >
      At the present pressure {{ best }} trout yields most. Anglers are near their limit on any
      large stock, so the species differ far more in what they could yield than in what they do.
    show: [choice, yield, reference]

claims:
  six_months:
    says: Unharvested, the stocks reach about 500, 700 and 1,250 fish in six months.
    label: Rainbow; brown; brook
    from: unfished
    value: 100*y
    at: {t: 6}
    stated: [500, 700, 1250]
    tolerance: 25
  roots:
    says: Counting zero, the species have two, four and two equilibria.
    from: roots
    value: y
    checks:
      - {label: Rainbow, where: {case: Rainbow}, stated: [0, 0.7050]}
      - {label: Brown, where: {case: Brown}, stated: [0, 0.8018, 1.8564, 5.4418]}
      - {label: Brook, where: {case: Brook}, stated: [0, 14.1898]}
  stability:
    says: Zero is unstable for all three, and brown trout has two stable states.
    from: roots
    checks:
      - {label: At zero, where: {y: 0}, value: stability, stated: unstable}
      - {label: Stable states of brown, where: {case: Brown, stability: stable}, take: count, stated: 2}
  harvest_limits:
    says: The harvest tends to 0 for a small stock and to p for a large one.
    label: Harvest / p, at a tiny and a huge stock
    from: harvest_limits
    value: harvest/p
    stated: [0, 1]
    tolerance: 1e-6
  rainbow_ends:
    says: Rainbow trout ends low from every start.
    label: Final stock
    from: fished.runs
    where: {case: Rainbow}
    value: y_end
    stated: 0.705
  brown_ends:
    says: Brown trout reaches its upper state only from the two larger starts.
    label: Final stocks
    from: fished.runs
    where: {case: Brown}
    value: y_end
    stated: [0.8018, 0.8018, 5.4418, 5.4418]
  brook_ends:
    says: Brook trout reaches its upper state from every start.
    label: Final stocks
    from: fished.runs
    where: {case: Brook}
    value: y_end
    stated: 14.19
  best:
    says: Brook trout supports the largest harvest.
    label: Species
    from: roots
    where: {stability: stable}
    largest: harvest
    value: case
    stated: Brook
