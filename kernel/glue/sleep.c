// SPDX-License-Identifier: GPL-2.0
/*
 * The sleeps and delays with which drivers wait for hardware. Cards with instant timing are never
 * waited for: once the guest has nothing else to do, the sleep that is due first ends, so sleepers
 * keep their order. Only these calls are affected. The clocks, timers and the sleeps of programs
 * follow the host's time, as the cards' PTP clocks do.
 */

#include <linux/delay.h>
#include <linux/hrtimer.h>
#include <linux/kallsyms.h>
#include <linux/kernel_stat.h>
#include <linux/sched/clock.h>
#include <linux/sched/signal.h>
#include <linux/timekeeping.h>
#include <os.h>
#include "glue.h"
#include "host.h"

/* With instant timing, even in a guest that is never idle. */
#define LONGEST_SLEEP_NS (100 * NSEC_PER_MSEC)
/* A sleep may last longer than asked, and so a poll that is in vain times out in fewer rounds. */
#define SHORTEST_SKIP_NS NSEC_PER_MSEC
/* A shorter delay comes before a read, which waits for the card anyway. */
#define SETTLING_DELAY_NS (9 * NSEC_PER_USEC)
/* From here on a delay gives up the processor, to other functions and to other guests. */
#define SLEEPING_DELAY_NS (500 * NSEC_PER_USEC)
/* What is left of a wait for firmware's event, once the guest has been idle in vain. */
#define EVENT_WAIT_TICKS (HZ / 2)
#define EVENT_STEP_TICKS 2L
/* A worker is not asked to give way sooner. */
#define WORKER_TURN_NS (5 * NSEC_PER_MSEC)

struct sleeper {
	struct list_head link;
	struct task_struct *task;
	ktime_t due;
};

static LIST_HEAD(sleepers);
static u64 skipped_ns;
static long long head_start_ns;
static unsigned int idle_count;

ktime_t __wrap_ktime_get(void);
void __wrap_msleep(unsigned int ms);
unsigned long __wrap_msleep_interruptible(unsigned int ms);
void __wrap_usleep_range_state(unsigned long min_us, unsigned long max_us, unsigned int state);
void __wrap_os_idle_sleep(void);
long __wrap_schedule_timeout(long ticks);
long long __real_os_nsecs(void);
long long __wrap_os_nsecs(void);
int __real___cond_resched(void);
int __wrap___cond_resched(void);

/* The time that drivers believe in. */
ktime_t __wrap_ktime_get(void)
{
	return ktime_get() + skipped_ns;
}
EXPORT_SYMBOL(__wrap_ktime_get);

/* Returns the time that was left if a signal ended it. */
static u64 sleep_ns(u64 ns, u64 slack_ns, unsigned int state)
{
	struct sleeper self = { .task = current, .due = __wrap_ktime_get() + ns };
	ktime_t end = ktime_get() + (icefs_is_instant() ? min_t(u64, ns, LONGEST_SLEEP_NS) : ns);
	bool interrupted;

	scoped_guard(irqsave)
		list_add_tail(&self.link, &sleepers);
	do {
		set_current_state(state);
		interrupted = signal_pending_state(state, current);
	} while (!interrupted && !list_empty(&self.link) &&
		 schedule_hrtimeout_range(&end, slack_ns, HRTIMER_MODE_ABS));
	__set_current_state(TASK_RUNNING);
	scoped_guard(irqsave)
		list_del(&self.link);
	/* Hardware would long since have acted on the writes that came before. */
	icefs_settle();
	return interrupted ? max(self.due - __wrap_ktime_get(), 0) : 0;
}

static void skip_first_sleep(void)
{
	struct sleeper *first = list_first_entry(&sleepers, struct sleeper, link), *other;

	list_for_each_entry(other, &sleepers, link)
		if (other->due < first->due)
			first = other;
	skipped_ns += max_t(s64, first->due - __wrap_ktime_get(), SHORTEST_SKIP_NS);
	list_del_init(&first->link);
	wake_up_process(first->task);
}

static int has_work(void)
{
	unsigned long taken = kstat_cpu_irqs_sum(0);

	local_irq_enable();
	local_irq_disable();
	/* A handler may have set a timer, for which the idle loop has yet to plan. */
	if (need_resched() || kstat_cpu_irqs_sum(0) != taken)
		return true;
	if (!icefs_is_instant() || list_empty(&sleepers)) {
		icefs_flush();
		idle_count++;
		return false;
	}
	/* The interrupts that the last writes raise come first, in the next round. */
	if (!icefs_settle())
		skip_first_sleep();
	return true;
}

