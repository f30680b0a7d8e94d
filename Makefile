# SPDX-License-Identifier: GPL-2.0
#
# make [KDIR=<kernel headers>] builds dm-xscale.ko and xscalectl, and installs
# nothing.  "make help" lists the other targets.

KDIR ?= /lib/modules/$(shell uname -r)/build
BUILD ?= build

kdir := $(abspath $(KDIR))
build := $(abspath $(BUILD))
# Each kernel has its own tree of links to the sources, so objects never mix.
module_dir := $(build)/module-$(firstword $(shell echo '$(kdir)' | cksum))

# Type information is optional, and needs pahole.
no_btf := $(if $(shell command -v pahole),,CONFIG_DEBUG_INFO_BTF_MODULES=)

MAKEFLAGS += --no-print-directory

all: dm-xscale.ko xscalectl

dm-xscale.ko: module
	cp $(module_dir)/$@ $@

xscalectl: tool
	cp -f $(build)/tools/$@ $@

# $(call locked,FOLDER) COMMAND: tests that run side by side build the same things.
locked = mkdir -p $(1) && flock $(1)

$(module_dir)/Kbuild: FORCE
	@test -e $(kdir)/Makefile || { \
		echo "$(kdir) has no kernel headers: install them, or set KDIR" >&2; exit 1; }
	@$(call locked,$(@D)) sh -c 'find $(@D) -xtype l -delete && \
		cp -rsn $(addprefix $(CURDIR)/,Kbuild codes dm-xscale) $(@D)'

module: $(module_dir)/Kbuild
	@$(call locked,$(module_dir)) $(MAKE) -C $(kdir) M=$(module_dir) $(no_btf) modules

module-path:
	@echo $(module_dir)/dm-xscale.ko

tool:
	@$(call locked,$(build)/tools) $(MAKE) -C dm-xscale-tools O=$(build)/tools

testbed:
	@$(call locked,$(build)/testbed) $(MAKE) -C tests/testbed O=$(build)/testbed

install uninstall deb:
	@$(MAKE) -C dm-xscale-tools O=$(build)/tools KDIR=$(kdir) $@

install: all

clean:
	rm -rf $(build) dm-xscale.ko xscalectl

guest-packages test-packages system-packages bench-packages lint-packages: %-packages:
	@tests/testbed/packages.sh $*

demo: guest-packages
	@tests/testbed/boot --disks 7x128M tests/demo.sh

test: test-packages
	@tests/run $(SUITES)

kunit: test-packages
	@$(MAKE) -C tests/kunit run

lint: lint-packages
	@tests/lint

test-guest: guest-packages
	@tests/guest/run quick

test-long: guest-packages
	@tests/guest/run long

test-debug: test-packages
	@tests/guest/run debug

test-system: system-packages
	@tests/system/run

power-cuts: guest-packages
	@tests/power-cuts/run

campaign mutants fuzz: test-packages
	@$(MAKE) -C tests/host $@

bench: bench-packages
	@tests/bench/run

define help
Building, with KDIR naming the kernel's headers:
  all          dm-xscale.ko and xscalectl
  install      also takes DESTDIR and PREFIX, as does uninstall
  deb          Debian packages
  clean

Trying and testing.  These install the Debian packages that they need, and run
the module only in a guest:
  demo         grow an array under a busy file system, then lose two disks
  test         host tests, KUnit and guest tests
  kunit        KUnit alone
  test-guest   the guest tests alone
  lint         style and static checks

Long runs:
  test-long    the guest tests on every layout, at full size
  test-debug   the guest tests under KASAN, lockdep and memory faults
  test-system  installing and booting, in a whole system
  power-cuts   200 power cuts in a guest, and md through the same harness
  campaign     the crash campaign on the host
  mutants      check that the campaign notices a missing flush or rule
  fuzz         the fuzzers
  bench        the benchmark beside md
endef

help:
	@: $(info $(help))

.PHONY: all module module-path tool testbed install uninstall deb clean help FORCE \
	guest-packages test-packages system-packages bench-packages lint-packages \
	demo test kunit lint test-guest \
	test-long test-debug test-system power-cuts campaign mutants fuzz bench
