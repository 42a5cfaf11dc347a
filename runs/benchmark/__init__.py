"""The benchmark behind runs/benchmark.sh.

`rows` and `hard_rows` say what is measured. `ours`, `whole_runs`, `peers` and `auto` run the
programs, `answers` checks what they found, and `table` shows the figures.
"""
