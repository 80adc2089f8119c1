/* What udev and a network manager do on a host. The kernel runs this for each new interface. */

#include "init.h"

#include <fcntl.h>
#include <fnmatch.h>
#include <glob.h>
#include <limits.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

/* Holds a file for each PCI address, with the name and perhaps a second one. */
#define NAMES "/run/icefs/names"
#define MAX_NAME_BYTES 128
#define CHECK_US 10000
#define MAX_CHECKS 3000

struct link_request {
	struct nlmsghdr header;
	struct ifinfomsg link;
	char attributes[2 * MAX_NAME_BYTES];
};

static struct link_request request_for(int type, int index)
{
	return (struct link_request){
		.header = { NLMSG_LENGTH(sizeof(struct ifinfomsg)), type, NLM_F_REQUEST | NLM_F_ACK },
		.link = { .ifi_index = index },
	};
}

static struct rtattr *add_attribute(struct link_request *request, int type, const char *text)
{
	struct rtattr *attribute = (void *)((char *)request + request->header.nlmsg_len);
	size_t length = text ? strlen(text) + 1 : 0;

	attribute->rta_type = type;
	attribute->rta_len = RTA_LENGTH(length);
	if (text)
		memcpy(RTA_DATA(attribute), text, length);
	request->header.nlmsg_len += RTA_SPACE(length);
	return attribute;
}

static int submit(const struct link_request *request)
{
	uint32_t reply[2048];

	return exchange_netlink(NETLINK_ROUTE, request, request->header.nlmsg_len, reply,
				sizeof(reply)) < 0 ? -1 : 0;
}

/* Asking makes the kernel bring `operstate` up to date now, and not within a second. */
static int update_state(int index)
{
	struct link_request question = request_for(RTM_GETLINK, index);

	return submit(&question);
}

static int set_up(int index)
{
	struct link_request up = request_for(RTM_SETLINK, index);

	up.link.ifi_flags = up.link.ifi_change = IFF_UP;
	return submit(&up) < 0 ? -1 : update_state(index);
}

/* up NAME */
int raise_interface(const struct order *order)
{
	return set_up(if_nametoindex(order->words[0]));
}

/* While a worker runs something, its name ends in a plus and the name of that queue. */
static bool is_driver_at_work(void)
{
	bool found = false;
	glob_t files;

	if (glob("/proc/[0-9]*/comm", GLOB_NOSORT, NULL, &files) != 0)
		return false;
	for (size_t i = 0; i < files.gl_pathc && !found; i++) {
		char name[64] = "";
		int fd = open(files.gl_pathv[i], O_RDONLY);

		found = read(fd, name, sizeof(name) - 1) > 0 && fnmatch("kworker/*+ice\n", name, 0) == 0;
		close(fd);
	}
	globfree(&files);
	return found;
}

/*
 * settle MICROSECONDS: leaves the processor to the driver for so long, and until its service task
 * has ended. Then it has every `operstate` updated.
 */
int let_settle(const struct order *order)
{
	usleep(atoi(order->words[0]));
	for (int checks = 0; checks < MAX_CHECKS && is_driver_at_work(); checks++)
		usleep(CHECK_US);

	struct if_nameindex *all = if_nameindex();

	for (struct if_nameindex *each = all; each && each->if_index; each++)
		update_state(each->if_index);
	if (all)
		if_freenameindex(all);
	return 0;
}

/* Returns how many names the interface is to have. */
static int look_up(const char *present, bool is_vf, char *name, char *second)
{
	char path[2 * PATH_MAX], device[PATH_MAX] = "", port[32] = "";

	snprintf(path, sizeof(path), "/sys/class/net/%s/phys_port_name", present);
	int fd = open(path, O_RDONLY);
	/* A VF's representor has the PF as its device. */
	if (fd >= 0 && read(fd, port, sizeof(port) - 1) > 0 && strncmp(port, "pf", 2) == 0)
		return 0;
	snprintf(path, sizeof(path), "/sys/class/net/%s/device%s", present, is_vf ? "/physfn" : "");
	if (readlink(path, device, sizeof(device) - 1) < 0)
		return 0;
	snprintf(path, sizeof(path), NAMES "/%s", basename(device));
	FILE *names = fopen(path, "r");
	return names ? fscanf(names, "%127s %127s", name, second) : 0;
}

int name_interface(const char *present)
{
	char name[MAX_NAME_BYTES], second[MAX_NAME_BYTES];
	int index = if_nametoindex(present), vf = vf_number(present);
	int count = look_up(present, vf >= 0, name, second);

	if (index == 0 || count < 1)
		return -1;
	if (vf >= 0)
		snprintf(name + strlen(name), sizeof(name) - strlen(name), "v%d", vf);
	struct link_request rename = request_for(RTM_SETLINK, index);
	add_attribute(&rename, IFLA_IFNAME, name);
	submit(&rename);
	/* A new VF stays down, as on a host. */
	if (vf >= 0)
		return 0;
	if (count == 2) {
		struct link_request addition = request_for(RTM_NEWLINKPROP, index);
		struct rtattr *list = add_attribute(&addition, IFLA_PROP_LIST | NLA_F_NESTED, NULL);

		list->rta_len += RTA_ALIGN(add_attribute(&addition, IFLA_ALT_IFNAME, second)->rta_len);
		submit(&addition);
	}
	return set_up(index);
}
