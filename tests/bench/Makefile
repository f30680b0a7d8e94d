# SPDX-License-Identifier: GPL-2.0

O ?= $(abspath ../..)/build/bench
CFLAGS ?= -O2

$(O)/load: load.c
	@mkdir -p $(O)
	$(CC) -std=gnu11 -D_GNU_SOURCE -Wall -Wextra $(CFLAGS) -pthread -o $@ $< -lm
