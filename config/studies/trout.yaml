# yaml-language-server: $schema=../../workflow/schemas/study.schema.json
title: Which trout to stock in a fished pond
source: >
  Daniel Alemayehu and Eli Grundberg, “Fish Population Modeling”, a project report for the course
  APPM 2360, 2024.
question: Does rainbow, brown or brook trout give anglers the largest lasting catch?
answer: >
  {{ best }} trout is the one to stock, as the source finds: only it grows to a large stock from any
  start. We put its catch at {{ best_catch:3 }} fish a month. Both advantages are narrow. A large stock
  of brown trout yields {{ brown_catch:3 }}, and with {{ margin:2 }}% more angling a small stock of brook
  trout would stay small.
summary: >
  A neighbourhood wants to stock its pond with one species of trout. There must always be fish to
  catch, and the catch should be as large as possible. The source studies growth and angling apart,
  puts them together to find the levels at which each stock can rest, and confirms these by
  simulation. We follow it, then add the tipping points and the largest sustainable catch.
picture: fished
assumptions: |
  - The pond is stocked once, with one species. One number describes the stock: fish have no age or size.
  - Left alone, the stock grows logistically: fast while it is small, and not at all at the pond's capacity.
  - The species differ only in that capacity. They grow at one rate and are equally easy to catch.
  - Anglers catch almost nothing when fish are scarce, and only so many however plentiful they are.
  - Nothing changes with the seasons, so the date of stocking does not matter.

models:
  pond:
    title: The pond
    time_unit: month
    states: {y: {label: Stock, unit: hundred fish}}
    parameters:
      r:
        value: 0.65
        label: Growth rate
        unit: 1/month
        source: Given in section 3.1. The source calls it unitless, but the equation needs a rate.
      L:
        value: 8.1
        label: Capacity
        unit: hundred fish
        source: "Given in section 3.1: 5.4 for rainbow, 8.1 for brown and 16.3 for brook trout."
      p:
        value: 1.2
        label: Angling pressure
        unit: hundred fish per month
        source: Given in section 3.3. It reflects the number of anglers.
      q:
        value: 1
        label: Effect of water temperature
        unit: (hundred fish)²
        source: Given in section 3.3. It reflects how readily the fish bite.
    terms:
      harvest: {expression: p*y^2/(q + y^2), label: Harvest, unit: hundred fish per month}
    equations: {y: r*(1 - y/L)*y - harvest}
    # The roots of a cubic in symbols teach nothing; a section below derives the cubic itself.
    derive: false
    text: >
      The stock changes by its growth less the harvest. We write $`f(y)`$ for this net rate, and
      $`y_0`$ for the stock at the start.

simulations:
  unfished:
    title: Growth without anglers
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
    title: Growth with anglers
    cases: *species
    initial: {y: [0.5, 1, 2, 20]}
    time: {end: 80}
    method: euler
    step: 0.01
  small_stocking:
    title: The fate of a small stocking
    parameters: {p: {from: 0.95, to: 1.3, count: 36}, L: {from: 4, to: 18, count: 29}}
    initial: {y: 0.5}
    time: {end: 240}
    points: 2
    rtol: 1e-6
    show: false

analyses:
  harvest_shape:
    kind: grid
    title: The shape of the harvest
    parameters: {p: [1, 1.5, 2], q: [1, 1.5, 2]}
    over: {y: {from: 0, to: 10, count: 201}}
  harvest_limits: {kind: grid, title: The limits of the harvest, over: {y: [1e-4, 1e4]}, show: false}
  rates:
    kind: grid
    title: The net rate
    cases: *species
    over: {y: {from: 0, to: 15, count: 601}}
  rates_by_pressure:
    kind: grid
    title: The net rate as angling rises
    cases: *species
    parameters: {p: [1, 1.1, 1.2, 1.3, 1.4, 1.5]}
    over: {y: {from: 0, to: 8, count: 161}}
  slopes:
    kind: grid
    title: Direction fields
    cases: *species
    over: {t: {from: 0, to: 60, count: 11}, y: {from: -5, to: 20, count: 51}}
  roots: {kind: equilibria, title: Equilibria, cases: *species, region: {y: [0, 20]}, show: false}
  sustainable:
    kind: yield
    title: Sustainable yield
    cases: *species
    control: p
    range: [0, 3]
    yield: harvest
    region: {y: [0, 20]}
  by_pressure:
    kind: bifurcation
    title: Tipping points in angling pressure
    cases: *species
    control: p
    range: [0, 3]
    region: {y: [0, 20]}
  by_capacity:
    kind: bifurcation
    title: Tipping points in capacity
    control: L
    range: [2, 20]
    region: {y: [0, 20]}
    show: false

