// SPDX-License-Identifier: GPL-2.0
/*
 * Access to BARs. The pointer that ioremap() returns is never followed: its bits are the place
 * that it stands for. So a mapping has no state, and there can be any number, of any size.
 */

#include <linux/bitfield.h>
#include <linux/io.h>
#include "glue.h"

#define POINTER_TAG GENMASK_ULL(63, 60)
#define POINTER_SPACE GENMASK_ULL(59, 56)
#define POINTER_ROOT GENMASK_ULL(55, 48)
#define POINTER_ROUTING_ID GENMASK_ULL(47, 32)
#define POINTER_OFFSET GENMASK_ULL(31, 0)
/* No address of the processor begins so: a driver that follows the pointer faults. */
#define TAG 0xd

static void __iomem *pointer_to(struct icefs_place place)
{
	return (void __iomem *)(FIELD_PREP(POINTER_TAG, TAG) |
				FIELD_PREP(POINTER_SPACE, place.space) |
				FIELD_PREP(POINTER_ROOT, place.root) |
				FIELD_PREP(POINTER_ROUTING_ID, place.routing_id) |
				FIELD_PREP(POINTER_OFFSET, place.offset));
}

static struct icefs_place place_at(const volatile void __iomem *pointer)
{
	u64 bits = (u64)pointer;

	/* A real machine would fault here too. */
	BUG_ON(FIELD_GET(POINTER_TAG, bits) != TAG);
	return (struct icefs_place){
		.space = FIELD_GET(POINTER_SPACE, bits),
		.root = FIELD_GET(POINTER_ROOT, bits),
		.routing_id = FIELD_GET(POINTER_ROUTING_ID, bits),
		.offset = FIELD_GET(POINTER_OFFSET, bits),
	};
}

void __iomem *ioremap(phys_addr_t address, size_t size)
{
	struct resource wanted = DEFINE_RES_MEM(address, size);
	struct pci_dev *function = NULL;

	for_each_pci_dev(function) {
		for (int bar = 0; bar < PCI_STD_NUM_BARS; bar++) {
			struct resource *range = pci_resource_n(function, bar);
			struct icefs_place place;

			if (!resource_contains(range, &wanted))
				continue;
			place = icefs_place_of(function->bus, function->devfn, bar,
					       address - range->start);
			pci_dev_put(function);
			return pointer_to(place);
		}
	}
	return NULL;
}
EXPORT_SYMBOL(ioremap);

void iounmap(volatile void __iomem *pointer)
{
}
EXPORT_SYMBOL(iounmap);

#define DEFINE_ACCESSORS(suffix, type)						\
	type __raw_read##suffix(const volatile void __iomem *pointer)		\
	{									\
		return icefs_read(place_at(pointer), sizeof(type));		\
	}									\
	EXPORT_SYMBOL(__raw_read##suffix);					\
	void __raw_write##suffix(type value, volatile void __iomem *pointer)	\
	{									\
		icefs_write(place_at(pointer), sizeof(type), value);		\
	}									\
	EXPORT_SYMBOL(__raw_write##suffix)

DEFINE_ACCESSORS(b, u8);
DEFINE_ACCESSORS(w, u16);
DEFINE_ACCESSORS(l, u32);

/* The card's registers have 32 bits. It sees a wider access as two, the low half first. */

u64 __raw_readq(const volatile void __iomem *pointer)
{
	u64 low = __raw_readl(pointer);

	return low | (u64)__raw_readl(pointer + sizeof(u32)) << 32;
}
EXPORT_SYMBOL(__raw_readq);

void __raw_writeq(u64 value, volatile void __iomem *pointer)
{
	__raw_writel(lower_32_bits(value), pointer);
	__raw_writel(upper_32_bits(value), pointer + sizeof(u32));
}
EXPORT_SYMBOL(__raw_writeq);

void memset_io(volatile void __iomem *to, int value, size_t size)
{
	for (size_t i = 0; i < size; i++)
		__raw_writeb(value, to + i);
}
EXPORT_SYMBOL(memset_io);

void memcpy_fromio(void *to, const volatile void __iomem *from, size_t size)
{
	for (size_t i = 0; i < size; i++)
		((u8 *)to)[i] = __raw_readb(from + i);
}
EXPORT_SYMBOL(memcpy_fromio);

void memcpy_toio(volatile void __iomem *to, const void *from, size_t size)
{
	for (size_t i = 0; i < size; i++)
		__raw_writeb(((const u8 *)from)[i], to + i);
}
EXPORT_SYMBOL(memcpy_toio);
