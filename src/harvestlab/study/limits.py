"""Sizes past which input is refused at once. docs/studies.md states them."""

FILE_BYTES = 2_000_000
YAML_DEPTH = 40
YAML_VALUES = 200_000  # after aliases are expanded
EXPRESSION_LENGTH = 10_000
EXPRESSION_DEPTH = 120
WRITTEN_OUT_DEPTH, WRITTEN_OUT_PARTS = 200, 100_000  # a term with the terms in it expanded
EXPONENT = 1000
ROWS = 50_000_000
UNFORESEEN_VALUES = 12_000_000  # saved by one run beyond its grid and timed events: 96 MB
RUNS = 100_000_000
ANALYSIS_RUNS = 10_000
STEPS = 100_000_000
SWITCHES = 1_000_000
