/* SPDX-License-Identifier: GPL-2.0 */
/* What most of the networking code includes. */

#include "core.h"
#include <linux/etherdevice.h>
#include <linux/netdevice.h>
#include <net/sock.h>
#include <net/ip.h>
