# yaml-language-server: $schema=../../workflow/schemas/study.schema.json
title: Stocked Coho salmon in Lake Michigan
source: >
  “HW3”, a piece of online coursework on Euler's method and a box model of Coho salmon. Its author is
  not named.
question: What do stocking, migration and crowding do to the lake's Coho over the years?
answer: >
  The stock falls from its start into one yearly cycle, which peaks at {{ later_peak:3 }} million fish.
  But the model sends a fixed number of fish up the rivers, more than the lake then holds, so it
  empties the lake every autumn. If a third of the fish present leave instead, the cycle's low point
  is about {{ share_low:2 }} million.
summary: >
  Coho salmon are released into Lake Michigan every year, and each autumn some leave it for the
  tributaries. The source treats the lake as a box and keeps its budget: stocked fish come in, and
  migrants and deaths go out. It solves that budget by Euler's method, which it first tries on logistic
  growth, where the exact answer is known.
picture: years
assumptions: |
  - The lake's Coho are a single number, with no ages or sizes. None are born there.
  - Coho make up three quarters of a yearly stocking of some 5.6 million Coho and Chinook. These 4.2
    million arrive evenly through the year.
  - The lake starts with 12.6 million, which is three years of stocking with no losses. The source
    means this as a rough upper bound.
  - A third of the fish migrate, over 60 days in October and November, along a bell curve that peaks
    around Halloween. The third is taken of the starting stock, so it is the same number every year.
    Migrants do not return.
  - Each fish's chance of dying rises with the number in the lake. There is no separate fishing.
  - A count that would go below zero is set to zero.

models:
  logistic:
    title: Logistic growth
    time_unit: day
    states: {N: {label: Population, unit: fish}}
    parameters:
      alpha:
        value: 0.1
        label: Growth rate
        unit: 1/day
        source: Problem 1, part 3, chosen so that 100 gain about ten on the first day
      K: {value: 2000, label: Capacity, unit: fish, source: "Problem 1, part 3, as an example"}
    terms:
      exact:
        expression: K/(1 + (K/100 - 1)*exp(-alpha*t))
        label: Exact solution
        unit: fish
        source: The source's equation 2, from a start of 100
    equations: {N: alpha*N*(1 - N/K)}
    text: >
      A small population grows at the rate $`\alpha`$, and slows as it nears the capacity $`K`$. This
      model only tests the method. It stands for no particular species.
  lake:
    title: The lake
    time_unit: day
    states: {N: {label: Coho in the lake, unit: fish}}
    parameters:
      daily:
        value: 11_499
        label: Daily stocking
        unit: fish per day
        source: Problem 2, part 1, as 4.2 million over 365.25 days
      release:
        value: 0
        label: Stocked at the start
        unit: fish
        source: Problem 2, part 6, where it replaces daily stocking
      w_min:
        value: 0.0009126
        label: Base death rate
        unit: 1/day
        source: Problem 2, part 3, chosen to balance stocking at 12.6 million fish
      w1:
        value: 1e-9
        label: Crowding
        unit: per fish per day
        source: Problem 2, part 5, a trial value
      M:
        value: 4_200_000
        label: Migrants in a season
        unit: fish
        source: Problem 2, part 2, as a third of the starting stock
      opens:
        value: 0
        label: First day of migration
        unit: day
        source: Day 0 in runs of one season. In longer runs we take 1 October, day 273
      peak: {value: 30, label: Peak of migration, unit: day of the season, source: "Problem 2, parts 2 and 4"}
      sigma:
        value: 5.67
        label: Spread of migration
        unit: day
        source: Our estimate of what the code in problem 2, part 2 produces
    forcings:
      season: {window: [opens, opens + 60], every: 365, label: Migration season}
    events:
      release: {at: 0, set: {N: N + release}}
    terms:
      stocking: {expression: daily, label: Stocking, unit: fish per day}
      deaths: {expression: w_min*N + w1*N^2, label: Deaths, unit: fish per day}
      migration:
        expression: season*M/2*(erf((d + 1)/(sigma*sqrt(2))) - erf(d/(sigma*sqrt(2))))
        label: Migration
        unit: fish per day
      d: {expression: "mod(t - opens, 365) - mod(t, 1) - peak", label: Whole days from the peak, unit: day}
    equations: {N: stocking - migration - deaths}
    at_zero: {N: hold}
    text: >
      This is the source's equation 4. Each fish dies at the rate $`w_{\min} + w_1 N`$, so doubling the
      stock more than doubles the deaths. The error function, erf, gives the area under a bell curve: a
      day's migration is $`M`$ times the part of that area which falls on the day.

