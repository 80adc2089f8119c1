// SPDX-License-Identifier: GPL-2.0
/*
 * The two sockets to the cards' server. An access runs with interrupts off from start to end, as
 * one instruction would, so a handler's access can never fall inside another.
 */

#include <linux/interrupt.h>
#include <irq_kern.h>
#include <os.h>
#include "glue.h"
#include "host.h"

/* How late the guest may see a steady register change by itself, with no write or interrupt. */
#define STEADY_LIFE_NS (250 * NSEC_PER_USEC)

static struct icefs_access batch[ICEFS_MAX_ACCESSES];
static int batch_length;
/* There are writes that no reply has covered yet. */
static bool unsettled;

/* The last reply, and what it answered. */
static struct icefs_reply reply;
static struct icefs_place replied_place;
/* Of the write that went just before, or 0. */
static u32 written_offset;
/* How much followed its flags. */
static int steady_bytes;
static long long steady_until_ns;

static struct {
	u32 written_offset;
	u32 offset;
	u32 value;
	bool known;
	/* The batch is left for the read that follows. */
	bool skipped;
} push;

static void send_batch(void)
{
	int sent;

	do
		sent = os_write_file(icefs_access_fd, batch, batch_length * sizeof(*batch));
	while (sent == -EINTR);
	if (sent < 0)
		icefs_host_die();
	batch_length = 0;
	push.skipped = false;
}

static u32 ask(struct icefs_access access)
{
	int length;

	written_offset = batch_length ? batch[batch_length - 1].place.offset : 0;
	batch[batch_length++] = access;
	send_batch();
	do
		length = os_read_file(icefs_access_fd, &reply, sizeof(reply));
	while (length == -EINTR);
	if (length < (int)offsetof(struct icefs_reply, config))
		icefs_host_die();

	unsettled = false;
	replied_place = access.place;
	steady_bytes = length - offsetof(struct icefs_reply, config);
	steady_until_ns = os_nsecs() + STEADY_LIFE_NS;
	if (reply.flags & ICEFS_ONLY_PUSHES)
		push = (typeof(push)){ written_offset, access.place.offset, reply.value, true };
	return reply.value;
}

static bool same_place(struct icefs_place a, struct icefs_place b)
{
	return !memcmp(&a, &b, sizeof(a));
}

static bool only_pushes(struct icefs_place place)
{
	struct icefs_place written = place;

	written.offset = push.written_offset;
	return push.known && place.offset == push.offset && batch_length &&
	       same_place(written, batch[batch_length - 1].place);
}

static bool is_steady(struct icefs_place place)
{
	place.offset = replied_place.offset;
	return steady_bytes && same_place(place, replied_place) && os_nsecs() < steady_until_ns;
}

static struct icefs_register *steady_register(u32 offset, int width)
{
	if (replied_place.space == ICEFS_CONFIG_SPACE || width != sizeof(u32))
		return NULL;
	for (int i = 0; i < steady_bytes / sizeof(*reply.registers); i++)
		if (reply.registers[i].offset == offset)
			return &reply.registers[i];
	return NULL;
}

static bool in_lone_register(u32 offset)
{
	return reply.flags & ICEFS_LONE_REGISTER && offset / sizeof(u32) == written_offset / sizeof(u32);
}

static bool read_again(struct icefs_place place, int width, u32 *value)
{
	struct icefs_register *known = steady_register(place.offset, width);

	if (!is_steady(place) || !IS_ALIGNED(place.offset, width) || in_lone_register(place.offset))
		return false;
	*value = known ? known->value : 0;
	if (place.space != ICEFS_CONFIG_SPACE || place.offset >= steady_bytes)
		return known;
	memcpy(value, reply.config + place.offset, width);
	return true;
}

u32 icefs_read(struct icefs_place place, int width)
{
	u32 value;

	guard(irqsave)();
	if (read_again(place, width, &value))
		return value;
	if (width == sizeof(u32) && only_pushes(place)) {
		push.skipped = true;
		return push.value;
	}
	return ask((struct icefs_access){ .operation = ICEFS_READ, .place = place, .width = width });
}

void icefs_flush(void)
{
	guard(irqsave)();
	if (batch_length)
		send_batch();
}

static void flush_later(struct tasklet_struct *tasklet)
{
	if (!push.skipped)
		icefs_flush();
}

static DECLARE_TASKLET(flusher, flush_later);

static bool is_harmless(struct icefs_place place, int width)
{
	return (in_lone_register(place.offset) || steady_register(place.offset | ICEFS_HARMLESS, width)) &&
	       is_steady(place);
}

void icefs_write(struct icefs_place place, int width, u32 value)
{
	guard(irqsave)();
	batch[batch_length++] = (struct icefs_access){
		.operation = ICEFS_WRITE, .place = place, .width = width, .value = value,
	};
	unsettled = true;
	push.skipped = false;
	if (!is_harmless(place, width))
		steady_bytes = 0;
	if (batch_length == ICEFS_MAX_ACCESSES)
		send_batch();
	else
		tasklet_schedule(&flusher);
}

bool icefs_settle(void)
{
	guard(irqsave)();
	if (!unsettled)
		return false;
	ask((struct icefs_access){ .operation = ICEFS_SYNC });
	return true;
}

bool icefs_is_instant(void)
{
	return reply.flags & ICEFS_INSTANT;
}

static irqreturn_t take_interrupts(int irq, void *unused)
{
	static u32 messages[ICEFS_MAX_INTERRUPTS];
	int length;

	while ((length = os_read_file(icefs_interrupt_fd, messages, sizeof(messages))) != -EAGAIN) {
		if (length <= 0 && length != -EINTR)
			icefs_host_die();
		steady_bytes = 0;
		for (int i = 0; i < length / (int)sizeof(*messages); i++)
			icefs_msi_deliver(messages[i]);
	}
	return IRQ_HANDLED;
}

int __init icefs_link_open(void)
{
	int irq = um_request_irq(UM_IRQ_ALLOC, icefs_interrupt_fd, IRQ_READ, take_interrupts, 0,
				 "icefs", NULL);

	if (irq < 0)
		return irq;
	guard(irqsave)();
	ask((struct icefs_access){ .operation = ICEFS_HELLO, .value = ICEFS_WIRE_VERSION });
	return 0;
}
