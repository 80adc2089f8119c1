/* SPDX-License-Identifier: GPL-2.0 */
/* What most of the networking code includes. */

#include "core.h"
#include <linux/etherdevice.h>
#include <linux/ethtool.h>
#include <linux/filter.h>
#include <linux/if_vlan.h>
#include <linux/netdevice.h>
#include <net/addrconf.h>
#include <net/genetlink.h>
#include <net/ip.h>
#include <net/ip6_fib.h>
#include <net/pkt_cls.h>
#include <net/sock.h>
#include <net/tcp.h>
