// SPDX-License-Identifier: GPL-2.0
/*
 * Two more places for a firmware file that /lib/firmware lacks, as under a plain "icefs run": the
 * built-in DDP packages, and the caller's working folder.
 */

#include <linux/kernel_read_file.h>
#include <linux/sched.h>
#include <linux/slab.h>
#include <linux/string.h>
#include <generated/utsrelease.h>
#include <os.h>

#define FOLDER "/lib/firmware/"
#define STAND_INS "/run/icefs/firmware/"

typeof(kernel_read_file_from_path_initns) __real_kernel_read_file_from_path_initns;
typeof(kernel_read_file_from_path_initns) __wrap_kernel_read_file_from_path_initns;

ssize_t __wrap_kernel_read_file_from_path_initns(const char *path, loff_t offset, void **buffer,
						 size_t room, size_t *file_size,
						 enum kernel_read_file_id id)
{
	ssize_t result = __real_kernel_read_file_from_path_initns(path, offset, buffer, room,
								  file_size, id);
	const char *name = path + strlen(FOLDER);
	char *stand_in;

	/* Only once the loader has come to the last of its folders. */
	if (result != -ENOENT || id != READING_FIRMWARE || !strstarts(path, FOLDER) ||
	    strstarts(name, "updates/") || strstarts(name, UTS_RELEASE "/"))
		return result;
	if (strstarts(name, "intel/ice/ddp/")) {
		stand_in = kasprintf(GFP_KERNEL, STAND_INS "%s", name);
		if (stand_in)
			result = __real_kernel_read_file_from_path_initns(stand_in, offset, buffer,
									  room, file_size, id);
		kfree(stand_in);
	} else if (name[0] != '/' && !(current->flags & PF_KTHREAD)) {
		result = kernel_read_file_from_path(name, offset, buffer, room, file_size, id);
		/* For the server, which tells the user. The kernel's log does not get it. */
		if (result >= 0)
			os_warn("icefs: in the working folder: %s\n", name);
	}
	return result;
}
