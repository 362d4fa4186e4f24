"""The long-run behaviour of a model. Arrays in, arrays out: no job, schema or sentence."""