simulations:
  growth:
    title: Logistic growth by Euler's steps
    model: logistic
    cases: &three
      Fast: {parameters: {alpha: 0.1, K: 2000}}
      Slow: {parameters: {alpha: 0.02, K: 2000}}
      Slow and small: {parameters: {alpha: 0.02, K: 1000}}
    initial: {N: 100}
    time: {end: 365}
    method: euler
    step: 1
    show: false
  month: &daily
    title: The first month
    model: lake
    parameters: {w1: 1e-10}
    initial: {N: 12_600_000}  # three years of stocking
    time: {end: 30}
    method: euler
    step: 1
    show: false
  uncrowded: {<<: *daily, title: A season with weak crowding, time: {end: 60}}
  crowded: {<<: *daily, title: A season with strong crowding, parameters: {}, time: {end: 60}}
  deadlier: {<<: *daily, title: A season with more deaths, parameters: {w_min: 0.009126}, time: {end: 60}}
  at_once: {<<: *daily, title: A single release, parameters: {daily: 0, release: 689_940}, time: {end: 60}}
  year: {<<: *daily, title: One year, parameters: {opens: 273}, time: {end: 365}}
  years: &years {<<: *daily, title: Five years, parameters: {opens: 273}, time: {end: 5*365}}
  by_share:
    <<: *years
    title: Five years in which a third of the stock migrates
    terms:
      # Over a season, a loss of log(3/2) per fish leaves two thirds.
      migration:
        expression: season*log(3/2)*N/2*(erf((d + 1)/(sigma*sqrt(2))) - erf(d/(sigma*sqrt(2))))
        label: Migration
        unit: fish per day
  by_migrants:
    <<: *years
    title: Five years with fewer migrants
    parameters: {opens: 273, M: [0, 1_000_000, 2_000_000, 2_500_000, 3_000_000, 4_200_000]}
  fifth_autumn:
    <<: *daily
    title: Five years, by migrants and crowding
    parameters:
      opens: 273
      M: {from: 0, to: 4_800_000, count: 9}
      w1: {from: 1e-11, to: 1e-8, count: 7, log: true}
    time: {end: 5*365}

analyses:
  euler_error:
    kind: convergence
    title: Euler's error
    model: logistic
    cases: *three
    initial: {N: 100}
    time: {end: 365}
    methods: [euler]
    steps: [4, 2, 1, 1/2, 1/4, 1/8]
    exact: {N: exact}
  migrants: {kind: grid, title: Daily migrants, model: lake, over: {t: {from: 0, to: 59, count: 60}}}
  by_crowding:
    kind: equilibria
    title: The equilibrium against crowding
    model: lake
    events: []
    parameters: {migration: 0, w1: {from: 1e-14, to: 1e2, count: 33, log: true}}
    region: {N: [0, 20_000_000]}
    show: false
  balance:
    kind: equilibria
    title: Equilibria without migration
    model: lake
    events: []
    parameters: {migration: 0}
    cases:
      Weak crowding: {parameters: {w1: 1e-10}}
      Strong crowding: {}
      More deaths: {parameters: {w_min: 0.009126}}
    region: {N: [0, 20_000_000]}
    show: false

