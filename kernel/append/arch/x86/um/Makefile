# SPDX-License-Identifier: GPL-2.0

# It counts loops, which takes calibrating and is wrong on a shared core. See icefs/sleep.c.
obj-y := $(filter-out delay.o,$(obj-y))
