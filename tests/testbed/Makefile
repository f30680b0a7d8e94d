# SPDX-License-Identifier: GPL-2.0
# The disk server, and the programs that tests run in a guest.

O ?= ../../build/testbed
CFLAGS ?= -O2 -g
flags := -std=gnu11 -D_GNU_SOURCE -Wall -Wextra -Wno-unused-parameter $(if $(WERROR),-Werror)

programs := $(O)/disk-server $(addprefix $(O)/bin/,workload first-part layouts fail-nth.so \
						       interpose.so)

all: $(programs)

$(O)/disk-server: $(wildcard disks/*.[ch])
$(O)/bin/workload: $(wildcard workload/*.[ch])
$(O)/bin/first-part: first-part.c
$(O)/bin/layouts: layouts.c $(wildcard ../../codes/*.[ch])
$(O)/bin/fail-nth.so: fail-nth.c
$(O)/bin/interpose.so: interpose.c

# Static programs start faster on an emulated CPU.
link = -static -pthread
$(O)/bin/%.so: link = -shared -fPIC
$(O)/bin/layouts: CFLAGS = -O1 -Wno-sign-compare

$(programs):
	@mkdir -p $(@D)
	$(CC) $(flags) $(CFLAGS) $(link) -o $@ $(filter %.c,$^)

.PHONY: all
