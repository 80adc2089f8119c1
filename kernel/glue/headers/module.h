/* SPDX-License-Identifier: GPL-2.0 */
/* What most files of one module include. */

#include "first.h"

#define KBUILD_MODNAME ICEFS_MODULE

#include <linux/module.h>
#include ICEFS_MAIN_HEADER
