/*
 * keeper LIFELINE CONSOLE KERNEL ARGUMENT...
 *
 * Runs the kernel on the host, and clears up after it as soon as the server's end of the socket
 * LIFELINE closes, which it does at `kill -9` too. It tells the server the kernel's process id,
 * and later its wait status, which is 0 if the keeper had to end it.
 */

#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/personality.h>
#include <sys/prctl.h>
#include <sys/resource.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

/* Of the kernel's `struct termios`. */
#define MODES_BYTES 36
#define MAX_FD 512

/* The server's last word on the user's terminal. As in ../uml.ts. */
static struct {
	int32_t fd;
	char raw[MODES_BYTES], before[MODES_BYTES];
} terminal = { .fd = -1 };
static bool has_ended;

static void become_kernel(int lifeline, int console, char **words)
{
	const struct rlimit no_core = { 0, 0 };
	sigset_t none;

	setsid();
	prctl(PR_SET_PDEATHSIG, SIGKILL);
	close(lifeline);
	dup2(open("/dev/null", O_RDONLY), 0);
	dup2(console, 1);
	dup2(console, 2);
	/* A panic aborts. The guest applies its own umask. */
	setrlimit(RLIMIT_CORE, &no_core);
	umask(0);
	/* Or the kernel takes a random gap of up to 1 GiB for memory that it has to manage. */
	personality(ADDR_NO_RANDOMIZE);
	sigemptyset(&none);
	sigprocmask(SIG_SETMASK, &none, NULL);
	execv(words[0], words);
	fprintf(stderr, "cannot run %s: %m\n", words[0]);
	_exit(1);
}

/* Unless the user's shell has seen to it already. */
static void restore_terminal(void)
{
	char now[MODES_BYTES];

	if (ioctl(terminal.fd, TCGETS, now) == 0 && memcmp(now, terminal.raw, MODES_BYTES) == 0)
		ioctl(terminal.fd, TCSETS, terminal.before);
}

static void tell(int lifeline, int32_t number)
{
	send(lifeline, &number, sizeof(number), MSG_NOSIGNAL);
}

static void check_kernel(int lifeline, pid_t kernel)
{
	int status;

	if (has_ended || waitpid(kernel, &status, WNOHANG) != kernel)
		return;
	has_ended = true;
	kill(-kernel, SIGKILL);
	tell(lifeline, status);
}

static void keep(int lifeline, pid_t kernel, const sigset_t *signals)
{
	struct pollfd watched[] = { { lifeline, POLLIN, 0 }, { signalfd(-1, signals, 0), POLLIN, 0 } };
	struct signalfd_siginfo taken;

	tell(lifeline, kernel);
	while (poll(watched, 2, -1) > 0) {
		if (watched[0].revents && read(lifeline, &terminal, sizeof(terminal)) <= 0)
			return;
		if (!watched[1].revents || read(watched[1].fd, &taken, sizeof(taken)) < 0)
			continue;
		if (taken.ssi_signo != SIGCHLD)
			return;
		check_kernel(lifeline, kernel);
	}
}

int main(int count, char **arguments)
{
	if (count < 4)
		return 2;
	int lifeline = atoi(arguments[1]);
	sigset_t all, signals;

	sigfillset(&all);
	sigprocmask(SIG_SETMASK, &all, NULL);
	sigemptyset(&signals);
	sigaddset(&signals, SIGCHLD);
	sigaddset(&signals, SIGTERM);
	/* Our caller may have had it ignored, and then no child could be waited for. */
	signal(SIGCHLD, SIG_DFL);
	/* Out of reach of what is sent to the server's group, and parent to the kernel's orphans. */
	setsid();
	prctl(PR_SET_CHILD_SUBREAPER, 1);

	pid_t kernel = fork();
	if (kernel < 0)
		return 1;
	if (kernel == 0)
		become_kernel(lifeline, atoi(arguments[2]), arguments + 3);
	/* The server learns of the kernel's end from its sockets, too. */
	for (int fd = 3; fd < MAX_FD; fd++)
		if (fd != lifeline)
			close(fd);
	keep(lifeline, kernel, &signals);
	restore_terminal();
	if (!has_ended) {
		/* It may have no group of its own yet. */
		kill(kernel, SIGKILL);
		kill(-kernel, SIGKILL);
		tell(lifeline, 0);
	}
	while (wait(NULL) > 0)
		;
	return 0;
}
