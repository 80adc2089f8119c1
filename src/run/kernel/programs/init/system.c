/* Orders that are a system call or two. */

#include "init.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/netlink.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static ssize_t close_after(int fd, ssize_t result)
{
	int error = errno;

	close(fd);
	errno = error;
	return result;
}

int make_folders(const char *path)
{
	char parent[PATH_MAX];

	if (mkdir(path, 0755) == 0 || errno == EEXIST)
		return 0;
	snprintf(parent, sizeof(parent), "%s", path);
	char *slash = strrchr(parent, '/');
	if (errno != ENOENT || !slash || slash == parent)
		return -1;
	*slash = 0;
	return make_folders(parent) < 0 ? -1 : mkdir(path, 0755);
}

/* folder PATH */
int make_folder(const struct order *order)
{
	return make_folders(order->words[0]);
}

/* link TARGET PATH */
int make_link(const struct order *order)
{
	return symlink(order->words[0], order->words[1]);
}

/* mount SOURCE PATH TYPE FLAGS OPTIONS */
int mount_on(const struct order *order)
{
	const char *const *word = order->words;

	if (make_folders(word[1]) < 0)
		return -1;
	return mount(word[0], word[1], word[2], atol(word[3]), word[4][0] ? word[4] : NULL);
}

/* root PATH: the kernel's own threads follow, and so find firmware and modprobe there. */
int change_root(const struct order *order)
{
	if (chdir(order->words[0]) < 0 || syscall(SYS_pivot_root, ".", ".") < 0)
		return -1;
	return umount2(".", MNT_DETACH) < 0 ? -1 : chdir("/");
}

/* write PATH, with the data */
int write_file(const struct order *order)
{
	int fd = open(order->words[0], O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0644);

	return fd < 0 ? -1 : close_after(fd, write(fd, order->data, order->length));
}

/* find PATH */
int find_file(const struct order *order)
{
	return access(order->words[0], F_OK);
}

/* module PATH */
int load_module(const struct order *order)
{
	int fd = open(order->words[0], O_RDONLY | O_CLOEXEC);

	return fd < 0 ? -1 : close_after(fd, syscall(SYS_finit_module, fd, "", 0));
}

/* Returns the length of the first reply. One that holds an error is a failure. */
ssize_t exchange_netlink(int protocol, const void *request, size_t length, void *reply, size_t room)
{
	int fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC, protocol);
	struct nlmsghdr *header = reply;

	if (fd < 0)
		return -1;
	ssize_t got = close_after(fd, send(fd, request, length, 0) < 0 ? -1 : recv(fd, reply, room, 0));
	if (got < 0 || header->nlmsg_type != NLMSG_ERROR)
		return got;
	errno = -((struct nlmsgerr *)NLMSG_DATA(header))->error;
	return errno != 0 ? -1 : got;
}

/* netlink PROTOCOL, with a request: answers with the reply. */
int ask_netlink(const struct order *order)
{
	uint32_t reply[2048];
	ssize_t length = exchange_netlink(atoi(order->words[0]), order->data, order->length, reply,
					  sizeof(reply));

	if (length > 0)
		answer(reply, length);
	return length;
}
