/* SPDX-License-Identifier: GPL-2.0 */
/* The messages between the guest and the cards' server. src/run/kernel/pci/wire.ts is the other end. */
#ifndef ICEFS_WIRE_H
#define ICEFS_WIRE_H

#include <linux/bits.h>
#include <linux/types.h>

#define ICEFS_WIRE_VERSION 1
#define ICEFS_MAX_ROOTS 32
/* In one packet. Only the last may ask for a reply. */
#define ICEFS_MAX_ACCESSES 256
/* In one packet of the interrupt socket, each the 32 bits of an MSI's data. */
#define ICEFS_MAX_INTERRUPTS 256
#define ICEFS_MSI_ADDRESS 0xfee00000

enum icefs_operation {
	/* The memory has its size, and `value` is the version. Has a reply. */
	ICEFS_HELLO = 1,
	ICEFS_READ = 2,
	ICEFS_WRITE = 3,
	/* Does nothing. Its reply shows that all before it is done, and its interrupts sent. */
	ICEFS_SYNC = 4,
};

/* The other spaces are the BARs, by number. */
#define ICEFS_CONFIG_SPACE 6
#define ICEFS_CONFIG_BYTES 4096

struct icefs_place {
	u32 offset;
	u16 routing_id;
	u8 root;
	u8 space;
};

struct icefs_access {
	struct icefs_place place;
	u32 value;
	u8 operation;
	u8 width;
	u16 unused;
};

/* No card has anything to wait for, so neither has its driver. */
#define ICEFS_INSTANT BIT(0)
/* Until the next write or interrupt, and for a moment only, this reply may answer the read again. */
#define ICEFS_STEADY BIT(1)
/*
 * After a write to the same register as this time, this read only pushes that write out, and the
 * next read would do as well. So from now on this reply may answer it, in any function.
 */
#define ICEFS_ONLY_PUSHES BIT(2)

struct icefs_reply {
	u32 value;
	u32 flags;
	/* Only for a read of config space: all of it, which is as good as ICEFS_STEADY. */
	u8 config[ICEFS_CONFIG_BYTES];
};

#endif
