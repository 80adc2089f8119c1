# SPDX-License-Identifier: GPL-2.0

# Optimised, unblock_signals() may turn interrupts off before it clears the pending ones. A timer
# signal between the two stores is lost, and with it every later one.
CFLAGS_signal.o += -O0
