# SPDX-License-Identifier: GPL-2.0

# It has 128 mappings of 16 MiB, which is less than one BAR. See icefs/mmio.c.
lib-y := $(filter-out logic_iomem.o,$(lib-y))

# Its warnings under UML would greet every user, and mean nothing.
CFLAGS_iomap.o += -Wno-missing-prototypes -Wno-missing-declarations
