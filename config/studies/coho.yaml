# yaml-language-server: $schema=../../workflow/schemas/study.schema.json
title: Stocked Coho salmon in Lake Michigan
source: >
  “HW3”, an online modelling assignment on Euler's method and a Coho salmon box model, whose author
  is not named.
question: What do stocking, migration and crowding do to the lake's Coho over the years?
answer: >
  The years fall into one repeating shape, peaking at {{ later_peak:3 }} million fish. The reason is
  less reassuring: the fixed number of migrants exceeds the stock, so the model empties the lake
  every autumn.
summary: >
  The source first tries Euler's method on logistic growth, then keeps a budget of the lake's fish:
  stocking comes in, and migrants and deaths go out. Every run takes Euler steps of one day.

models:
  logistic:
    title: Logistic growth
    time_unit: day
    states: {N: {label: Population, unit: fish}}
    parameters:
      alpha: {value: 0.1, label: Growth rate, unit: 1/day}
      K: {value: 2000, label: Capacity, unit: fish}
    terms:
      exact: {expression: K/(1 + (K/100 - 1)*exp(-alpha*t)), label: Exact solution, unit: fish}
    equations: {N: alpha*N*(1 - N/K)}
  lake:
    title: The lake
    time_unit: day
    states: {N: {label: Coho in the lake, unit: fish}}
    parameters:
      daily: {value: 11_499, label: Daily stocking, unit: fish per day}
      release: {value: 0, label: Stocked at the start, unit: fish}
      w_min: {value: 0.0009126, label: Base death rate, unit: 1/day}
      w1: {value: 1e-9, label: Crowding, unit: per fish per day}
      M: {value: 4_200_000, label: Migrants in a season, unit: fish}
      opens: {value: 0, label: First day of migration, unit: day}
      peak: {value: 30, label: Peak of migration, unit: day of the season}
      sigma: {value: 5.67, label: Spread of migration, unit: day}
    forcings:
      season: {window: [opens, opens + 60], every: 365}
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

simulations:
  growth:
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
    model: lake
    parameters: {w1: 1e-10}
    initial: {N: 12_600_000}  # three years of stocking
    time: {end: 30}
    method: euler
    step: 1
    show: false
  uncrowded: {<<: *daily, time: {end: 60}}
  crowded: {<<: *daily, parameters: {}, time: {end: 60}}
  deadlier: {<<: *daily, parameters: {w_min: 0.009126}, time: {end: 60}}
  at_once: {<<: *daily, parameters: {daily: 0, release: 689_940}, time: {end: 60}}
  year: {<<: *daily, parameters: {opens: 273}, time: {end: 365}}
  years: {<<: *daily, parameters: {opens: 273}, time: {end: 5*365}}

analyses:
  euler_error:
    kind: convergence
    model: logistic
    cases: *three
    initial: {N: 100}
    time: {end: 365}
    methods: [euler]
    steps: [4, 2, 1, 1/2, 1/4, 1/8]
    exact: {N: exact}
  migrants: {kind: grid, model: lake, over: {t: {from: 0, to: 59, count: 60}}}
  by_crowding:
    kind: equilibria
    model: lake
    events: []
    parameters: {migration: 0, w1: {from: 1e-14, to: 1e2, count: 33, log: true}}
    region: {N: [0, 20_000_000]}
    show: false
  balance:
    kind: equilibria
    model: lake
    events: []
    parameters: {migration: 0}
    cases:
      Figure 7: {parameters: {w1: 1e-10}}
      Figure 8: {}
      Figure 9: {parameters: {w_min: 0.009126}}
    region: {N: [0, 20_000_000]}
    show: false

