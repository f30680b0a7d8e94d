# SPDX-License-Identifier: GPL-2.0
VERSION := $(shell sed -n '1s/.*(\(.*\)).*/\1/p' debian/changelog)

O ?= ../build/tools
CFLAGS ?= -O2 -g
PKG_CONFIG ?= pkg-config

libraries := devmapper blkid ext2fs uuid json-c
warnings := -Wall -Wextra -Wno-unused-parameter -Wno-missing-field-initializers \
	-Wmissing-prototypes -Wformat-security $(if $(filter 1,$(WERROR)),-Werror)
cppflags = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 -DXSCALE_VERSION='"$(VERSION)"' \
	$(shell $(PKG_CONFIG) --cflags $(libraries))
ldlibs = $(shell $(PKG_CONFIG) --libs $(libraries))

sources := $(sort $(wildcard ../dm-xscale-tools/*.c ../dm-xscale-tools/*/*.c ../codes/*.c \
	../dm-xscale/format/superblock*.c) ../dm-xscale/format/census.c \
	../dm-xscale/format/holes.c)
objects := $(patsubst ../%.c,$(O)/%.o,$(sources))

.PHONY: all clean
all: $(O)/xscalectl

$(O)/xscalectl: $(objects)
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(ldlibs)

# The host tests' programs have a main() of their own.
$(O)/test-%: $(O)/tests/tool/%.o $(filter-out %/main.o,$(objects))
	$(CC) $(CFLAGS) $(LDFLAGS) -o $@ $^ $(ldlibs)

$(O)/%.o: ../%.c Makefile debian/changelog
	@mkdir -p $(@D)
	$(CC) -std=gnu11 $(cppflags) $(CPPFLAGS) $(warnings) $(CFLAGS) -MMD -MP -c -o $@ $<

clean:
	rm -rf $(O)

include install.mk

.SECONDARY:
-include $(wildcard $(objects:.o=.d) $(O)/tests/tool/*.d)
