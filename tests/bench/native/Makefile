# SPDX-License-Identifier: GPL-2.0
#
# "make run" times codes/ on this CPU, beside ISA-L and the Xscale paper's
# addressing.  JSON goes to standard output and a table to standard error.
# XOR=avx2 or XOR=plain times that variant instead of the fastest.

top := $(abspath ../../..)
O ?= $(top)/build/bench-native
CFLAGS ?= -O2

sources := $(wildcard *.c $(top)/codes/*.c)

$(O)/bench: $(sources) $(wildcard *.h $(top)/codes/*.h)
	@mkdir -p $(O)
	@$(CC) -std=gnu11 -Wall $(CFLAGS) -o $@ $(sources) -lisal

run: $(O)/bench
	@$< $(XOR)

clean:
	rm -rf $(O)

.PHONY: run clean
