#!/bin/bash
# SPDX-License-Identifier: GPL-2.0
#
# Succeeds if guests are to use KVM, which KVM=0 forbids.  Some virtual machines have
# a /dev/kvm and no hardware support behind it; a guest there stops dead as it boots.
[ "${KVM:-}" != 0 ] && [ -w /dev/kvm ] && grep -qwE 'vmx|svm' /proc/cpuinfo
