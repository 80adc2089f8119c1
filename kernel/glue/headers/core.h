/* SPDX-License-Identifier: GPL-2.0 */
/* What most of the kernel includes. It is compiled once: see append/scripts/Makefile.build. */

#include "first.h"

/* For the messages of inline functions. names.h gives each file its own. */
#define KBUILD_MODNAME "kernel"

#include <linux/device.h>
#include <linux/fs.h>
#include <linux/highmem.h>
#include <linux/interrupt.h>
#include <linux/memcontrol.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/pagemap.h>
#include <linux/sched/signal.h>
#include <linux/security.h>
#include <linux/seq_file.h>
#include <linux/slab.h>
#include <linux/swap.h>
#include <linux/syscalls.h>
#include <linux/uaccess.h>
#include <linux/vmalloc.h>
