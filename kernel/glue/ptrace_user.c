// SPDX-License-Identifier: GPL-2.0
/* Each system call and page fault of a guest's process goes through the host's ptrace, and back. */

#include <elf.h>
#include <fcntl.h>
#include <sched.h>
#include <stdbool.h>
#include <stdio.h>
#include <string.h>
#include <sys/ptrace.h>
#include <sys/syscall.h>
#include <sys/sysinfo.h>
#include <sys/uio.h>
#include <unistd.h>
#include <os.h>
#include "host.h"

/* After this the host's scheduler gets a turn, and can part guests that have come to share a core. */
#define STAY_NS 8000000

static struct {
	cpu_set_t allowed;
	cpu_set_t chosen;
	bool is_bound;
	/* When to choose again. */
	long long until_ns;
	/* The process whose cores were last set. */
	pid_t follower;
} core;

/* The floating-point and vector registers that a process is known to have. */
static struct {
	pid_t pid;
	size_t length;
	char bytes[16384];
} vectors;

/* The C library's name for this call is taken by the kernel's own function. */
static void set_cores(pid_t pid, const cpu_set_t *cores)
{
	syscall(SYS_sched_setaffinity, pid, sizeof(*cores), cores);
}

/* Then no core is idle, and to be bound to one would only mean waiting for it. */
static bool is_host_crowded(void)
{
	static int cores;
	char text[64] = "";
	int fd = open("/proc/loadavg", O_RDONLY | O_CLOEXEC), running = 0;

	if (fd >= 0 && read(fd, text, sizeof(text) - 1) > 0)
		sscanf(text, "%*s %*s %*s %d", &running);
	if (fd >= 0)
		close(fd);
	cores = cores ?: get_nprocs();
	return running > cores;
}

static bool bind_kernel(void)
{
	if (is_host_crowded() ||
	    syscall(SYS_sched_getaffinity, 0, sizeof(core.allowed), &core.allowed) < 0)
		return false;
	CPU_ZERO(&core.chosen);
	CPU_SET(sched_getcpu(), &core.chosen);
	set_cores(0, &core.chosen);
	return true;
}

void icefs_host_leave_core(void)
{
	if (!core.is_bound)
		return;
	set_cores(0, &core.allowed);
	core.is_bound = false;
	core.until_ns = core.follower = 0;
}

/*
 * The kernel and its process take turns. Left alone, the host wakes each on a core of its own, which
 * takes about twice as long as a switch on one core.
 */
static void share_core(pid_t pid)
{
	long long now_ns = os_nsecs();

	if (now_ns > core.until_ns && core.is_bound) {
		icefs_host_leave_core();
	} else if (now_ns > core.until_ns) {
		core.is_bound = bind_kernel();
		core.until_ns = now_ns + STAY_NS;
		core.follower = 0;
	}
	/* It may still be bound from an earlier turn. Before the first, `allowed` is empty and refused. */
	if (pid != core.follower)
		set_cores(pid, core.is_bound ? &core.chosen : &core.allowed);
	core.follower = pid;
}

static void note_vectors(pid_t pid, const struct iovec *registers)
{
	if (registers->iov_len > sizeof(vectors.bytes))
		return;
	vectors.pid = pid;
	vectors.length = registers->iov_len;
	memcpy(vectors.bytes, registers->iov_base, vectors.length);
}

/* UML sets them after every stop, though few stops change them. */
static bool has_vectors(pid_t pid, const struct iovec *registers)
{
	return pid == vectors.pid && registers->iov_len >= vectors.length &&
	       !memcmp(vectors.bytes, registers->iov_base, vectors.length);
}

long __real_ptrace(int request, pid_t pid, void *address, long data);
long __wrap_ptrace(int request, pid_t pid, void *address, long data);

long __wrap_ptrace(int request, pid_t pid, void *address, long data)
{
	bool of_vectors = (long)address == NT_X86_XSTATE;
	long result;

	if (request == PTRACE_SETREGSET && of_vectors && has_vectors(pid, (void *)data))
		return 0;
	if (request != PTRACE_SETREGS)
		vectors.pid = 0;
	/* Were the kernel killed, its processes would run on, and make their system calls on the host. */
	if (request == PTRACE_SETOPTIONS)
		data |= PTRACE_O_EXITKILL;
	if (request == PTRACE_SYSEMU || request == PTRACE_CONT)
		share_core(pid);
	result = __real_ptrace(request, pid, address, data);
	if (request == PTRACE_GETREGSET && of_vectors && result == 0)
		note_vectors(pid, (void *)data);
	return result;
}
