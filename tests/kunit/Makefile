# SPDX-License-Identifier: GPL-2.0
#
# The KUnit suites for codes/.  Each target prints KTAP.
#
#   run     uml, then the code suite on the host for this CPU's vector routines
#   uml     all the suites in User-mode Linux
#   host    all the suites as a program, under ASan and UBSan
#   long    their exhaustive forms as a program; takes minutes
#
# SEED=N changes the random histories, LONG=1 asks any target for the exhaustive
# forms, and SUITE=NAME picks one suite.

top := $(abspath ../..)
O ?= $(top)/build/kunit
SEED ?= 1
LONG ?= 0

MAKEFLAGS += --no-print-directory

sources := $(wildcard $(top)/codes/*.c *.c) host/main.c
headers := $(wildcard $(top)/codes/*.h *.h) host/kunit/test.h
host_flags := -std=gnu11 -O2 -Wall -Werror -Ihost
host_args = seed=$(SEED) long=$(LONG) $(if $(SUITE),suite=$(SUITE))

run: uml $(O)/kunit-host
	@$(O)/kunit-host seed=$(SEED) long=$(LONG) suite=xscale-code

host: $(O)/kunit-host-sanitized
	@$< $(host_args)

long: LONG = 1
long: $(O)/kunit-host
	@$< $(host_args)

uml: $(O)/init $(O)/no-xstate.so
	@kernel=$$($(top)/tests/testbed/kernel.sh uml) && \
	mkdir -p $(O)/module/tests/kunit && find $(O)/module -xtype l -delete && \
	cp -rsn $(top)/codes $(CURDIR)/Kbuild $(O)/module && \
	cp -sn $(CURDIR)/*.[ch] $(O)/module/tests/kunit && \
	$(MAKE) -s -C $$kernel/build ARCH=um M=$(O)/module W=1 modules >&2 && \
	printf 'file /%s %s 755 0 0\n' init $(O)/init xscale_kunit.ko $(O)/module/xscale_kunit.ko | \
		$$kernel/build/usr/gen_init_cpio - >$(O)/initrd && \
	uml/run $$kernel/vmlinuz $(O)/initrd xscale_kunit.seed=$(SEED) xscale_kunit.long=$(LONG) \
		$(if $(SUITE),kunit.filter_glob=$(SUITE))

$(O)/init: uml/init.c | $(O)
	@$(CC) -Os -Wall -static -o $@ $<

$(O)/no-xstate.so: uml/no-xstate.c | $(O)
	@$(CC) -O2 -Wall -D_GNU_SOURCE -shared -fPIC -o $@ $<

$(O)/kunit-host: $(sources) $(headers) | $(O)
	@$(CC) $(host_flags) -o $@ $(sources)

$(O)/kunit-host-sanitized: $(sources) $(headers) | $(O)
	@$(CC) $(host_flags) -g -fsanitize=address,undefined -fno-sanitize-recover=all -o $@ $(sources)

$(O):
	@mkdir -p $@

clean:
	rm -rf $(O)

.PHONY: run uml host long clean