# Stocks and catches are quoted in fish, not in the model's hundreds.
values:
  at_six: {from: unfished, value: round(100*y), at: {t: 6}}
  rainbow_level: {from: roots, where: {case: Rainbow}, value: 100*y, take: max}
  brown_low: {from: roots, where: {case: Brown, stability: stable}, value: 100*y, take: min}
  brown_divide: {from: roots, where: {case: Brown, stability: unstable}, value: 100*y, take: max}
  brown_high: {from: roots, where: {case: Brown}, value: 100*y, take: max}
  brook_level: {from: roots, where: {case: Brook}, value: 100*y, take: max}
  brook_share: {from: roots, where: {case: Brook}, value: 100*y/L, take: max}
  brook_crawl: {from: rates, where: &dip {case: Brook, y: {above: 0.5, below: 2}}, value: 100*y_rate, take: min}
  brook_wait: {from: fished, where: {case: Brook, y_start: 0.5, y: {above: 2}}, value: t, take: min}
  best: {from: roots, where: {stability: stable}, largest: harvest, value: case}
  best_catch: {from: roots, where: {stability: stable}, value: 100*harvest, take: max}
  rainbow_catch: {from: roots, where: {stability: stable, case: Rainbow}, value: 100*harvest, take: max}
  brown_catch: {from: roots, where: {stability: stable, case: Brown}, value: 100*harvest, take: max}
  brook_catch: {from: roots, where: {stability: stable, case: Brook}, value: 100*harvest, take: max}
  lead: 100*(brook_catch/brown_catch - 1)
  brook_fold: {from: by_pressure.points, where: {case: Brook, kind: fold}, value: p, take: min}
  margin: {from: roots, value: 100*(brook_fold/p - 1), take: first}
  brook_tipping: {from: sustainable, where: {case: Brook}, value: tipping}
  brown_tipping: {from: sustainable, where: {case: Brown}, value: tipping}
  brook_msy: {from: sustainable, where: {case: Brook}, value: 100*msy}
  brown_msy: {from: sustainable, where: {case: Brown}, value: 100*msy}
  brook_msy_margin: {from: sustainable, where: {case: Brook}, value: 100*(tipping/p - 1)}
  bistable: {from: by_capacity.points, where: {kind: fold}, value: L}

