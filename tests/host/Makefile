# SPDX-License-Identifier: GPL-2.0
#
# The engine on simulated disks.  Documentation/internals/crash-testing.rst has the method.
#
#   check      a slice of everything but the mutants, in about a minute
#   campaign   at least 100,000 crash cases, and some more under sanitizers
#   mutants    ARGS may have --record, and the names of some
#   fuzz       each fuzzer for FUZZ_SECONDS, side by side
#   fixtures   writes those archives of the present format that are not there

top := ../..
O ?= $(top)/build/host
SEED ?= 1
CLANG ?= clang
FUZZ_SECONDS ?= 1800

MAKEFLAGS += --no-print-directory

engine := $(filter-out $(top)/dm-xscale/kernel/% $(top)/dm-xscale/target/%, \
	$(wildcard $(top)/dm-xscale/*/*.c))
core := $(patsubst $(top)/%,%,$(engine) $(wildcard $(top)/codes/*.c)) $(wildcard sim/*.c)
scenarios := campaign/main.c $(wildcard campaign/scenarios-*.c)
world := $(filter-out $(scenarios),$(wildcard campaign/*.c))
fuzzers := $(addprefix $(O)/fuzz-,superblock journal markers table messages)
fixtures := $(top)/tests/fixtures
format := $(shell awk '$$2 == "XS_FORMAT_VERSION" { print $$3 }' $(top)/dm-xscale/format/superblock.h)

flags := -std=gnu11 -D_GNU_SOURCE -g1 -Isim -MMD -MP -fno-strict-aliasing -Wall \
	 $(if $(WERROR),-Werror)
cc.plain := $(CC) -O2
cc.sanitized := $(CLANG) -O1 -fsanitize=address,undefined -fno-sanitize-recover=all \
		-fno-omit-frame-pointer

# The sanitized engine also counts its coverage, so the fuzzers can share its objects.
$(O)/sanitized/dm-xscale/%.o: flags += -fsanitize=fuzzer-no-link -fno-sanitize-coverage=stack-depth

check: check-campaign check-sanitized check-limits check-fuzzers check-fixtures

# $(call objects,VARIANT,SOURCES)
objects = $(patsubst %.c,$(O)/$(1)/%.o,$(2))

define variant
$(O)/$(1)/%.o: $(top)/%.c
	@mkdir -p $$(@D)
	@$$(cc.$(1)) $$(flags) -c -o $$@ $$<

$(O)/$(1)/%.o: %.c
	@mkdir -p $$(@D)
	@$$(cc.$(1)) $$(flags) -c -o $$@ $$<

$(O)/$(1)/crash: $(call objects,$(1),$(core) $(world) $(scenarios))
	@$$(cc.$(1)) -o $$@ $$^ -lxxhash
endef

$(foreach name,plain sanitized,$(eval $(call variant,$(name))))

$(O)/fuzz-%: $(call objects,sanitized,$(core) $(world) fuzz/forge.c fuzz/%.c)
	@$(cc.sanitized) -fsanitize=fuzzer -o $@ $^ -lxxhash

$(O)/limits: $(call objects,plain,$(core) $(world) fuzz/forge.c fuzz/limits.c)
	@$(cc.plain) -o $@ $^ -lxxhash

$(O)/%-fixtures: $(call objects,plain,$(core) tests/fixtures/%.c)
	@$(cc.plain) -o $@ $^ -lxxhash

check-campaign: $(O)/plain/crash
	@$< -s $(SEED) -k 3 -t 16

check-sanitized: $(O)/sanitized/crash
	@$< -s $(SEED) -k 19 -t 64 -l 'sanitized '

check-limits: $(O)/limits
	@$<

check-fuzzers: $(fuzzers)
	@SEED=$(SEED) fuzz/run $(O) -runs=150

check-fixtures: $(O)/verify-fixtures
	@status=0; for archive in $(fixtures)/format-*.tar.xz; do \
		folder=$(O)/$$(basename $$archive .tar.xz); \
		rm -rf $$folder && mkdir $$folder && tar -C $$folder -xJf $$archive && \
		$< $$folder/* || status=1; \
	done; exit $$status

campaign: $(O)/plain/crash $(O)/sanitized/crash
	@$(O)/plain/crash -s $(SEED) -r 2 -n 100000
	@$(O)/sanitized/crash -s $(SEED)000 -k 2 -t 32 -l 'sanitized '

mutants: $(O)/plain/crash
	@O=$(O) COMPILE='$(cc.plain) $(flags)' \
		OBJECTS='$(call objects,plain,$(core) $(world) $(scenarios)) -lxxhash' mutants/run $(ARGS)

fuzz: $(fuzzers)
	@fuzz/run $(O) -max_total_time=$(FUZZ_SECONDS)

fixtures: $(fixtures)/format-$(format).tar.xz $(fixtures)/format-$(format)-features.tar.xz

# Later releases must open the old images, so an archive that exists is never written again.
$(fixtures)/format-%.tar.xz: | $(O)/generate-fixtures
	rm -rf $(O)/generated
	mkdir -p $(O)/generated
	$| $(O)/generated $(word 2,$(subst -, ,$*))
	XZ_OPT=-9 tar -C $(O)/generated --sparse --sort=name --mtime=@0 --owner=0 --group=0 \
		--numeric-owner -cJf $@ .

-include $(wildcard $(O)/*/*/*.d $(O)/*/*/*/*.d)

.SECONDARY:
.PHONY: check check-campaign check-sanitized check-limits check-fuzzers check-fixtures \
	campaign mutants fuzz fixtures
