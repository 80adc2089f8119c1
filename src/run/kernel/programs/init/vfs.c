/* What udev does for VFs on a host: it loads their driver, and names their interfaces. */

#include "init.h"

#include <limits.h>
#include <linux/netlink.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#define KERNEL_EVENTS 1
#define VF_ALIAS "MODALIAS=pci:v00008086d00001889"
#define MAX_VFS 256

static int events = -1;

static void take_events(void *unused)
{
	char event[4096];
	bool wanted = false;

	for (ssize_t length; (length = recv(events, event, sizeof(event), 0)) > 0;)
		wanted |= strncmp(event, "add@", 4) == 0 &&
			  memmem(event, length, VF_ALIAS, strlen(VF_ALIAS));
	if (wanted && access("/sys/module/iavf", F_OK) != 0 && fork() == 0) {
		execl("/sbin/modprobe", "modprobe", "--quiet", "--use-blacklist", "iavf", NULL);
		_exit(1);
	}
}

void watch_vfs(void)
{
	struct sockaddr_nl address = { .nl_family = AF_NETLINK, .nl_groups = KERNEL_EVENTS };

	if (events < 0) {
		events = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK,
				NETLINK_KOBJECT_UEVENT);
		bind(events, (struct sockaddr *)&address, sizeof(address));
	}
	watch(events, POLLIN, take_events, NULL);
}

int vf_number(const char *interface)
{
	char path[PATH_MAX], own[PATH_MAX] = "";

	snprintf(path, sizeof(path), "/sys/class/net/%s/device", interface);
	if (readlink(path, own, sizeof(own) - 1) < 0)
		return -1;
	for (int number = 0; number < MAX_VFS; number++) {
		char other[PATH_MAX] = "";

		snprintf(path, sizeof(path), "/sys/class/net/%s/device/physfn/virtfn%d", interface, number);
		if (readlink(path, other, sizeof(other) - 1) < 0)
			break;
		if (strcmp(basename(own), basename(other)) == 0)
			return number;
	}
	return -1;
}