figures:
  unfished:
    source_figure: 1
    text: >
      The curves in {{ figure:unfished }} start together, since a small stock hardly feels the
      capacity. After six months rainbow, brown and brook trout number {{ at_six }}. The first two
      are then nearly full grown, while brook trout still has room.
    caption: Without anglers, each species grows to its capacity.
    layers:
      - {kind: series, from: unfished}
      - {kind: lines, x: 6, label: Month of comparison}
    y_axis: {range: [0, 17]}
  harvest_shape:
    source_figure: 2
    departure: The source draws all nine curves in one plot.
    text: >
      In {{ figure:harvest_shape }}, $`p`$ sets the height of the ceiling and $`q`$ how soon it is
      reached. Warmer water, a larger $`q`$, makes each fish less likely to bite. That matters little
      in a full pond, where some fish always will.
    caption: The harvest against the stock, for nine pairs of p and q.
    kind: series
    from: harvest_shape
    x: y
    y: harvest
    split: p
    share: both
  rates:
    source_figure: 3
    departure: We add the marks at the equilibria, and the closer view.
    text: >
      In {{ figure:rates }} a stock grows where its curve is above zero, and shrinks where it is
      below. A curve that falls through zero therefore marks a stable level, and one that rises
      through it an unstable one. Brook trout's curve dips near $`y = 1`$ but stays clear of zero: at
      its slowest the stock gains {{ brook_crawl:2 }} fish a month.
    caption: The net rate of change against the stock, close to zero.
    columns: 1
    share: none
    height: 6
    panels:
      - &crossings
        title: All equilibria
        layers:
          - {kind: lines, y: 0}
          - {kind: series, from: rates, x: y, y: y_rate}
          - {kind: equilibria, from: roots, x: y, y: 0}
        y_axis: {label: Net rate (hundred fish per month), range: [-0.2, 0.2]}
      - {<<: *crossings, title: Small stocks, x_axis: {range: [-0.05, 2.5]}}
  slopes:
    source_figure: 4
    departure: The arrows are at the source's stocks, but at fewer times, since every column is the same.
    text: >
      Each arrow in {{ figure:slopes }} is the slope of a stock passing through that point. The
      arrows repeat from left to right, because $`f`$ does not depend on time. Follow them towards
      the stable levels and away from the unstable ones. Negative stocks, which the source also
      draws, have no meaning.
    caption: Direction fields, with the equilibria as lines.
    split: case
    share: both
    height: 7
    layers:
      - {kind: direction_field, from: slopes}
      - {kind: lines, from: roots, y: y}
  fished:
    source_figure: 5
    departure: >
      The source's code for the first panel starts rainbow, brown and brook trout at 0.5, 1 and 2.
      We start all three at 0.5, as that panel's title says.
    text: >
      In {{ figure:fished }} rainbow trout ends low even from the largest start. Brown trout ends high
      only from the two starts above its dividing level. Brook trout always ends high, but from the
      smallest start it needs {{ brook_wait:2 }} months to reach 200 fish: it must crawl through the
      dip of {{ figure:rates }}.
    caption: The three species under angling, from four starting stocks.
    kind: series
    from: fished
    split: y_start
    share: both
  rates_by_pressure:
    text: >
      Step through {{ figure:rates_by_pressure }} and watch the curves sink. When a dip passes
      below zero, a low stable level appears. When the hump to its right goes under too, the high
      level is gone. Rainbow trout suffers both at the first step, and brown trout one after the
      other. Brook trout keeps its high level throughout.
    caption: The net rate of change as angling pressure rises.
    frames: p
    share: both
    layers:
      - {kind: lines, y: 0}
      - {kind: series, from: rates_by_pressure, x: y, y: y_rate}
    y_axis: {label: Net rate (hundred fish per month), range: [-0.4, 0.4]}
  by_pressure:
    text: >
      Between its two folds in {{ figure:by_pressure }}, a species has two stable levels. A large
      stock of brown trout crashes once $`p`$ passes {{ brown_tipping:3 }}, while brook trout holds
      until {{ brook_tipping:3 }}. Undoing the last rise in angling does not bring a crashed stock
      back: $`p`$ must fall below the other fold.
    caption: Equilibria against angling pressure, on a logarithmic scale of stock.
    y_axis: {log: true}
    layers:
      - {kind: bifurcation, from: by_pressure, where: {y: {above: 0}}}
      - &assumed {kind: lines, from: roots, x: p, label: Assumed pressure}
  by_capacity:
    text: >
      {{ figure:by_capacity }} shows why three species that differ in one number behave so
      differently. There are two stable levels for $`L`$ between {{ bistable:3 }}. Rainbow trout lies
      below that range, brown trout inside it and brook trout above.
    caption: Equilibria against capacity.
    layers:
      - {kind: bifurcation, from: by_capacity}
      - {kind: lines, from: roots, where: {case: Rainbow}, x: L, label: Rainbow}
      - {kind: lines, from: roots, where: {case: Brown}, x: L, label: Brown}
      - {kind: lines, from: roots, where: {case: Brook}, x: L, label: Brook}
  small_stocking:
    text: >
      {{ figure:small_stocking }} varies both at once. A small stocking either takes off or is
      trapped, with almost nothing between. The edge is steep, so a larger capacity buys little room
      for more anglers, and brook trout sits just on the good side of it.
    caption: The stock {{ small_stocking.end }} months after stocking 50 fish.
    layers:
      - {kind: heatmap, from: small_stocking.runs, x: p, y: L, value: y_end}
      - *assumed
      - {kind: lines, from: roots, where: {case: Brook}, y: L, label: Brook}
  yield:
    text: >
      Each peak in {{ figure:yield }} stands at the edge of a cliff. Brook trout's is only
      {{ brook_msy_margin:2 }}% in pressure from the fold at which the stock crashes, so it is an
      upper bound, and not a safe target.
    caption: The harvest at equilibrium against angling pressure. An unstable harvest cannot be kept up.
    layers:
      - {kind: yield, from: sustainable, where: {y: {above: 0}}}
      - *assumed

