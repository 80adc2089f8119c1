/* $ICEFS_CARDS: a FUSE mount whose messages go to the server and back on a line of their own. */

#include "init.h"

#include <fcntl.h>
#include <linux/fuse.h>
#include <stdio.h>
#include <sys/mount.h>
#include <unistd.h>

/* Small replies, since the server's socket has to hold those of all readers at once. */
#define OPTIONS "rootmode=40000,user_id=0,group_id=0,default_permissions,allow_other,max_read=16384"

static int fuse = -1, server = -1;
/* The kernel wants room for the largest write that the server would take, which is 1 MiB. */
static uint64_t message[(1024 + 8) * 1024 / sizeof(uint64_t)];

/* cards PATH */
int mount_cards(const struct order *order)
{
	char options[256];

	server = open("/dev/icefs1", O_RDWR | O_CLOEXEC);
	fuse = open("/dev/fuse", O_RDWR | O_CLOEXEC | O_NONBLOCK);
	if (server < 0 || fuse < 0 || make_folders(order->words[0]) < 0)
		return -1;
	snprintf(options, sizeof(options), "fd=%d," OPTIONS, fuse);
	return mount("icefs", order->words[0], "fuse.icefs", MS_NOSUID | MS_NODEV, options);
}

static void pass_request(void *unused)
{
	struct fuse_in_header *header = (void *)message;
	ssize_t length = read(fuse, message, sizeof(message));

	if (length <= 0) {
		struct pollfd state = { fuse, POLLIN, 0 };

		if (poll(&state, 1, 0) > 0 && state.revents & POLLERR)
			fuse = -1;
		return;
	}
	/* The server cannot see the caller's signals, and none of its files waits for long. */
	if (header->opcode == FUSE_INTERRUPT)
		return;
	/* Without this a write is cut into parts that fit the line. */
	if (header->opcode == FUSE_INIT)
		((struct fuse_init_in *)(header + 1))->flags &= ~FUSE_MAX_PAGES;
	if (write(server, message, length) < 0)
		perror("init: cannot pass on a request for a card's file");
}

static void pass_replies(void *unused)
{
	/* The kernel refuses a reply that nobody waits for any more, which is no harm. */
	for (ssize_t length; (length = read(server, message, sizeof(message))) > 0;)
		if (write(fuse, message, length) < 0)
			continue;
}

void watch_cards(void)
{
	if (fuse < 0)
		return;
	watch(server, POLLIN, pass_replies, NULL);
	watch(fuse, POLLIN, pass_request, NULL);
}
