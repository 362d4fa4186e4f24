"""Sizes past which input is refused at once. docs/studies.md states them."""

FILE_BYTES = 2_000_000
YAML_DEPTH = 40
YAML_VALUES = 200_000  # after aliases are expanded
EXPRESSION_LENGTH = 10_000
EXPANDED_LENGTH = 1_000_000  # of one whose sums are written out
INDEX_LENGTH = 1000
MEMBERS = 20_000  # of all the indexed names of a model
EXPANDED_PARTS = 500_000  # of a model's or an entry's expressions, with indices written out
EXPRESSION_DEPTH = 120
WRITTEN_OUT_DEPTH, WRITTEN_OUT_PARTS = 200, 100_000  # a term with the terms in it expanded
EXPONENT = 1000
ROWS = 50_000_000
UNFORESEEN_VALUES = 12_000_000  # saved by one run beyond its grid and timed events: 96 MB
RUNS = 100_000_000
ANALYSIS_RUNS = 10_000
STEPS = 100_000_000
SWITCHES = 1_000_000
