/* The least that a libfuse 3 server can do, with the caching and the open flags that icefs uses. */
#define FUSE_USE_VERSION 31
#include <errno.h>
#include <fuse3/fuse_lowlevel.h>
#include <string.h>

enum { PF = 2, FWLOG, MODULES, SIM, ENABLE, LINK, DATA, EVENT_FILE, INODES };
enum { EVENT = 4096, RING = 510 * EVENT };

static const char *const names[INODES] = {
	[PF] = "0000:18:00.0", [FWLOG] = "fwlog", [MODULES] = "modules", [SIM] = "sim",
	[ENABLE] = "enable", [LINK] = "link", [DATA] = "data", [EVENT_FILE] = "event",
};
static char ring[RING];

static struct stat attributes(fuse_ino_t ino)
{
	return (struct stat){ .st_ino = ino, .st_nlink = 1, .st_mode = ino < ENABLE ? S_IFDIR | 0755 : S_IFREG | 0600 };
}

static void on_lookup(fuse_req_t req, fuse_ino_t parent, const char *name)
{
	for (fuse_ino_t ino = PF; ino < INODES; ino++) {
		if (strcmp(name, names[ino]) != 0)
			continue;
		struct fuse_entry_param entry = { .ino = ino, .attr = attributes(ino), .attr_timeout = 10, .entry_timeout = 10 };
		fuse_reply_entry(req, &entry);
		return;
	}
	fuse_reply_err(req, ENOENT);
}

static void on_getattr(fuse_req_t req, fuse_ino_t ino, struct fuse_file_info *info)
{
	struct stat st = attributes(ino);
	fuse_reply_attr(req, &st, 10);
}

/* With no flush handler, the kernel stops sending flushes after the first. */
static void on_open(fuse_req_t req, fuse_ino_t ino, struct fuse_file_info *info)
{
	info->direct_io = info->nonseekable = 1;
	fuse_reply_open(req, info);
}

static void on_read(fuse_req_t req, fuse_ino_t ino, size_t size, off_t offset, struct fuse_file_info *info)
{
	size_t whole = (size - 1) / EVENT * EVENT, left = RING - offset;

	if (ino == DATA)
		fuse_reply_buf(req, ring + offset, whole < left ? whole : left);
	else
		fuse_reply_buf(req, "0\n", offset ? 0 : 2);
}

static void on_write(fuse_req_t req, fuse_ino_t ino, const char *data, size_t size, off_t offset, struct fuse_file_info *info)
{
	fuse_reply_write(req, size);
}

int main(int argc, char **argv)
{
	struct fuse_lowlevel_ops ops = { .lookup = on_lookup, .getattr = on_getattr, .open = on_open, .read = on_read, .write = on_write };
	struct fuse_args args = FUSE_ARGS_INIT(3, ((char *[]){ argv[0], "-o", "default_permissions" }));
	struct fuse_session *session = fuse_session_new(&args, &ops, sizeof(ops), NULL);

	memset(ring, 1, sizeof(ring));
	if (argc != 2 || !session || fuse_set_signal_handlers(session) || fuse_session_mount(session, argv[1]))
		return 1;
	fuse_session_loop(session);
	fuse_session_unmount(session);
	return 0;
}
