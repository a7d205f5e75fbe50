# For each size: how many timed runs follow the warm-up, and how many levels of each case's ladder
# it solves. `other_cases` is for a case that is asked for and not listed; null means all levels.
# `published` adds the finer levels of the paper, for the methods that have a value there.
# Of the `race`: the `work` of its pacemaker (see planning/work.py), how many times that a method may
# `reach` for, how many times further one that is about to arrive may `stretch`, and the share of a time
# that is not worth a closer search or a tighter interval (`slack`).
# A ratio that is close or not tight gets the `least_rounds`, and more within the `seconds`.
# A survey has no `ladders` and no `side_races`; it has one
# `target` for all cases without their own, and a `budget` of seconds for the search on each.
survey:
  race:
    {work: 24000, reach: 6, stretch: 1, slack: 0.3, least_rounds: 3, most_rounds: 8,
     seconds: 3, target: 0.01, budget: 120, side_races: false}
  ladders: false
  repeats: 3
  studies: false
  published: false
  study_levels: 3
  other_cases: 3
  cases: {}
quick:
  race: {work: 4000, reach: 4, stretch: 2.5, slack: 0.3, least_rounds: 3, most_rounds: 6, seconds: 1}
  repeats: 3
  studies: false
  published: false
  study_levels: 3
  other_cases: 3
  cases:
    dirichlet: 3
    mixed-unaligned: 2
    interface: 2
    crack-opening: 2
    heat-bdf2: 2
    nafems-le1: 2
    ball: 2
    torus: 2
default:
  race: {work: 24000, reach: 6, stretch: 1, slack: 0.15, least_rounds: 5, most_rounds: 12, seconds: 9}
  repeats: 3
  studies: true
  published: true
  study_levels: 4
  other_cases: null
  cases:
    dirichlet: 4
    dirichlet-unrelated: 3
    mixed-aligned: 3
    mixed-unaligned: 3
    interface: 3
    inclusion: 4
    crack-aligned: 3
    crack-unaligned: 3
    crack-opening: 3
    williams: 3
    heat-dt-h: 3
    heat-dt-h2: 3
    heat-bdf2: 3
    cooling-disc: 3
    flower: 2
    kirsch: 3
    lame: 3
    nafems-le1: 3
    nafems-t4: 3
    quenched-bar: 2
    sliding-sector: 3
    ball: 4
    cavity: 3
    popcorn: 3
    bracket: 2
    torus: 3
    vessel: 3
    perforated: 2
    gyroid: 2
    femur: 2
full:
  race: {work: 96000, reach: 8, stretch: 1, slack: 0.08, least_rounds: 7, most_rounds: 20, seconds: 120}
  repeats: 3
  studies: true
  published: true
  study_levels: 4
  other_cases: null
  cases:
    dirichlet: null
    dirichlet-unrelated: 4
    mixed-aligned: null
    mixed-unaligned: null
    interface: null
    inclusion: 4
    crack-aligned: null
    crack-unaligned: null
    crack-opening: 3
    williams: null
    heat-dt-h: null
    heat-dt-h2: null
    heat-bdf2: 4
    cooling-disc: null
    flower: null
    kirsch: null
    lame: null
    nafems-le1: null
    nafems-t4: null
    quenched-bar: null
    sliding-sector: null
    ball: 5
    cavity: null
    popcorn: 4
    bracket: 3
    torus: null
    vessel: null
    perforated: null
    gyroid: null
    femur: null