tables:
  roots:
    text: >
      {{ table:roots }} lists the crossings. Rainbow trout can rest only at {{ rainbow_level:2 }} fish,
      and brook trout only at {{ brook_level }}. Brown trout can rest at {{ brown_low:2 }} or at
      {{ brown_high:3 }}, and the unstable level of {{ brown_divide:3 }} divides the stocks that go to
      one from those that go to the other.
    caption: Equilibria at p = {{ roots.p }}, and the harvest at each.
    from: roots
    columns: [case, y, stability, harvest]
    headings: {case: Species}
    digits: 6
  end_states:
    caption: The stock after {{ fished.end }} months, in hundreds, for each starting stock.
    from: fished.runs
    columns: [case, y_end]
    spread: y_start
    headings: {case: Species}
  folds_in_p:
    caption: Tipping points in angling pressure.
    from: by_pressure.points
    columns: [case, kind, p, y]
    headings: {case: Species}
    digits: 5
  folds_in_L: {caption: Tipping points in capacity., from: by_capacity.points, columns: [kind, L, y], digits: 5}
  choice:
    caption: The largest stable harvest of each species at the assumed pressure, in fish a month.
    values: {Rainbow: rainbow_catch, Brown: brown_catch, Brook: brook_catch, Largest: best}
  reference:
    caption: The MSY, the pressure and stock that give it, and the pressure at which that stock crashes.
    from: sustainable
    columns: [case, msy, p, y, tipping]
    headings: {case: Species}
    digits: 5

