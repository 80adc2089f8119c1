/* Starting the user's command, and ending what it leaves behind. */

#include "init.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#define CHECK_MS 10

static struct list {
	char **items;
	size_t count;
} words, variables;

static int add_to(struct list *list, const char *text)
{
	char **items = reallocarray(list->items, list->count + 2, sizeof(*items));

	if (!items)
		return -1;
	list->items = items;
	items[list->count + 1] = NULL;
	return (items[list->count++] = strdup(text)) ? 0 : -1;
}

/* word, with the command's next one. */
int add_word(const struct order *order)
{
	return add_to(&words, order->data);
}

/* variable, with NAME=VALUE. */
int add_variable(const struct order *order)
{
	return add_to(&variables, order->data);
}

static void become_command(const struct order *order)
{
	unsigned long long ignored = strtoull(order->words[2], NULL, 10);
	struct rlimit files = { atol(order->words[3]), atol(order->words[4]) };
	sigset_t none;

	setpgid(0, 0);
	if (terminal >= 0)
		tcsetpgrp(terminal, getpid());
	report(STARTED, getpid(), 0, NULL, 0);
	attach_streams();
	umask(atoi(order->words[1]));
	setrlimit(RLIMIT_NOFILE, &files);
	for (int number = 1; number < NSIG; number++)
		if (ignored >> (number - 1) & 1)
			signal(number, SIG_IGN);
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	environ = variables.items;
	execvp(words.items[0], words.items);

	int error = errno;
	report(STARTED, getpid(), error, NULL, 0);
	_exit(error == ENOENT ? 127 : 126);
}

static int wait_status(const siginfo_t *change)
{
	if (change->si_code == CLD_STOPPED)
		return W_STOPCODE(change->si_status);
	return change->si_code == CLD_EXITED ? W_EXITCODE(change->si_status, 0) : change->si_status;
}

/* Ctrl-Z stops no process group whose parent is init, so the command has a parent of its own. */
static void lead_session(const struct order *order)
{
	setsid();
	if (terminal >= 0)
		ioctl(terminal, TIOCSCTTY, 0);
	pid_t command = fork();
	if (command == 0)
		become_command(order);
	if (command < 0)
		report(STARTED, 0, errno, NULL, 0);
	for (int fd = 0; fd < 2 * MAX_STREAMS + 16; fd++)
		if (fd != line)
			close(fd);
	/* We take a status only once it is reported, so that init gets it if we are killed first. */
	for (siginfo_t change; waitid(P_PID, command, &change, WEXITED | WSTOPPED | WNOWAIT) == 0;) {
		report(CHANGED, command, wait_status(&change), NULL, 0);
		waitid(P_PID, command, &change, WNOHANG | (change.si_code == CLD_STOPPED ? WSTOPPED : WEXITED));
	}
	/* Our end would hang up on what the command has left running. */
	for (;;)
		pause();
}

/* start FOLDER UMASK IGNORED_SIGNALS OPEN_FILES MOST_OPEN_FILES */
int start_command(const struct order *order)
{
	pid_t leader = chdir(order->words[0]) < 0 ? -1 : fork();

	if (leader == 0)
		lead_session(order);
	if (leader < 0)
		return -1;
	release_streams();
	words.count = variables.count = 0;
	return chdir("/");
}

/* signal PID NUMBER */
int send_signal(const struct order *order)
{
	return kill(atoi(order->words[0]), atoi(order->words[1]));
}

/* Counts the processes that run another program than ours, and if asked kills and names them. */
static int find_leftovers(bool end)
{
	DIR *processes = opendir("/proc");
	struct stat ours, theirs;
	int count = 0;

	if (!processes || stat("/proc/self/exe", &ours) < 0)
		return 0;
	for (struct dirent *entry; (entry = readdir(processes));) {
		char text[64];
		int pid = atoi(entry->d_name);

		snprintf(text, sizeof(text), "/proc/%d/exe", pid);
		if (pid <= 1 || stat(text, &theirs) < 0 ||
		    (theirs.st_dev == ours.st_dev && theirs.st_ino == ours.st_ino))
			continue;
		count++;
		if (!end)
			continue;
		snprintf(text, sizeof(text), "/proc/%d/comm", pid);
		int fd = open(text, O_RDONLY), length = sprintf(text, "%d ", pid);
		ssize_t name_length = read(fd, text + length, 32);
		if (kill(pid, SIGKILL) == 0 && name_length > 0)
			answer(text, length + name_length);
		close(fd);
	}
	closedir(processes);
	return count;
}

/* end GRACE_MS: answers with a line for each process that had to be killed. */
int end_leftovers(const struct order *order)
{
	int left_ms = atoi(order->words[0]);

	for (; find_leftovers(left_ms <= 0) > 0 && left_ms > 0; left_ms -= CHECK_MS)
		usleep(CHECK_MS * 1000);
	/* What a program wrote through a shared mapping has not reached the host yet. */
	sync();
	return 0;
}
