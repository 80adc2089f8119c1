// SPDX-License-Identifier: GPL-2.0
/* The host bridges. Whatever is behind them, root ports included, is the server's. */

#include <linux/moduleparam.h>
#include <linux/sizes.h>
#include "glue.h"
#include "host.h"

#undef MODULE_PARAM_PREFIX
#define MODULE_PARAM_PREFIX "icefs."

/* A root is the whole of one PCI domain. */
static unsigned int domains[ICEFS_MAX_ROOTS];
static int root_count;
module_param_array(domains, uint, &root_count, 0);

#define BUSES 256

/* Each root has a share of both. Nothing is mapped there, so they cost nothing. */
#define LOW_WINDOWS 0x90000000ULL
#define LOW_WINDOW_BYTES SZ_16M
#define HIGH_WINDOWS 0x380000000000ULL
#define HIGH_WINDOW_BYTES SZ_64G

struct root {
	struct resource buses;
	struct resource low_window;
	struct resource high_window;
	int index;
};

struct icefs_place icefs_place_of(struct pci_bus *bus, unsigned int devfn, u8 space, u32 offset)
{
	struct root *root = bus->sysdata;

	return (struct icefs_place){
		.root = root->index,
		.routing_id = PCI_DEVID(bus->number, devfn),
		.space = space,
		.offset = offset,
	};
}

static int read_config(struct pci_bus *bus, unsigned int devfn, int offset, int width, u32 *value)
{
	*value = icefs_read(icefs_place_of(bus, devfn, ICEFS_CONFIG_SPACE, offset), width);
	return PCIBIOS_SUCCESSFUL;
}

static int write_config(struct pci_bus *bus, unsigned int devfn, int offset, int width, u32 value)
{
	icefs_write(icefs_place_of(bus, devfn, ICEFS_CONFIG_SPACE, offset), width, value);
	return PCIBIOS_SUCCESSFUL;
}

static struct pci_ops config_operations = { .read = read_config, .write = write_config };

/*
 * The root ports come with their buses, so none is to be set aside for VFs. Linux would warn of
 * each card whose next bus has another card. It still refuses the VFs that would lie there.
 */
int __wrap_pci_iov_bus_range(struct pci_bus *bus);

int __wrap_pci_iov_bus_range(struct pci_bus *bus)
{
	return 0;
}

static int __init add_window(struct pci_host_bridge *bridge, struct resource *window)
{
	pci_add_resource(&bridge->windows, window);
	return request_resource(&iomem_resource, window);
}

static int __init add_root(int index)
{
	struct pci_host_bridge *bridge = pci_alloc_host_bridge(sizeof(struct root));
	struct root *root;

	if (!bridge)
		return -ENOMEM;
	root = pci_host_bridge_priv(bridge);
	root->index = index;
	root->buses = DEFINE_RES_NAMED(0, BUSES, "PCI busn", IORESOURCE_BUS);
	root->low_window = DEFINE_RES_MEM_NAMED(LOW_WINDOWS + index * LOW_WINDOW_BYTES,
						LOW_WINDOW_BYTES, "PCI Bus");
	root->high_window = DEFINE_RES_MEM_NAMED(HIGH_WINDOWS + index * HIGH_WINDOW_BYTES,
						 HIGH_WINDOW_BYTES, "PCI Bus");
	root->high_window.flags |= IORESOURCE_MEM_64 | IORESOURCE_PREFETCH;

	bridge->sysdata = root;
	bridge->ops = &config_operations;
	bridge->domain_nr = domains[index];
	pci_add_resource(&bridge->windows, &root->buses);
	return add_window(bridge, &root->low_window) ?: add_window(bridge, &root->high_window) ?:
		pci_host_probe(bridge);
}

static int __init icefs_pci_init(void)
{
	int error;

	if (icefs_access_fd < 0)
		return 0;
	/* A card's address need not have device 0, though below a real root port it would. */
	pci_add_flags(PCI_SCAN_ALL_PCIE_DEVS);
	error = icefs_msi_init() ?: icefs_link_open();
	for (int index = 0; !error && index < root_count; index++)
		error = add_root(index);
	if (error)
		panic("icefs: cannot set up PCI: %pe", ERR_PTR(error));
	return 0;
}
device_initcall(icefs_pci_init);
