# SPDX-License-Identifier: GPL-2.0

# The root ports come with the bus numbers of the cards' addresses, and must keep them.
CFLAGS_probe.o += -D'pcibios_assign_all_busses()=0'