values:
  fast_rate: {from: growth.runs, where: {case: Fast}, value: alpha}
  slow_rate: {from: growth.runs, where: {case: Slow}, value: alpha}
  small_capacity: {from: growth.runs, where: {case: Slow and small}, value: K}
  fast_gap: {from: euler_error, where: {case: Fast, step: 1}, value: error}
  slow_gap: {from: euler_error, where: {case: Slow, step: 1}, value: error}
  small_gap: {from: euler_error, where: {case: Slow and small, step: 1}, value: error}
  most_migrants: {from: migrants, value: migration, take: max}
  level_from: {from: by_crowding, where: {w1: 1e-8}, value: N/1e6}
  level_to: {from: by_crowding, where: {w1: 1}, value: N}
  uncrowded_level: {from: balance, where: {case: Weak crowding}, value: N/1e6}
  crowded_level: {from: balance, where: {case: Strong crowding}, value: N/1e6}
  deadlier_level: {from: balance, where: {case: More deaths}, value: N/1e6}
  month_end: {from: month.runs, value: N_end}
  uncrowded_end: {from: uncrowded.runs, value: N_end}
  crowded_end: {from: crowded.runs, value: N_end}
  deadlier_end: {from: deadlier.runs, value: N_end}
  at_once_end: {from: at_once.runs, value: N_end}
  year_end: {from: year.runs, value: N_end}
  years_end: {from: years.runs, value: N_end}
  crowded_millions: crowded_end/1e6
  timing_cost: crowded_end - at_once_end
  timing_share: 100*timing_cost/crowded_end
  early_loss: {from: month, where: {t: 10}, value: migration + deaths - stocking}
  uncrowded_loss: {from: uncrowded, where: {t: 10}, value: 12_600_000 - N}
  first_deaths: {from: deadlier, value: deaths, take: first}
  last_deaths: {from: crowded, value: deaths, take: last}
  first_autumn: {from: year, where: {t: 273}, value: N/1e6}
  empty_days: {from: year, value: N == 0, take: sum}
  later_peak: {from: years, where: {t: {above: 365}}, value: N/1e6, take: max}
  second_year_peak: {from: years, where: {t: {above: 365, below: 730}}, value: N, take: max}
  share_low: {from: by_share, value: N/1e6, take: min}
  share_peak: {from: by_share, where: {t: {above: 1460}}, value: N/1e6, take: max}

