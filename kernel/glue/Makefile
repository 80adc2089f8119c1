# SPDX-License-Identifier: GPL-2.0

obj-y := firmware.o guest.o host_user.o link.o mmio.o msi.o pci.o sleep.o version.o

ccflags-y := -Werror
CFLAGS_host_user.o := -Werror

include $(srctree)/arch/um/scripts/Makefile.rules
