"""What the benchmarks run on. The tests use it too, for shorter runs of the same checks."""
