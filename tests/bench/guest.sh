# SPDX-License-Identifier: GPL-2.0
# shellcheck shell=bash
#
# What the guest runs: the plan that tests/bench/run has left in $OUT.
exec python3 -B tests/bench/measure.py "$OUT"
