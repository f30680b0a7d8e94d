# SPDX-License-Identifier: GPL-2.0
# The disk server, and the programs that tests run in a guest.

O ?= ../../build/testbed
CFLAGS ?= -O2 -g
flags := -std=gnu11 -D_GNU_SOURCE -Wall -Wextra -Wno-unused-parameter $(if $(WERROR),-Werror)

all: $(O)/disk-server $(O)/bin/workload $(O)/bin/first-part

$(O)/disk-server: $(wildcard disks/*.[ch])
$(O)/bin/workload: $(wildcard workload/*.[ch])
$(O)/bin/first-part: first-part.c

# Static programs start several times faster on an emulated CPU.
$(O)/disk-server $(O)/bin/workload $(O)/bin/first-part:
	@mkdir -p $(@D)
	$(CC) $(flags) $(CFLAGS) -static -pthread -o $@ $(filter %.c,$^)

.PHONY: all
