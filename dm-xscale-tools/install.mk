# SPDX-License-Identifier: GPL-2.0
#
# install, uninstall and deb.  Documentation/running/installing.rst lists the variables.

PREFIX ?= /usr/local
SBINDIR ?= $(PREFIX)/sbin
DATADIR ?= $(PREFIX)/share
UDEVDIR ?= $(PREFIX)/lib/udev/rules.d
UNITDIR ?= $(PREFIX)/lib/systemd/system
# systemd and initramfs-tools look for these under no other prefix.
SHUTDOWNDIR ?= /lib/systemd/system-shutdown
INITRAMFSDIR ?= $(if $(filter /usr,$(PREFIX)),/usr/share,/etc)/initramfs-tools

KDIR ?= /lib/modules/$(shell uname -r)/build
MODULE ?= ../dm-xscale.ko

# Debian's kernel.release is not what uname says, but this header always is.
release = $(or $(shell sed -n 's/.*UTS_RELEASE "\(.*\)"/\1/p' \
	'$(KDIR)/include/generated/utsrelease.h' 2>/dev/null), \
	$(error $(KDIR) has no kernel headers: install them, or set KDIR))
module_path = $(DESTDIR)/lib/modules/$(release)/extra/dm-xscale.ko

units := xscale-degraded@.service.in xscale-degraded@.timer xscale-monitor.service.in \
	xscale-scrub.service.in xscale-scrub.timer

# $(call each_file,ACTION) does ACTION with a mode, a source and a destination.
define each_file
$(call $(1),755,$(O)/xscalectl,$(SBINDIR)/xscalectl)
$(call $(1),644,xscalectl.8,$(DATADIR)/man/man8/xscalectl.8)
$(call $(1),644,completion.bash,$(DATADIR)/bash-completion/completions/xscalectl)
$(call $(1),644,boot/63-xscale.rules.in,$(UDEVDIR)/63-xscale.rules)
$(foreach unit,$(units),$(call $(1),644,boot/$(unit),$(UNITDIR)/$(unit:.in=)))
$(call $(1),755,boot/shutdown.sh.in,$(SHUTDOWNDIR)/xscale)
$(call $(1),755,boot/initramfs-hook.sh.in,$(INITRAMFSDIR)/hooks/xscale)
$(call $(1),755,boot/initramfs-local-block.sh.in,$(INITRAMFSDIR)/scripts/local-block/xscale)
endef

define put
install -D -m $(1) $(2) '$(DESTDIR)$(3)'
$(if $(filter %.in,$(2)),@sed -i 's|@SBINDIR@|$(SBINDIR)|g; s|@UDEVDIR@|$(UDEVDIR)|g' \
	'$(DESTDIR)$(3)')

endef

define take
rm -f '$(DESTDIR)$(3)'

endef

# Only an installation into the running system has anybody to tell.
define announce
$(if $(DESTDIR),,depmod '$(release)'
if [ -d /run/systemd/system ]; then systemctl daemon-reload; fi
if [ -S /run/udev/control ]; then udevadm control --reload; fi)
endef

.PHONY: install install-tool install-module uninstall deb

install: install-tool install-module
	$(announce)

install-tool: $(O)/xscalectl
	$(call each_file,put)

install-module:
	@/sbin/modinfo -F vermagic '$(MODULE)' | grep -qF '$(release) ' || { \
		echo "$(MODULE) is not built for Linux $(release): run make with that KDIR" >&2; \
		exit 1; }
	install -D -m 644 '$(MODULE)' '$(module_path)'

uninstall:
	$(call each_file,take)
	rm -f '$(module_path)'
	$(announce)

# The packages are built from a copy, because debian/ has to be at the top.
deb_tree := $(O)/deb/dm-xscale-$(VERSION)

deb:
	rm -rf $(O)/deb
	mkdir -p $(deb_tree)
	cp -r $(addprefix ../,Kbuild Documentation codes dm-xscale dm-xscale-tools) debian $(deb_tree)
	cd $(deb_tree) && env -u MAKEFLAGS -u O -u KDIR dpkg-buildpackage --build=binary --no-sign
	rm -r $(deb_tree)
	@ls $(abspath $(O))/deb/*.deb
