# SPDX-License-Identifier: GPL-2.0

# Calls of these go to the __wrap_ functions of icefs/.
ICEFS_WRAPS := pci_iov_bus_range create_mem_file check_tmpexec ptrace statx chown fchown \
	os_idle_sleep msleep msleep_interruptible usleep_range_state __cond_resched \
	kernel_read_file_from_path_initns
CFLAGS_vmlinux += $(foreach name,$(ICEFS_WRAPS),-Wl,--wrap=$(name))