sections:
  - title: Growth without anglers
    text: |
      With $`p = 0`$ the equation can be solved. Put $`v = 1/y`$, and it becomes linear:

      ```math
      \frac{dv}{dt} = -\frac{1}{y^2}\frac{dy}{dt} = -r\left(v - \frac{1}{L}\right)
      ```

      So the gap between $`v`$ and $`1/L`$ shrinks as $`e^{-rt}`$. Turning $`v`$ back into $`y`$ gives

      ```math
      y(t) = \frac{L}{1 + (L/y_0 - 1)\,e^{-rt}}
      ```

      which starts at $`y_0`$ and tends to $`L`$.
    show: [unfished]
  - title: What anglers take
    text: >
      For a small stock the harvest is close to $`py^2/q`$, and vanishes faster than the stock does.
      At $`y = \sqrt{q}`$ it is $`p/2`$. For a large stock it tends to $`p`$: the catch is then limited
      by the anglers, and no longer by the fish.
    show: [harvest_shape]
  - title: Where each stock can rest
    text: |
      An equilibrium is a stock at which $`f(y) = 0`$. It is stable if nearby stocks return to it,
      as they do when $`f'(y) < 0`$.

      The empty pond is one. Near it, growth is about $`ry`$ and the harvest is of order $`y^2`$, so
      $`f'(0) = r > 0`$. A small enough stock always grows, and **no species can be fished out**,
      however many anglers come.

      For the others, divide $`f(y) = 0`$ by $`y`$:

      ```math
      r\left(1 - \frac{y}{L}\right) = \frac{py}{q + y^2}
      ```

      Clearing the fractions leaves a cubic, with one positive root or three:

      ```math
      y^3 - Ly^2 + \left(q + \frac{pL}{r}\right)y - qL = 0
      ```

      The source brackets each root on a graph of $`f`$, and refines it numerically.
    show: [rates, roots, slopes]
  - title: How each stock gets there
    text: |
      With anglers, the source follows the stock by Euler's method. Each step of
      $`\Delta t`$ = {{ fished.step }} months moves along the slope at its start:

      ```math
      y_{n+1} = y_n + \Delta t\, f(y_n)
      ```
    show: [fished, end_states]
  - title: Tipping points (our extension)
    text: |
      The source finds equilibria at one angling pressure. To see how much hangs on that value, solve
      the condition for an equilibrium for $`p`$:

      ```math
      p = r\left(1 - \frac{y}{L}\right)\frac{q + y^2}{y}
      ```

      Where this curve turns, a stable and an unstable level meet and vanish. Such a tipping point is
      called a fold. Setting $`dp/dy = 0`$ gives

      ```math
      2y^3 - Ly^2 + qL = 0
      ```

      which has two positive roots if $`L^2 > 27q`$. All three species pass that test, rainbow trout
      only just.
    show: [rates_by_pressure, by_pressure, folds_in_p, by_capacity, folds_in_L, small_stocking]
  - title: The catch of each species (our extension)
    text: |
      The source ranks the species by their stocks. {{ table:choice }} gives the catches themselves.
      Anglers are near their ceiling on any large stock, so brook trout leads brown by only
      {{ lead:2 }}%.

      With more anglers the gap would open. At an equilibrium the harvest equals the growth
      $`r(1 - y/L)y`$, which is greatest at $`y = L/2`$. The maximum sustainable yield (MSY) is
      therefore $`rL/4`$: {{ brook_msy:3 }} fish a month for brook trout, and {{ brown_msy:3 }} for brown.
    show: [choice, yield, reference]

conclusions: |
  The source concludes:

  - **Stock brook trout.** It settles near the highest capacity of the three (at {{ brook_share:2 }}%
    of it, we find), and so can bear the most fishing.
  - A few brook trout are enough to start with. A small stocking of either other species stays small.
  - No species can be fished out, so any of them keeps some fish in the pond.

  Its numbers all agree with ours, and so does its choice. We add two cautions. At this pressure brook
  trout gives anglers hardly more than a large stock of brown trout would; its real merit is that it
  withstands far more angling. And a few fish are enough only while $`p`$ is below {{ brook_fold }},
  and even then may take years to multiply. A generous first stocking avoids both the trap and the wait.
limits: |
  The source names two ways to improve its model:

  - **Seasons**, which it thinks the largest omission. Fish stocked in winter may do badly, and those
    stocked for spring breeding may multiply faster. The temperature and the number of anglers also
    change through the year.
  - **A mixed stocking**, if the species do not eat each other. Variety would please anglers, and the
    scarce rainbow trout could be a trophy.

  We add two limits. The source cites no data for its parameters, so the ranking is of three
  capacities rather than of real species. And survival is built in: it follows from a harvest that
  fades as $`y^2`$, and from leaving out chance, which could end a stock of a few dozen fish.

