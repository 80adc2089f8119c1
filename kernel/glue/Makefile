# SPDX-License-Identifier: GPL-2.0

obj-y := firmware.o guest.o host_user.o link.o mmio.o msi.o pci.o ptrace_user.o sleep.o version.o

# Only with the compilers that it was tested with: a newer one's new warning must not stop a user's build.
ifeq ($(call gcc-min-version, 130000),)
ccflags-y := -Werror
CFLAGS_host_user.o := -Werror
CFLAGS_ptrace_user.o := -Werror
endif

include $(srctree)/arch/um/scripts/Makefile.rules