figures:
  fast:
    source_figure: 1
    text: >
      The curves nearly coincide, so we also draw the gap. Euler's method lags while growth is
      speeding up, since each step uses the slower rate at its start. The gap closes as both reach the
      capacity.
    caption: >
      A growth rate of {{ fast_rate }} a day and a capacity of {{ logistic.K }}. The largest gap is
      {{ fast_gap:3 }} fish.
    departure: &added_gap The panel of the gap is ours.
    panels:
      - y_axis: &population {label: Population (fish), range: [0, 2100]}
        layers:
          - &steps {kind: series, from: growth, where: {case: Fast}, y: N, label: Euler}
          - &exact {kind: series, from: growth, where: {case: Fast}, y: exact, label: Exact, style: wide}
      - &gap
        kind: series
        from: growth
        where: {case: Fast}
        y: exact - N
        label: Gap
        y_axis: {label: Exact − Euler (fish), range: [-10, 45]}
  slow:
    source_figure: 2
    text: >
      At a fifth of the growth rate, the same curve takes most of a year. A day is now a smaller part
      of it, so the gap shrinks too.
    caption: >
      A growth rate of {{ slow_rate }} a day and a capacity of {{ logistic.K }}. The largest gap is
      {{ slow_gap:2 }} fish.
    departure: *added_gap
    panels:
      - y_axis: *population
        layers: [{<<: *steps, where: &slow {case: Slow}}, {<<: *exact, where: *slow}]
      - {<<: *gap, where: *slow}
  small:
    source_figure: 3
    text: Halving the capacity hardly changes the first weeks, but halves the final level.
    caption: >
      A growth rate of {{ slow_rate }} a day and a capacity of {{ small_capacity }}. The largest gap is
      {{ small_gap:2 }} fish.
    departure: *added_gap
    panels:
      - y_axis: *population
        layers: [{<<: *steps, where: &small {case: Slow and small}}, {<<: *exact, where: *small}]
      - {<<: *gap, where: *small}
  euler_error:
    text: >
      As an extension, we vary the step. Halving it halves the error in all three cases, which is what
      makes Euler's a method of the first order.
    kind: convergence
    from: euler_error
    caption: Euler's largest error against its step.
  migrants:
    source_figure: 4
    text: Nearly all the migrants leave in the middle month of the season.
    kind: series
    from: migrants
    y: migration
    style: bars
    x_axis: &season {label: Day of the season}
    caption: Migrants on each day, {{ most_migrants }} at the peak.
    departure: The source's bars come from one random sample. Ours are the expected counts.
  by_crowding:
    source_figure: 5
    text: >
      On the left, crowding is too weak to matter, and the base death rate sets the ceiling. On the
      right the level is close to $`\sqrt{r/w_1}`$, so a hundred times the crowding leaves a tenth of the
      fish. The source finds the levels reasonable for $`w_1`$ from $`10^{-8}`$ to 1, where we get
      {{ level_from:2 }} million down to {{ level_to:3 }} fish. Its own runs use weaker crowding than that.
    layers:
      - {kind: series, from: by_crowding, x: w1, y: N}
      - {kind: lines, y: 12_600_000, label: Starting stock}
    x_axis: {log: true}
    y_axis: {log: true}
    caption: The level at which deaths balance stocking, without migration.
    departure: The source's text does not give the range of crowding, so we chose it.
  month:
    source_figure: 6
    text: With weak crowding the stock drifts down, until migration takes hold near day 20.
    kind: series
    from: month
    x_axis: *season
    y_axis: &stock {range: [0, 14_000_000]}
    caption: The first {{ month.end }} days, with crowding of {{ month.w1 }}.
  uncrowded:
    source_figure: 7
    text: >
      The fall is steepest at the peak of migration. Afterwards the stock is close to its equilibrium of
      {{ uncrowded_level:2 }} million, and nearly level.
    layers:
      - {kind: series, from: uncrowded}
      - &level {kind: lines, from: balance, where: {case: Weak crowding}, y: N, label: Equilibrium}
    <<: &season_axes {x_axis: *season, y_axis: *stock}
    caption: The whole season, with crowding of {{ uncrowded.w1 }}.
    departure: &added_level We add the equilibrium without migration.
  crowded:
    source_figure: 8
    text: >
      With ten times the crowding, deaths cut the stock well before the migrants leave. It ends at
      {{ crowded_millions:2 }} million, still falling towards {{ crowded_level:3 }} million.
    layers: [{kind: series, from: crowded}, {<<: *level, where: {case: Strong crowding}}]
    <<: *season_axes
    caption: The season with crowding of {{ crowded.w1 }}.
    departure: *added_level
  deadlier:
    source_figure: 9
    text: >
      Now the base death rate is ten times higher too. The first day's {{ first_deaths }} deaths rival
      the peak of migration, so the season stands out less. The equilibrium is
      {{ deadlier_level:2 }} million.
    layers: [{kind: series, from: deadlier}, {<<: *level, where: {case: More deaths}}]
    <<: *season_axes
    caption: The season with crowding of {{ deadlier.w1 }} and a base death rate of {{ deadlier.w_min }} a day.
    departure: *added_level
  crowded_rates:
    source_figure: 10
    text: >
      Deaths lead at first, and migration in the middle. As the migrants leave, crowding eases and
      deaths drop. They end at {{ last_deaths }} a day, and the stock will fall until they match the
      stocking.
    <<: &budget {kind: series, y: [stocking, migration, deaths]}
    from: crowded
    x_axis: *season
    y_axis: &rates {label: Fish per day, range: [0, 720_000]}
    caption: The budget of the season with crowding of {{ crowded.w1 }}.
  at_once:
    source_figure: 11
    text: The single release starts ahead, and ends {{ timing_cost }} fish behind.
    layers:
      - {kind: series, from: at_once, label: All at the start}
      - {kind: series, from: crowded, label: Daily}
    <<: *season_axes
    caption: The same {{ at_once.release }} fish, stocked at the start or day by day.
    departure: We add the run with daily stocking, for comparison.
  at_once_rates:
    source_figure: 12
    text: >
      Compare {{ figure:crowded_rates }}. The migration is the same, but deaths start higher, and
      nothing replaces them.
    layers:
      - {kind: series, from: at_once, y: stocking + release*(t < 1), label: Stocking, style: steps}
      - {kind: series, from: at_once, y: migration, label: Migration}
      - {kind: series, from: at_once, y: deaths, label: Deaths}
    x_axis: *season
    y_axis: *rates
    caption: The budget with a single release.
    departure: Our run adds the release in an instant. It is drawn here as the first day's stocking.
  year:
    source_figure: 13
    text: >
      Crowding has cut the stock to {{ first_autumn:2 }} million before migration opens. That is fewer
      than the migrants, so the lake stands empty for {{ empty_days }} days.
    kind: series
    from: year
    x_axis: &calendar {label: Day of the year}
    y_axis: *stock
    caption: One year from 1 January, with migration from day {{ year.opens }}.
    departure: The source gives the months of migration. The exact day is our reading.
  year_rates:
    source_figure: 14
    text: Deaths sink towards the stocking rate through the year. Migration then dwarfs both.
    <<: *budget
    from: year
    x_axis: *calendar
    y_axis: &yearly_rates {label: Fish per day}
    caption: The budget of that year.
  years:
    source_figure: 15
    text: >
      Stocking rebuilds the lake to {{ later_peak:3 }} million, and migration clears it again. An empty
      lake keeps no trace of the year before, so every later year is the same.
    kind: series
    from: years
    x: t/365
    x_axis: &in_years {label: Time (years)}
    y_axis: *stock
    caption: Five years of stocking, deaths and a fixed number of migrants.
  years_rates:
    source_figure: 16
    text: >
      The five peaks of migration are equal, whatever the stock. Part of each is fish that the lake
      does not have, so on those days the budget does not add up.
    <<: *budget
    from: years
    x: t/365
    x_axis: *in_years
    y_axis: *yearly_rates
    caption: The budget of the five years. Migration is counted in full, even from an empty lake.
  by_migrants:
    text: >
      Step through the number of migrants. With none, the stock settles at its equilibrium. With more,
      a yearly cycle appears and deepens, until between 2.5 and 3 million its trough reaches zero.
      Further migrants then change almost nothing.
    frames: M
    kind: series
    from: by_migrants
    x: t/365
    x_axis: *in_years
    y_axis: {range: [0, 5_000_000]}
    caption: Five years, for six sizes of the migration. The first months lie above the plot.
  fifth_autumn:
    text: >
      The weaker the crowding, the more migrants the lake can spare. But it can never spare the source's
      {{ lake.M }} for long. They equal a whole year's stocking, so any deaths at all must run the lake
      down. At the weakest crowding that takes over five years.
    kind: heatmap
    from: fifth_autumn
    where: {t: {above: 1460}}
    x: M
    y: w1
    value: N/1e6
    take: min
    log: true
    label: Lowest stock (millions)
    y_axis: {log: true}
    caption: The lowest stock of the fifth year, by migrants and crowding. In the hatched cells it is zero.
  by_share:
    text: >
      The source's words, that a third of the fish migrate, can also be read as a third of those
      present. We try that with the same bell curve. The years still repeat, between
      {{ share_low:2 }} and {{ share_peak:2 }} million, and the lake never empties.
    layers:
      - {kind: series, from: years, x: t/365, label: A third of the starting stock}
      - {kind: series, from: by_share, x: t/365, label: A third of the fish present}
    x_axis: *in_years
    y_axis: *stock
    caption: Two readings of how many fish migrate.

