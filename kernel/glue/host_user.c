// SPDX-License-Identifier: GPL-2.0
/* The part of the glue that is built against the host's C library. */

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>
#include <init.h>
#include <os.h>
#include "host.h"

int icefs_access_fd = -1;
int icefs_interrupt_fd = -1;
static int memory_fd = -1;

static int __init take_descriptors(char *value, int *pass_on)
{
	*pass_on = 0;
	if (sscanf(value, "%d,%d,%d", &icefs_access_fd, &icefs_interrupt_fd, &memory_fd) != 3 ||
	    os_set_exec_close(icefs_access_fd) || os_set_exec_close(icefs_interrupt_fd) ||
	    os_set_exec_close(memory_fd)) {
		os_warn("icefs_fds=%s does not name three open descriptors\n", value);
		exit(1);
	}
	return 0;
}

__uml_setup("icefs_fds=", take_descriptors,
"icefs_fds=<accesses>,<interrupts>,<memory>\n"
"    The two sockets to the cards' server, and the file that becomes the guest's memory.\n\n");

void icefs_host_die(void)
{
	kill(-getpid(), SIGKILL);
	_exit(1);
}

/*
 * UML's own idle loop sleeps through a SIGIO that came just before it. Here the host holds the
 * signals back from the last look for work until the wait has begun.
 */
void icefs_host_idle(int (*has_work)(void))
{
	static const struct timespec longest_wait = { .tv_sec = 1 };
	sigset_t interrupts, before;

	sigemptyset(&interrupts);
	sigaddset(&interrupts, SIGIO);
	sigaddset(&interrupts, SIGALRM);
	sigprocmask(SIG_BLOCK, &interrupts, &before);
	if (!has_work()) {
		icefs_host_leave_core();
		/* A needless timer interrupt does no harm, and restarts the timer if its signal was lost. */
		if (ppoll(NULL, 0, &longest_wait, &before) == 0)
			raise(SIGALRM);
	}
	sigprocmask(SIG_SETMASK, &before, NULL);
}

/* The guest's memory is the server's file, so that the cards reach it and /dev/shm is not needed. */

int __real_create_mem_file(unsigned long long bytes);
int __wrap_create_mem_file(unsigned long long bytes);
void __real_check_tmpexec(void);
void __wrap_check_tmpexec(void);

int __wrap_create_mem_file(unsigned long long bytes)
{
	if (memory_fd < 0)
		return __real_create_mem_file(bytes);
	if (ftruncate(memory_fd, bytes)) {
		perror("cannot make the guest's memory");
		exit(1);
	}
	return memory_fd;
}

void __wrap_check_tmpexec(void)
{
	if (memory_fd < 0)
		__real_check_tmpexec();
}

/* The user is the guest's root, so hostfs shows the user's files as root's. */

int __real_statx(int folder, const char *path, int flags, unsigned int mask, struct statx *status);
int __wrap_statx(int folder, const char *path, int flags, unsigned int mask, struct statx *status);
int __real_chown(const char *path, uid_t user, gid_t group);
int __wrap_chown(const char *path, uid_t user, gid_t group);
int __real_fchown(int fd, uid_t user, gid_t group);
int __wrap_fchown(int fd, uid_t user, gid_t group);

static uid_t own_user;
static gid_t own_group;

static int __init note_owner(void)
{
	own_user = getuid();
	own_group = getgid();
	return 0;
}
__uml_postsetup(note_owner);

int __wrap_statx(int folder, const char *path, int flags, unsigned int mask, struct statx *status)
{
	if (__real_statx(folder, path, flags, mask, status))
		return -1;
	if (status->stx_uid == own_user)
		status->stx_uid = 0;
	if (status->stx_gid == own_group)
		status->stx_gid = 0;
	return 0;
}

int __wrap_chown(const char *path, uid_t user, gid_t group)
{
	return __real_chown(path, user ?: own_user, group ?: own_group);
}

int __wrap_fchown(int fd, uid_t user, gid_t group)
{
	return __real_fchown(fd, user ?: own_user, group ?: own_group);
}
