# SPDX-License-Identifier: GPL-2.0
#
# The engine on simulated disks.  Documentation/crash-testing.rst has the method.

top := ../..
O ?= $(top)/build/host
SEED ?= 1
CLANG ?= clang

MAKEFLAGS += --no-print-directory

engine := $(filter-out $(top)/dm-xscale/target%,$(wildcard $(top)/dm-xscale/*.c)) \
	  $(wildcard $(top)/codes/*.c)
core := $(engine:$(top)/%=%) $(wildcard sim/*.c)

flags := -std=gnu11 -D_GNU_SOURCE -g -Isim -MMD -MP -fno-strict-aliasing -Wall \
	 $(if $(WERROR),-Werror)
sanitizers := -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

cc.plain := $(CC) -O2
cc.sanitized := $(CLANG) -O1 $(sanitizers)

# $(call objects,VARIANT,SOURCES)
objects = $(patsubst %.c,$(O)/$(1)/%.o,$(2))

define variant
$(O)/$(1)/%.o: $(top)/%.c
	@mkdir -p $$(@D)
	$$(cc.$(1)) $$(flags) -c -o $$@ $$<

$(O)/$(1)/%.o: %.c
	@mkdir -p $$(@D)
	$$(cc.$(1)) $$(flags) -c -o $$@ $$<

$(O)/$(1)/crash: $(call objects,$(1),$(core) $(wildcard campaign/*.c))
	$$(cc.$(1)) -o $$@ $$^
endef

$(foreach name,plain sanitized,$(eval $(call variant,$(name))))

-include $(wildcard $(O)/*/*/*.d)