tables:
  euler_error:
    from: euler_error
    columns: [step, error]
    spread: case
    caption: Euler's largest error, in fish.
  balance:
    from: balance
    columns: [case, w1, w_min, N, stability]
    caption: Equilibria without migration, for the three seasons of the next section.
  end_states:
    caption: Fish in the lake at the end of each of the source's runs.
    values:
      30 days, weak crowding: month_end
      60 days, weak crowding: uncrowded_end
      60 days, strong crowding: crowded_end
      60 days, more deaths: deadlier_end
      60 days, a single release: at_once_end
      One year: year_end
      Five years: years_end

sections:
  - title: Trying Euler's method
    text: |
      Euler's method replaces the derivative by the change over a short step $`\Delta t`$. If $`N_i`$ is
      the population after $`i`$ steps, logistic growth becomes

      ```math
      \frac{N_{i+1} - N_i}{\Delta t} = \alpha N_i \left(1 - \frac{N_i}{K}\right)
      ```

      Each value then follows from the one before:

      ```math
      N_{i+1} = N_i + \Delta t\,\alpha N_i \left(1 - \frac{N_i}{K}\right)
      ```

      The equation can also be solved exactly, by separating its variables. From a start $`N_0`$,

      ```math
      N(t) = \frac{K N_0 e^{\alpha t}}{K + N_0 (e^{\alpha t} - 1)}
      ```

      The difference between the two is the method's error. The source compares them three times, from
      {{ growth.N }} individuals and with steps of one day.
    show: [fast, slow, small, euler_error]
  - title: The migration season
    text: >
      The source makes its bell curve by drawing a normal random number for each of the 12.6 million
      fish, with a standard deviation of 9. It sorts them into 60 bins, calls each bin a day, and divides
      the counts by three. But the bins stretch to fit the sample, so the 9 cancels out. A sample that
      large spans about 10.6 standard deviations, and the spread is really 60/10.6, or about
      {{ lake.sigma }} days. We use that spread, without the randomness.
    show: [migrants]
  - title: Where deaths balance stocking
    text: |
      Leave out migration, and write $`r`$ for the daily stocking. The stock is steady when deaths
      equal it:

      ```math
      w_1 N^2 + w_{\min} N - r = 0
      ```

      The positive root of this quadratic is the equilibrium, $`N^*`$:

      ```math
      N^* = \sqrt{\left(\frac{w_{\min}}{2 w_1}\right)^2 + \frac{r}{w_1}} - \frac{w_{\min}}{2 w_1}
      ```

      It is stable, since deaths exceed stocking above it and fall short below it. Raising either
      $`w_{\min}`$ or $`w_1`$ lowers it.

      Without crowding the balance is simply $`N^* = r/w_{\min}`$. The source has no measured death
      rate, so it takes the starting stock as the most that the lake could hold, and sets
      $`w_{\min}`$ to {{ lake.daily }} divided by 12.6 million. Any crowding then puts the equilibrium
      below the start, and every run begins by falling.
    show: [by_crowding, balance]
  - title: One season
    text: |
      Now put migration back, with $`m_i`$ fish leaving on day $`i`$. Euler's step for the lake, with its
      floor at zero, is

      ```math
      \begin{aligned}
      b_i &= r - m_i - w_{\min} N_i - w_1 N_i^2 \\
      N_{i+1} &= \max(0,\; N_i + \Delta t\, b_i)
      \end{aligned}
      ```

      Here $`b_i`$ is the day's balance, and $`\Delta t`$ is one day. These runs start on the first day of
      migration.
    show: [month, uncrowded, crowded, deadlier, crowded_rates]
  - title: Does the timing of stocking matter?
    text: >
      The source next releases all 60 days' fish on the first day. The total is the same, but the result
      is not. Fish released early face the whole season's deaths, and they arrive when the lake is most
      crowded. One more fish adds $`w_{\min} + 2 w_1 N`$ to the daily deaths, which is greatest while $`N`$
      is high. The source puts the difference down to this nonlinearity. We would add that the longer
      exposure alone would cost some fish, even with no crowding.
    show: [at_once, at_once_rates]
  - title: Year after year
    text: >
      The source ends by running whole years, with crowding of {{ years.w1 }} and migration only in
      October and November. A stock that is driven by seasons cannot come to rest. What it can reach is
      a cycle that repeats each year.
    show: [year, year_rates, years, years_rates, end_states]
  - title: Must the lake empty?
    text: >
      This section is our extension. The source's {{ lake.M }} migrants are a third of a stock that the
      lake never holds again. We ask how much of the yearly cycle depends on that choice.
    show: [by_migrants, fifth_autumn, by_share]

