/* SPDX-License-Identifier: GPL-2.0 */
#ifndef ICEFS_GLUE_H
#define ICEFS_GLUE_H

#include <linux/pci.h>
#include "wire.h"

/* link.c */
int icefs_link_open(void);
u32 icefs_read(struct icefs_place place, int width);
/* Posted: it reaches the card before the next read, and soon in any case. */
void icefs_write(struct icefs_place place, int width, u32 value);
/* Sends the posted writes on their way. */
void icefs_flush(void);
/* Waits until the cards have acted on every write. Returns whether there was any. */
bool icefs_settle(void);
bool icefs_is_instant(void);

/* msi.c */
int icefs_msi_init(void);
void icefs_msi_deliver(u32 data);

/* pci.c */
struct icefs_place icefs_place_of(struct pci_bus *bus, unsigned int devfn, u8 space, u32 offset);

#endif