void __wrap_os_idle_sleep(void)
{
	icefs_host_idle(has_work);
}

void __wrap_msleep(unsigned int ms)
{
	sleep_ns(ms * NSEC_PER_MSEC, 0, TASK_UNINTERRUPTIBLE);
}

unsigned long __wrap_msleep_interruptible(unsigned int ms)
{
	return DIV_ROUND_UP(sleep_ns(ms * NSEC_PER_MSEC, 0, TASK_INTERRUPTIBLE), NSEC_PER_MSEC);
}

void __wrap_usleep_range_state(unsigned long min_us, unsigned long max_us, unsigned int state)
{
	sleep_ns(min_us * NSEC_PER_USEC, (max_us - min_us) * NSEC_PER_USEC, state);
}

static bool waits_for_event(unsigned long caller)
{
	char name[KSYM_SYMBOL_LEN];

	sprint_symbol_no_offset(name, caller);
	return strstarts(name, "ice_aq_wait_for_event");
}

/*
 * The driver waits up to 300 s for the event that ends an erase, a write or a bank switch. With instant
 * timing the card has sent it already, or never will. The caller loops until no ticks are left, and
 * we count only those that we asked for, since a busy host may have taken any number more.
 */
long __wrap_schedule_timeout(long ticks)
{
	long step = min(ticks, EVENT_STEP_TICKS);
	unsigned int idle_before = idle_count;

	if (!icefs_is_instant() || !waits_for_event(_RET_IP_))
		return schedule_timeout(ticks);
	ticks -= step - schedule_timeout(step);
	return idle_count == idle_before ? ticks : min_t(long, ticks, EVENT_WAIT_TICKS);
}
EXPORT_SYMBOL(__wrap_schedule_timeout);

/*
 * On a host the driver's service task goes on beside the program that it has woken. Were it to give
 * way here, that program's next event would find it still at work, and be put off until the next tick.
 */
int __wrap___cond_resched(void)
{
	u64 turn_ns = current->se.sum_exec_runtime - current->se.prev_sum_exec_runtime;

	return current->flags & PF_WQ_WORKER && turn_ns < WORKER_TURN_NS ? 0 : __real___cond_resched();
}

void __ndelay(unsigned long ns)
{
	long long end_ns = os_nsecs() + ns;

	if (ns >= SLEEPING_DELAY_NS && preemptible() && task_is_running(current) &&
	    system_state == SYSTEM_RUNNING) {
		sleep_ns(ns, 0, TASK_UNINTERRUPTIBLE);
		return;
	}
	if (ns >= SETTLING_DELAY_NS)
		icefs_settle();
	if (icefs_is_instant())
		skipped_ns += ns;
	else
		while (os_nsecs() < end_ns)
			cpu_relax();
}
EXPORT_SYMBOL(__ndelay);

void __udelay(unsigned long us)
{
	__ndelay(us * NSEC_PER_USEC);
}
EXPORT_SYMBOL(__udelay);

/* The argument is in seconds, with 32 bits after the point. */
void __const_udelay(unsigned long fraction)
{
	__ndelay(fraction * NSEC_PER_SEC >> 32);
}
EXPORT_SYMBOL(__const_udelay);

/* One loop is a nanosecond, so there is nothing to calibrate at boot. */
void __delay(unsigned long loops)
{
	__ndelay(loops);
}
EXPORT_SYMBOL(__delay);

unsigned long calibrate_delay_is_known(void)
{
	return NSEC_PER_SEC / HZ;
}

long long __wrap_os_nsecs(void)
{
	return __real_os_nsecs() + head_start_ns;
}

/*
 * On a host no program runs in the first second, and some take a clock at 0 s for one that they have
 * not read yet: "ping -f" then sends without ever receiving. So that second is skipped.
 */
static int __init skip_first_second(void)
{
	struct timespec64 now;

	head_start_ns = NSEC_PER_SEC;
	read_persistent_clock64(&now);
	return do_settimeofday64(&now);
}
fs_initcall_sync(skip_first_second);

/* For the scheduler and the log, which would else count in ticks of 10 ms. */
unsigned long long notrace sched_clock(void)
{
	static long long start_ns;
	long long now_ns = os_nsecs();

	start_ns = start_ns ?: now_ns;
	return now_ns - start_ns;
}
