/* SPDX-License-Identifier: GPL-2.0 */
/* The messages between the guest and the cards' server. src/run/kernel/pci/wire.ts is the other end. */
#ifndef ICEFS_WIRE_H
#define ICEFS_WIRE_H

#include <linux/bits.h>
#include <linux/types.h>

#define ICEFS_WIRE_VERSION 2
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
/*
 * After a write to the same register as this time, this read only pushes that write out, and the
 * next read would do as well. So from now on this reply may answer it, in any function.
 */
#define ICEFS_ONLY_PUSHES BIT(1)
/* Another write to the config register that was written just now changes no other register. */
#define ICEFS_LONE_REGISTER BIT(2)

struct icefs_register {
	u32 offset;
	u32 value;
};

/* Added to an offset, which then has no value: a write there leaves the other registers as they are. */
#define ICEFS_HARMLESS BIT(0)

/*
 * As long as its packet. What follows the flags is of the same function and space as the read. Until
 * the next write or interrupt, and for a moment only, it may answer further reads.
 */
struct icefs_reply {
	u32 value;
	u32 flags;
	union {
		u8 config[ICEFS_CONFIG_BYTES];
		struct icefs_register registers[ICEFS_CONFIG_BYTES / sizeof(struct icefs_register)];
	};
};

#endif
