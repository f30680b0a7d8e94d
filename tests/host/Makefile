# SPDX-License-Identifier: GPL-2.0
#
# The engine on simulated disks.  Documentation/crash-testing.rst has the method.

top := ../..
O ?= $(top)/build/host
SEED ?= 1
CLANG ?= clang
FUZZ_SECONDS ?= 1800

MAKEFLAGS += --no-print-directory

engine := $(filter-out $(top)/dm-xscale/target%,$(wildcard $(top)/dm-xscale/*.c))
engine := $(engine:$(top)/%=%)
codes := $(patsubst $(top)/%,%,$(wildcard $(top)/codes/*.c))
sim := $(wildcard sim/*.c)
scenarios := campaign/main.c $(wildcard campaign/scenarios-*.c)
world := $(filter-out $(scenarios),$(wildcard campaign/*.c))
fixtures := $(top)/tests/fixtures
format := $(shell awk '$$2 == "XS_FORMAT_VERSION" { print $$3 }' $(top)/dm-xscale/superblock.h)
fuzzers := superblock journal markers table messages

flags := -std=gnu11 -D_GNU_SOURCE -g1 -Isim -MMD -MP -fno-strict-aliasing -Wall \
	 $(if $(WERROR),-Werror)
sanitizers := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

cc.plain := $(CC) -O2
cc.sanitized := $(CLANG) -O1 $(sanitizers)

# The sanitized engine also counts its coverage, so the fuzzers can share its objects.
$(O)/sanitized/dm-xscale/%.o: flags += -fsanitize=fuzzer-no-link -fno-sanitize-coverage=stack-depth

# $(call objects,VARIANT,SOURCES)
objects = $(patsubst %.c,$(O)/$(1)/%.o,$(2))

define variant
$(O)/$(1)/%.o: $(top)/%.c
	@mkdir -p $$(@D)
	$$(cc.$(1)) $$(flags) -c -o $$@ $$<

$(O)/$(1)/%.o: %.c
	@mkdir -p $$(@D)
	$$(cc.$(1)) $$(flags) -c -o $$@ $$<

base.$(1) := $(call objects,$(1),$(engine) $(codes) $(sim) $(world))

$(O)/$(1)/crash: $$(base.$(1)) $(call objects,$(1),$(scenarios))
	$$(cc.$(1)) -o $$@ $$^
endef

$(foreach name,plain sanitized,$(eval $(call variant,$(name))))

$(O)/fuzz-%: $(base.sanitized) $(call objects,sanitized,fuzz/forge.c fuzz/%.c)
	$(cc.sanitized) -fsanitize=fuzzer -o $@ $^

$(O)/limits: $(base.plain) $(call objects,plain,fuzz/forge.c fuzz/limits.c)
	$(cc.plain) -o $@ $^

$(O)/%-fixtures: $(call objects,plain,$(engine) $(codes) $(sim) tests/fixtures/%.c)
	$(cc.plain) -o $@ $^

# Only for a format that has not been released: later releases must open the old images.
fixtures: $(O)/generate-fixtures
	rm -rf $(O)/generated
	mkdir -p $(O)/generated
	$< $(O)/generated
	XZ_OPT=-9 tar -C $(O)/generated --sparse --sort=name --mtime=@0 --owner=0 --group=0 \
		--numeric-owner -cJf $(fixtures)/format-$(format).tar.xz .

check-fixtures: $(O)/verify-fixtures
	@status=0; for archive in $(fixtures)/format-*.tar.xz; do \
		folder=$(O)/$$(basename $$archive .tar.xz); \
		rm -rf $$folder && mkdir $$folder && tar -C $$folder -xJf $$archive && \
		$< $$folder/* || status=1; \
	done; exit $$status

fuzzers: $(fuzzers:%=$(O)/fuzz-%)

fuzz: fuzzers
	@fuzz/run $(O) -max_total_time=$(FUZZ_SECONDS)

# ARGS may name some mutants.
mutants: $(O)/plain/crash
	@O=$(O) COMPILE='$(cc.plain) $(flags)' \
		OBJECTS='$(base.plain) $(call objects,plain,$(scenarios))' mutants/run $(ARGS)

-include $(wildcard $(O)/*/*/*.d $(O)/*/*/*/*.d)

.SECONDARY:
.PHONY: fuzzers fuzz mutants