values:
  fast_gap: {from: euler_error, where: {case: Fast, step: 1}, value: error}
  slow_gap: {from: euler_error, where: {case: Slow, step: 1}, value: error}
  small_gap: {from: euler_error, where: {case: Slow and small, step: 1}, value: error}
  most_migrants: {from: migrants, value: migration, take: max}
  month_end: {from: month.runs, value: N_end}
  uncrowded_end: {from: uncrowded.runs, value: N_end}
  crowded_end: {from: crowded.runs, value: N_end}
  deadlier_end: {from: deadlier.runs, value: N_end}
  at_once_end: {from: at_once.runs, value: N_end}
  year_end: {from: year.runs, value: N_end}
  years_end: {from: years.runs, value: N_end}
  last_deaths: {from: crowded, value: deaths, take: last}
  later_peak: {from: years, where: {t: {above: 365}}, value: N/1e6, take: max}
  second_year_peak: {from: years, where: {t: {above: 365, below: 730}}, value: N, take: max}

figures:
  fast:
    source_figure: 1
    caption: Fast growth. Euler's steps lag the exact solution by up to {{ fast_gap:3 }} fish.
    panels:
      - layers:
          - {kind: series, from: growth, where: {case: Fast}, y: N, label: Euler}
          - {kind: series, from: growth, where: {case: Fast}, y: exact, label: Exact, style: wide}
      - {kind: series, from: growth, where: {case: Fast}, y: exact - N, label: Gap, y_axis: &gap {label: Exact − Euler (fish)}}
  slow:
    source_figure: 2
    caption: With slower growth the largest gap is {{ slow_gap:2 }} fish.
    panels:
      - layers:
          - {kind: series, from: growth, where: {case: Slow}, y: N, label: Euler}
          - {kind: series, from: growth, where: {case: Slow}, y: exact, label: Exact, style: wide}
      - {kind: series, from: growth, where: {case: Slow}, y: exact - N, label: Gap, y_axis: *gap}
  small:
    source_figure: 3
    caption: With a smaller capacity as well, it is {{ small_gap:2 }} fish.
    panels:
      - layers:
          - {kind: series, from: growth, where: {case: Slow and small}, y: N, label: Euler}
          - {kind: series, from: growth, where: {case: Slow and small}, y: exact, label: Exact, style: wide}
      - {kind: series, from: growth, where: {case: Slow and small}, y: exact - N, label: Gap, y_axis: *gap}
  euler_error:
    kind: convergence
    from: euler_error
    caption: Euler's largest error is in proportion to its step.
  migrants:
    source_figure: 4
    kind: series
    from: migrants
    y: migration
    style: bars
    caption: Migrants on each day of the season, {{ most_migrants }} at the peak.
  by_crowding:
    source_figure: 5
    layers:
      - {kind: series, from: by_crowding, x: w1, y: N}
      - {kind: equilibria, from: by_crowding, x: w1, y: N}
    x_axis: {log: true}
    y_axis: {log: true}
    caption: The level at which deaths balance stocking, without migration. The range of crowding is ours.
  month:
    source_figure: 6
    kind: series
    from: month
    caption: The first {{ month.end }} days of migration, with crowding of {{ month.w1 }}.
  uncrowded:
    source_figure: 7
    kind: series
    from: uncrowded
    caption: The whole season, with crowding of {{ uncrowded.w1 }}.
  crowded:
    source_figure: 8
    kind: series
    from: crowded
    caption: With crowding of {{ crowded.w1 }}, the stock falls before the migrants leave.
  deadlier:
    source_figure: 9
    kind: series
    from: deadlier
    caption: The same with a base death rate of {{ deadlier.w_min }} a day.
  crowded_rates:
    source_figure: 10
    <<: &budget {kind: series, y: [stocking, migration, deaths]}
    from: crowded
    caption: The budget behind the source's figure 8. Deaths end at {{ last_deaths }} a day.
  at_once:
    source_figure: 11
    kind: series
    from: at_once
    caption: As the source's figure 8, but with {{ at_once.release }} fish stocked at the start and none after.
  at_once_rates:
    source_figure: 12
    <<: *budget
    from: at_once
    caption: The budget of that run. The single release takes no time, so it has no daily rate.
  year:
    source_figure: 13
    kind: series
    from: year
    caption: >
      One year. The source puts migration in October and November; opening it on day
      {{ year.opens }} is our reading.
  year_rates: {source_figure: 14, <<: *budget, from: year, caption: The budget of that year.}
  years:
    source_figure: 15
    kind: series
    from: years
    caption: Five years. The lake is empty each autumn, so each year starts afresh.
  years_rates:
    source_figure: 16
    <<: *budget
    from: years
    caption: The budget of the five years. Migration is counted in full, even from an empty lake.

