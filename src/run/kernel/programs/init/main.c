/* The line to the server, and the loop that serves it. */

#include "init.h"

#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <unistd.h>

#define TERMINAL_CHECK_MS 20

/* As the layouts in ../../line.ts. An order with id 0 gets no answer. */
struct order_header {
	uint32_t id, is_slow, word_count;
};
struct report_header {
	uint32_t kind, subject, value;
};

static int do_nothing(const struct order *order)
{
	return 0;
}

static const struct {
	const char *name;
	verb *run;
} VERBS[] = {
	{ "cards", mount_cards },
	{ "close", close_stream },
	{ "drain", drain_streams },
	{ "end", end_leftovers },
	{ "feed", feed_stream },
	{ "find", find_file },
	{ "folder", make_folder },
	{ "link", make_link },
	{ "module", load_module },
	{ "mount", mount_on },
	{ "netlink", ask_netlink },
	{ "ping", do_nothing },
	{ "resize", resize_terminal },
	{ "room", grant_room },
	{ "root", change_root },
	{ "settle", let_settle },
	{ "signal", send_signal },
	{ "start", start_command },
	{ "stream", add_stream },
	{ "terminal", open_terminal },
	{ "type", type_ahead },
	{ "up", raise_interface },
	{ "variable", add_variable },
	{ "word", add_word },
	{ "write", write_file },
};

int line;
static char answered[16384];
static size_t answered_length;
static struct pollfd watched[MAX_STREAMS + 8];
static struct {
	void (*on_ready)(void *);
	void *argument;
} watchers[COUNT(watched)];
static size_t watched_count;

/* The kernel panics at this, and the server shows both. */
static void die(const char *action)
{
	fprintf(stderr, "init: cannot %s: %m\n", action);
	_exit(1);
}

void report(enum report kind, int subject, int value, const void *data, size_t length)
{
	static char message[MAX_MESSAGE_BYTES];
	struct report_header header = { kind, subject, value };

	memcpy(message, &header, sizeof(header));
	if (length > 0)
		memcpy(message + sizeof(header), data, length);
	if (write(line, message, sizeof(header) + length) < 0)
		die("write to the server");
}

void answer(const void *data, size_t length)
{
	if (length > sizeof(answered) - answered_length)
		return;
	memcpy(answered + answered_length, data, length);
	answered_length += length;
}

void watch(int fd, short events, void (*on_ready)(void *), void *argument)
{
	watched[watched_count] = (struct pollfd){ fd, events, 0 };
	watchers[watched_count].on_ready = on_ready;
	watchers[watched_count++].argument = argument;
}

static void carry_out(uint32_t id, const char *name, const struct order *order)
{
	int error = ENOSYS;

	answered_length = 0;
	for (size_t i = 0; i < COUNT(VERBS); i++)
		if (strcmp(name, VERBS[i].name) == 0)
			error = VERBS[i].run(order) == -1 ? errno : 0;
	if (id != 0)
		report(DONE, id, error, answered, answered_length);
}

/* Returns false if there was none. */
static bool take_order(void)
{
	static char message[MAX_MESSAGE_BYTES + 1];
	struct order_header header;
	struct order order;
	ssize_t length = read(line, message, MAX_MESSAGE_BYTES);

	if (length < 0 && errno == EAGAIN)
		return false;
	if (length < (ssize_t)sizeof(header))
		die("read from the server");
	message[length] = 0;
	memcpy(&header, message, sizeof(header));

	const char *name = message + sizeof(header), *at = name + strlen(name) + 1;
	for (size_t i = 0; i < MAX_WORDS; i++) {
		order.words[i] = i < header.word_count ? at : "";
		if (i < header.word_count)
			at += strlen(at) + 1;
	}
	order.data = at;
	order.length = message + length - at;

	/* What may sleep in the driver gets a process, so that the streams go on meanwhile. */
	pid_t helper = header.is_slow ? fork() : 0;
	if (helper < 0)
		report(DONE, header.id, errno, NULL, 0);
	if (helper == 0)
		carry_out(header.id, name, &order);
	if (helper == 0 && header.is_slow)
		_exit(0);
	return true;
}

static void take_orders(void *unused)
{
	while (take_order())
		;
}

/* The command comes to us only if its session's leader has been killed. */
static void reap(void *signals)
{
	struct signalfd_siginfo taken;
	int status;

	if (read(*(int *)signals, &taken, sizeof(taken)) < 0)
		die("read a signal");
	for (pid_t child; (child = waitpid(-1, &status, WNOHANG)) > 0;)
		report(CHANGED, child, status, NULL, 0);
}

int main(int count, char **arguments)
{
	if (getpid() != 1)
		return count == 2 && name_interface(arguments[1]) == 0 ? 0 : 1;

	sigset_t all, children;
	sigfillset(&all);
	sigprocmask(SIG_SETMASK, &all, NULL);
	sigemptyset(&children);
	sigaddset(&children, SIGCHLD);
	int signals = signalfd(-1, &children, SFD_CLOEXEC);

	line = open("/dev/icefs0", O_RDWR | O_CLOEXEC);
	if (line < 0)
		die("open /dev/icefs0, which a kernel has only from \"icefs kernel build\"");

	for (;;) {
		watched_count = 0;
		watch_streams();
		watch_cards();
		watch_vfs();
		/* Orders come last, since they may close what the others watch. */
		watch(signals, POLLIN, reap, &signals);
		watch(line, POLLIN, take_orders, NULL);
		if (poll(watched, watched_count, check_terminal() ? TERMINAL_CHECK_MS : -1) < 0)
			continue;
		for (size_t i = 0; i < watched_count; i++)
			if (watched[i].revents != 0)
				watchers[i].on_ready(watchers[i].argument);
	}
}
