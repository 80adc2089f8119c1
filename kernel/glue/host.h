/* SPDX-License-Identifier: GPL-2.0 */
/* What the glue needs of the host. This header serves both the kernel's side and the C library's. */
#ifndef ICEFS_HOST_H
#define ICEFS_HOST_H

/* From the command line; -1 in a kernel that was started without cards. */
extern int icefs_access_fd;
extern int icefs_interrupt_fd;

/* Ends the kernel and every process of the guest, at once. */
void icefs_host_die(void) __attribute__((noreturn));

/* Lets the host's scheduler choose the kernel's core again: see ptrace_user.c. */
void icefs_host_leave_core(void);

/* Waits for an interrupt, unless there is work. None that comes in between is missed. */
void icefs_host_idle(int (*has_work)(void));

#endif