tables:
  euler_error: {from: euler_error, columns: [step, error], spread: case, caption: "Euler's largest error, in fish."}
  balance:
    from: balance
    columns: [case, w1, w_min, N, stability]
    headings: {case: Settings of the source's}
    caption: >
      Equilibria without migration. The quadratic that the source prints for them omits a division
      by w1, though its root is right.
  end_states:
    caption: Fish in the lake at the end of each of the source's runs.
    values:
      Figure 6: month_end
      Figure 7: uncrowded_end
      Figure 8: crowded_end
      Figure 9: deadlier_end
      Figure 11: at_once_end
      Figure 13: year_end
      Figure 15: years_end

sections:
  - {title: Euler's method, show: [fast, slow, small, euler_error]}
  - title: Migration and crowding
    text: >
      The source draws unseeded normal numbers with a standard deviation of 9 and sorts them into
      60 bins that span the sample. A sample that large spans about 10.6 standard deviations whatever
      their size, so the spread is really {{ lake.sigma }} days. We use the expected counts.
    show: [migrants, by_crowding, balance]
  - {title: One season, show: [month, uncrowded, crowded, deadlier, crowded_rates, at_once, at_once_rates]}
  - title: Year after year
    text: >
      The {{ lake.M }} migrants of a season are more than the lake holds by then. Only the floor at
      zero keeps the count from going negative, and that floor is why the years repeat exactly.
    show: [year, year_rates, years, years_rates, end_states]

claims:
  first_day:
    says: A growth rate of 0.1 gives ten new fish on the first day.
    label: New fish
    from: growth
    where: {case: Fast, t: 1}
    value: N - 100
    stated: 10
    tolerance: 0.1
    expect: differs
    reason: The source's figure leaves out crowding, which already slows growth a little.
  capacity:
    says: Its figure 1 reaches capacity near day 100, and its figure 2 takes almost a year.
    from: growth
    value: 100*N/K
    stated: 100
    tolerance: 2
    checks:
      - {label: "% of capacity on day 100", where: {case: Fast, t: 100}}
      - {label: On day 364, where: {case: Slow, t: 364}}
  stocking:
    says: Stocking is 11,499 fish a day, and a base death rate of 0.0009126 balances it.
    checks:
      - {label: 4.2 million a year, value: 4_200_000/365.25, stated: 11_499}
      - {label: Balancing rate, from: crowded, where: {t: 0}, value: daily/N, stated: 0.0009126}
  equilibria:
    says: The equilibria of its figures 7, 8 and 9 are about 7, 3 and 1 million.
    label: Millions
    from: balance
    value: N/1e6
    stated: [7, 3, 1]
  day_sixty:
    says: Its figure 8 is near 3 million on day 60.
    label: Millions
    value: crowded_end/1e6
    stated: 3
    expect: differs
    reason: The stock is still falling then. Three million is the equilibrium that it reaches later.
  day_twenty:
    says: Day 20 is about one standard deviation before the peak of migration.
    label: Standard deviations
    from: migrants
    where: {t: 20}
    value: (peak - t)/sigma
    stated: 1
    expect: differs
    reason: Binning over the sample's range rescales the standard deviation from 9 to {{ lake.sigma }} days.
  at_once:
    says: Stocking all at once ends slightly lower than stocking daily.
    value: at_once_end/crowded_end
    checks:
      - {label: Ratio of the end states, stated: 1, relation: below}
      - {label: By under a tenth, stated: 0.9, relation: above}
  repeats:
    says: The years settle into one repeating shape.
    stated: 1
    tolerance: 0.001
    checks:
      - {label: "Last year's end / first's", value: years_end/year_end}
      - {label: "Last year's peak / second's", from: years, where: {t: {above: 1460}}, value: N/second_year_peak, take: max}