conclusions: |
  **The source concludes** that:

  - Euler's method with daily steps follows logistic growth closely. The growth rate sets the pace, and
    the capacity sets the final level ({{ figure:fast }} to {{ figure:small }}).
  - The base death rate sets the lake's ceiling, and crowding sets how far below it the stock settles
    ({{ figure:by_crowding }}).
  - The manner and timing of stocking count for more than the total, so a modeller must examine such
    choices. One release ends lower than daily stocking: by {{ timing_share:2 }}% in our run
    ({{ figure:at_once }}).
  - Over the years the stock reaches a repeating cycle, with a long rise and an autumn fall, in place of
    a constant level ({{ figure:years }}).

  **We reproduce** all four, though we show only that timing matters, not that it outweighs the total.
  Our main addition is that the cycle passes through an empty lake, which the
  source's text does not mention. A cycle remains if migration is a share of the stock
  ({{ figure:by_share }}), so the conclusion holds, but its depth is an artefact.

  We differ on four details. The migration is narrower than the source intends. Our copy of its
  strongly crowded run holds {{ crowded_millions:2 }} million on day 60, and nears 3 million only
  later, though the source may mean that figure as the equilibrium. Its quadratic has a slip, though
  the root is right. And its first day of logistic growth leaves
  out crowding.
