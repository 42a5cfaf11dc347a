"""The benchmark behind runs/benchmark.sh.

`rows` says what is measured, `ours` and `peers` run the programs, and `table` shows the figures.
"""
