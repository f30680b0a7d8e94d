# SPDX-License-Identifier: GPL-2.0
obj-m += dm-xscale.o

xscale-sources := $(sort $(wildcard $(src)/dm-xscale/*.c $(src)/codes/*.c))
dm-xscale-y := $(patsubst $(src)/%.c,%.o,$(xscale-sources))