limits: |
  - Nothing is fitted to counts of fish. The stocking figures have no reference, the starting stock is a
    bound, and the death rates are chosen. The results describe the model, and are no estimate for the lake.
  - The level depends heavily on crowding, which the source does not measure ({{ figure:fifth_autumn }}).
  - With no ages, a fish stocked yesterday dies and migrates like an adult. There is no wild spawning,
    prey or weather.
  - The source's migration is one unseeded random sample, so its numbers cannot be repeated exactly.
  - We worked from its text and captions, without its images or the code of its lake runs.

claims:
  first_day:
    says: A growth rate of 0.1 gives ten new individuals on the first day.
    place: Problem 1, part 3
    see: [fast]
    label: New on the first day
    from: growth
    where: {case: Fast, t: 1}
    value: N - 100
    stated: 10
    tolerance: 0.1
    expect: differs
    reason: The source picks its rate by a rule of thumb that leaves out crowding. Nothing else depends on it.
  capacity:
    says: Fast growth reaches capacity near day 100, and slow growth takes almost a year.
    place: Problem 1, part 3, on its figures 1 and 2
    see: [fast, slow]
    from: growth
    value: 100*N/K
    stated: 98
    inferred: The curve never quite reaches capacity. We count 98% as reaching it.
    checks:
      - {label: "Fast, % of capacity on day 100", where: {case: Fast, t: 100}, relation: above}
      - {label: "Slow, on day 300", where: {case: Slow, t: 300}, relation: below}
      - {label: "Slow, on day 364", where: {case: Slow, t: 364}, relation: above}
  stocking:
    says: >
      Stocking is 4.2 million Coho a year, or 11,499 a day. Three years give 12.6 million, at which a base
      death rate of 0.0009126 balances it.
    place: Problem 2, parts 1 and 3
    see: [by_crowding]
    checks:
      - {label: "Three quarters of 5.6, in millions", value: 5.6*3/4, stated: 4.2}
      - {label: Fish a day, value: 4_200_000/365.25, stated: 11_499}
      - {label: "Three years, in millions", value: 3*4.2, stated: 12.6}
      - {label: Balancing rate, from: crowded, where: {t: 0}, value: daily/N, stated: 0.0009126}
  migration:
    says: A third of the fish migrate in 60 days, most of all around Halloween.
    place: Problem 2, part 2
    see: [migrants, year_rates]
    checks:
      - label: Share of the starting stock
        from: migrants
        value: migration/12_600_000
        take: sum
        stated: 1/3
        tolerance: 1e-6
      - label: Busiest day of the year
        from: year
        largest: migration
        value: t
        stated: 303
        tolerance: 1
        inferred: 31 October is day 303, counting from 0.
  quadratic:
    says: The equilibrium solves N² + (w_min/w1) N − r = 0.
    place: Problem 2, part 3, before its equation 3
    see: [balance]
    label: Left side at the equilibrium with strong crowding
    from: balance
    where: {case: Strong crowding}
    value: N^2 + w_min/w1*N - daily
    stated: 0
    expect: differs
    reason: The last term should be divided by the crowding too. The slip goes no further, as the next claim shows.
  root:
    says: Its equation 3 gives the equilibrium, which runs from 12.6 million down to zero as crowding grows.
    place: Problem 2, part 3
    see: [by_crowding, balance]
    checks:
      - label: Its formula over our equilibrium
        from: balance
        value: (sqrt((w_min/(2*w1))^2 + daily/w1) - w_min/(2*w1))/N
        stated: 1
        tolerance: 1e-6
        inferred: A correct formula gives a ratio of 1.
      - {label: Millions at our weakest crowding, from: by_crowding, smallest: w1, value: N/1e6, stated: 12.6}
      - {label: Millions at our strongest, from: by_crowding, largest: w1, value: N/1e6, stated: 0, tolerance: 0.001}
  day_twenty:
    says: Day 20 is about one standard deviation before the peak of migration.
    place: Problem 2, part 4
    see: [migrants]
    label: Standard deviations
    from: migrants
    where: {t: 20}
    value: (peak - t)/sigma
    stated: 1
    expect: differs
    reason: >
      That is true of the 9 days that the source intends. Its binning narrows the spread to about
      {{ lake.sigma }} days.
  steepest:
    says: With weak crowding the fall quickens at day 20, and is fastest at day 30.
    place: Problem 2, parts 4 and 5, on its figures 6 and 7
    see: [month, uncrowded]
    from: uncrowded
    checks:
      - label: Loss on day 20 over loss on day 10
        where: {t: 20}
        value: (migration + deaths - stocking)/early_loss
        stated: 2
        relation: above
        inferred: We count a doubling as a clear quickening.
      - {label: Day of the greatest loss, largest: migration + deaths, value: t, stated: 30, tolerance: 1}
  equilibria:
    says: The stock tends to about 7 million with weak crowding, and about 1 million with more deaths.
    place: Problem 2, part 5, on its figures 7 and 9
    see: [balance, uncrowded, deadlier]
    checks:
      - {label: Millions with weak crowding, value: uncrowded_level, stated: 7}
      - {label: Millions with more deaths, value: deadlier_level, stated: 1}
  day_sixty:
    says: With strong crowding the stable population at day 60 is near 3 million.
    place: Problem 2, part 5, on its figure 8
    see: [crowded]
    stated: 3
    checks:
      - {label: Millions on day 60, value: crowded_millions}
      - {label: Millions at equilibrium, value: crowded_level}
    expect: differs
    reason: The source may mean the equilibrium, which is 3 million. On day 60 the stock is still well above it.
  faster:
    says: >
      Strong crowding speeds the fall in the first ten days. With more deaths as well, the fall is of the
      same order as that from migration.
    place: Problem 2, part 5, on its figures 8 and 9
    see: [crowded, deadlier]
    stated: 1
    inferred: The source compares in words. We take ratios, and allow a half either way for the same order.
    checks:
      - label: Loss by day 10, strong crowding over weak
        from: crowded
        where: {t: 10}
        value: (12_600_000 - N)/uncrowded_loss
        relation: above
      - {label: First day's deaths over the peak of migration, value: first_deaths/most_migrants, tolerance: 0.5}
  at_once:
    says: A season's stocking is 689,940 fish. Released at once, it leaves slightly fewer on day 60.
    place: Problem 2, part 6
    see: [at_once, end_states]
    value: at_once_end/crowded_end
    checks:
      - label: Fish stocked in 60 days
        from: crowded
        where: {t: {below: 60}}
        value: stocking
        take: sum
        stated: 689_940
      - {label: "End stock, at once over daily", stated: 1, relation: below, inferred: Fewer means a ratio under 1.}
      - {label: The same ratio, stated: 0.9, relation: above, inferred: We read “slightly” as under a tenth.}
  repeats:
    says: After a few years the stock follows the same course each year.
    place: The section “Extra”, on its figure 15
    see: [years]
    stated: 1
    tolerance: 0.001
    inferred: The source says so in words. Years that repeat give ratios of 1.
    checks:
      - {label: Last year's end over the first's, value: years_end/year_end}
      - label: Last year's peak over the second's
        from: years
        where: {t: {above: 1460}}
        value: N/second_year_peak
        take: max
    reason: In our run it does so from the first autumn, when the lake empties.
