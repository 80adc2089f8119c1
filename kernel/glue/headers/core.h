/* SPDX-License-Identifier: GPL-2.0 */
/* What most of the kernel includes. It is compiled once: see append/scripts/Makefile.build. */

#include <linux/compiler-version.h>
#include <linux/kconfig.h>
#include <linux/compiler_types.h>

/* For the messages of inline functions. names.h gives each file its own. */
#define KBUILD_MODNAME "kernel"

#include <linux/fs.h>
#include <linux/mm.h>
#include <linux/module.h>
#include <linux/sched/signal.h>
#include <linux/slab.h>
#include <linux/uaccess.h>
