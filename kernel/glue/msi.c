// SPDX-License-Identifier: GPL-2.0
/* Message-signalled interrupts. A message's data is the number of the interrupt that it raises. */

#include <linux/irq.h>
#include <linux/irqdomain.h>
#include <linux/interrupt.h>
#include <linux/msi.h>
#include "glue.h"

static struct fwnode_handle *controller;
static struct irq_domain *vectors;

/* UML takes it for granted that its own interrupts exist. Ours are made as they are asked for. */
int __init arch_probe_nr_irqs(void)
{
	return UM_LAST_SIGNAL_IRQ;
}

/* How the PCI core finds the interrupt controller of a root bus. */
void *pci_root_bus_fwnode(struct pci_bus *bus)
{
	return controller;
}

void icefs_msi_deliver(u32 data)
{
	/* This fails for a vector that was freed while its message was under way, and may. */
	generic_handle_domain_irq(vectors, data);
}

static void compose_message(struct irq_data *vector, struct msi_msg *message)
{
	*message = (struct msi_msg){ .address_lo = ICEFS_MSI_ADDRESS, .data = vector->hwirq };
}

static struct irq_chip vector_chip = {
	.name = "icefs",
	.irq_compose_msi_msg = compose_message,
};

static int allocate_vectors(struct irq_domain *domain, unsigned int first, unsigned int count,
			    void *unused)
{
	for (unsigned int irq = first; irq < first + count; irq++) {
		irq_domain_set_info(domain, irq, irq, &vector_chip, NULL, handle_simple_irq, NULL,
				    "edge");
		/* We cannot send a message again, so the card must hold back one that is not wanted. */
		irq_set_status_flags(irq, IRQ_DISABLE_UNLAZY);
	}
	return 0;
}

static const struct irq_domain_ops vector_operations = {
	.alloc = allocate_vectors,
	.free = irq_domain_free_irqs_common,
};

static struct irq_chip function_chip = { .name = "PCI-MSIX" };

static struct msi_domain_info function_domain = {
	.chip = &function_chip,
	.flags = MSI_FLAG_PCI_MSIX | MSI_FLAG_USE_DEF_CHIP_OPS | MSI_FLAG_USE_DEF_DOM_OPS,
};

int __init icefs_msi_init(void)
{
	controller = irq_domain_alloc_named_fwnode("icefs");
	if (controller)
		vectors = irq_domain_create_tree(controller, &vector_operations, NULL);
	return vectors && pci_msi_create_irq_domain(controller, &function_domain, vectors) ?
		0 : -ENOMEM;
}
