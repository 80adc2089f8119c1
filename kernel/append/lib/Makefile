# SPDX-License-Identifier: GPL-2.0

# It has 128 mappings of 16 MiB, which is less than one BAR. See icefs/mmio.c.
obj-y := $(filter-out logic_iomem.o,$(obj-y))
