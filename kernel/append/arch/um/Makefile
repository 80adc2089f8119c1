# SPDX-License-Identifier: GPL-2.0

# Calls of these go to the __wrap_ functions of icefs/.
ICEFS_WRAPS := pci_iov_bus_range create_mem_file check_tmpexec ptrace statx chown fchown \
	os_idle_sleep msleep msleep_interruptible usleep_range_state __cond_resched \
	os_nsecs kernel_read_file_from_path_initns
CFLAGS_vmlinux += $(foreach name,$(ICEFS_WRAPS),-Wl,--wrap=$(name))

# For scripts/Makefile.build. These take a third of the optimiser's time, and gain little in a guest
# whose time goes on the host's system calls.
icefs-passes := crossjumping cse-follow-jumps dse expensive-optimizations forward-propagate gcse \
	if-conversion if-conversion2 ipa-icf ipa-sra peephole2 rerun-cse-after-loop schedule-insns2 \
	tree-dse tree-loop-optimize tree-pre tree-pta tree-reassoc tree-sink tree-slsr tree-tail-merge \
	tree-vrp code-hoisting store-merging ipa-modref
export ICEFS_FEWER_PASSES := $(call cc-option,$(addprefix -fno-,$(icefs-passes)))
