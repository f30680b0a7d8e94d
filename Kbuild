# SPDX-License-Identifier: GPL-2.0
obj-m += dm-xscale.o

xscale-sources := $(sort $(wildcard $(src)/dm-xscale/*/*.c $(src)/codes/*.c))
dm-xscale-y := $(patsubst $(src)/%.c,%.o,$(xscale-sources))

# Instrumented, the vector routines keep kilobytes of registers on the stack.  Linux 6.1
# looks these up by the file's name, and 6.12 by its path.
$(foreach object,xor-avx2.o xor-avx512.o codes/xor-avx2.o codes/xor-avx512.o, \
	$(eval KASAN_SANITIZE_$(object) := n) $(eval UBSAN_SANITIZE_$(object) := n))
