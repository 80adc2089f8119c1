// SPDX-License-Identifier: GPL-2.0
/* The driver's version that a card was given, for ethtool to show in place of the kernel's release. */

#include <linux/ethtool.h>
#include <linux/kernel_read_file.h>
#include <linux/netdevice.h>
#include <linux/pci.h>
#include <linux/vmalloc.h>

/* As in boot.ts: a file for each card, named after its address without the function. */
#define VERSIONS "/run/icefs/versions/"

struct versioned_ops {
	struct ethtool_ops ops;
	const struct ethtool_ops *own;
	char version[ETHTOOL_FWVERS_LEN];
};

static void get_drvinfo(struct net_device *interface, struct ethtool_drvinfo *info)
{
	const struct versioned_ops *versioned =
		container_of_const(interface->ethtool_ops, struct versioned_ops, ops);

	versioned->own->get_drvinfo(interface, info);
	strscpy(info->version, versioned->version, sizeof(info->version));
}

static int on_interface(struct notifier_block *block, unsigned long event, void *info)
{
	struct net_device *interface = netdev_notifier_info_to_dev(info);
	const struct ethtool_ops *own = interface->ethtool_ops;
	struct device *parent = interface->dev.parent;
	struct versioned_ops *versioned;
	void *text = NULL;
	char path[64];
	ssize_t length;

	if (event != NETDEV_POST_INIT || !parent || !dev_is_pci(parent) || !own->get_drvinfo ||
	    own->get_drvinfo == get_drvinfo)
		return NOTIFY_DONE;
	snprintf(path, sizeof(path), VERSIONS "%.*s", (int)strcspn(dev_name(parent), "."),
		 dev_name(parent));
	length = kernel_read_file_from_path_initns(path, 0, &text, PAGE_SIZE, NULL, READING_UNKNOWN);
	if (length <= 0)
		return NOTIFY_DONE;
	/* Freed when the driver lets go of the function, which is after the interface has gone. */
	versioned = devm_kzalloc(parent, sizeof(*versioned), GFP_KERNEL);
	if (versioned) {
		versioned->own = own;
		versioned->ops = *own;
		versioned->ops.get_drvinfo = get_drvinfo;
		memcpy(versioned->version, text, min_t(size_t, length, sizeof(versioned->version) - 1));
		interface->ethtool_ops = &versioned->ops;
	}
	vfree(text);
	return NOTIFY_DONE;
}

static struct notifier_block version_notifier = { .notifier_call = on_interface };

static int __init icefs_version_init(void)
{
	return register_netdevice_notifier(&version_notifier);
}
device_initcall(icefs_version_init);