claims:
  closed_form:
    says: Unharvested, the stock is {{= L/(1 + (L/y_0 - 1)*exp(-r*t)) }}, and tends to its capacity.
    place: Section 3.1, equation 3
    see: unfished
    from: unfished
    checks:
      - label: Largest gap between the formula and a numerical run
        value: abs(y - L/(1 + (L - 1)*exp(-r*t)))
        take: max
        stated: 0
        tolerance: 1e-5
        inferred: A correct formula leaves no gap.
      - {label: Stocks at the end of the run, value: y, at: {t: 15}, stated: [5.4, 8.1, 16.3]}
  six_months:
    says: Unharvested, the stocks reach about 500, 700 and 1,250 fish in six months.
    place: Section 3.1, under figure 1
    see: unfished
    label: Rainbow; brown; brook
    from: unfished
    value: 100*y
    at: {t: 6}
    stated: [500, 700, 1250]
    tolerance: 25
  harvest_limits:
    says: The harvest tends to 0 for a small stock, and the anglers' numbers cap it for a large one.
    place: Section 3.2
    see: harvest_shape
    from: harvest_limits
    tolerance: 1e-6
    checks:
      - {label: Harvest from a tiny stock, value: harvest, take: first, stated: 0}
      - label: Harvest from a huge stock, as a share of p
        value: harvest/p
        take: last
        stated: 1
        inferred: The source gives this limit in words, and p is its measure of the anglers.
  roots:
    says: Counting zero, the species have two, four and two equilibria, at these stocks.
    place: Section 3.3, under figure 3
    see: [rates, roots]
    from: roots
    value: y
    checks:
      - {label: Rainbow, where: {case: Rainbow}, stated: [0, 0.7050]}
      - {label: Brown, where: {case: Brown}, stated: [0, 0.8018, 1.8564, 5.4418]}
      - {label: Brook, where: {case: Brook}, stated: [0, 14.1898]}
  stability:
    says: Zero is unstable for all three. Brown trout has two stable levels, and the others have one.
    place: Section 3.3, under figure 4
    see: [slopes, roots]
    from: roots
    value: stability
    checks:
      - {label: At zero, where: {y: 0}, stated: unstable}
      - {label: Rainbow above zero, where: {case: Rainbow, y: {above: 0}}, stated: stable}
      - {label: Brown above zero, where: {case: Brown, y: {above: 0}}, stated: [stable, unstable, stable]}
      - {label: Brook above zero, where: {case: Brook, y: {above: 0}}, stated: stable}
  near_miss:
    says: Brook trout comes close to an equilibrium at y = 1, but has none there.
    place: Section 3.3, under figure 4
    see: rates
    from: rates
    where: *dip
    checks:
      - {label: Stock at the bottom of the dip, smallest: y_rate, value: y, stated: 1, tolerance: 0.1}
      - label: Net rate there
        value: y_rate
        take: min
        stated: 0
        relation: above
        inferred: With no equilibrium in the dip, the rate must stay positive.
  no_extinction:
    says: No species can die out, since every positive stock tends to a positive equilibrium.
    place: Section 3.3, under figure 4, and section 5
    see: [rates, slopes]
    label: Least net rate of any species below 50 fish
    from: rates
    where: {y: {above: 0, below: 0.5}}
    value: y_rate
    take: min
    stated: 0
    relation: above
    inferred: A stock cannot fall to zero if every small stock grows.
  rainbow_ends:
    says: Rainbow trout nearly dies out from every start tried.
    place: Section 4, under figure 5
    see: [fished, end_states]
    label: Final stocks
    from: fished.runs
    where: {case: Rainbow}
    value: y_end
    stated: 0.7050
    inferred: We take this to mean the low equilibrium of its section 3.3.
  brown_ends:
    says: Brown trout reaches its upper level from starts of 2 and 20, and its lower one from small starts.
    place: Section 4, under figure 5, and section 5
    see: [fished, end_states]
    label: Final stocks
    from: fished.runs
    where: {case: Brown}
    value: y_end
    stated: [0.8018, 0.8018, 5.4418, 5.4418]
    inferred: The source prints no final stocks. These are the equilibria of its section 3.3.
  brook_ends:
    says: Brook trout reaches its upper level from every start tried.
    place: Section 4, under figure 5
    see: [fished, end_states]
    label: Final stocks
    from: fished.runs
    where: {case: Brook}
    value: y_end
    stated: 14.19
    inferred: The equilibrium of its section 3.3, rounded because the slowest run is still arriving.
  best:
    says: Brook trout can bear the most harvesting.
    place: Section 5
    see: [choice, reference]
    value: case
    stated: Brook
    checks:
      - {label: Largest catch at the assumed pressure, from: roots, where: {stability: stable}, largest: harvest}
      - label: Largest MSY
        from: sustainable
        largest: msy
        inferred: The source computes no MSY. This is a second reading of its words.
