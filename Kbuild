# SPDX-License-Identifier: GPL-2.0
obj-m += dm-xscale.o

xscale-sources := $(sort $(wildcard $(src)/dm-xscale/*/*.c $(src)/codes/*.c))
dm-xscale-y := $(patsubst $(src)/%.c,%.o,$(xscale-sources))

# The way to open a block device changed in Linux 6.7, and again in 6.9.
ccflags-y += $(addprefix -DHAVE_,$(shell grep -ohE 'bdev_(file_)?open_by_dev' \
	$(srctree)/include/linux/blkdev.h | sort -u | tr a-z A-Z))

# Instrumented, the vector routines keep kilobytes of registers on the stack.  Linux 6.1
# looks these up by the file's name, and 6.12 by its path.
$(foreach object,xor-avx2.o xor-avx512.o codes/xor-avx2.o codes/xor-avx512.o, \
	$(eval KASAN_SANITIZE_$(object) := n) $(eval UBSAN_SANITIZE_$(object) := n))
