"""Learning from data and from draws. Arrays in, arrays out: no job, schema or sentence."""
