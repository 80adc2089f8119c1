/* The command's terminal, and whether it needs the user's to itself yet. */

#include "init.h"

#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <termios.h>
#include <unistd.h>

/* Of /dev/icefs0: whether anybody waits for input on a terminal. */
#define HAS_READER _IO('i', 1)

int terminal = -1;
static int master = -1;
static struct termios first_modes;
static bool is_wanted;

/* terminal STREAM, with the modes as the kernel's `struct termios`. */
int open_terminal(const struct order *order)
{
	master = posix_openpt(O_RDWR | O_NOCTTY | O_CLOEXEC);
	if (master < 0 || unlockpt(master) < 0)
		return -1;
	terminal = open(ptsname(master), O_RDWR | O_NOCTTY | O_CLOEXEC);
	if (terminal < 0 || ioctl(terminal, TCSETS, order->data) < 0)
		return -1;
	is_wanted = false;
	relay_terminal(master, terminal, atoi(order->words[0]));
	return tcgetattr(terminal, &first_modes);
}

/* resize, with a `struct winsize`. */
int resize_terminal(const struct order *order)
{
	return ioctl(master, TIOCSWINSZ, order->data);
}

/* type, with keys that the user's terminal has echoed already. */
int type_ahead(const struct order *order)
{
	struct termios modes, silent;
	struct pollfd input = { terminal, POLLIN, 0 };

	if (tcgetattr(terminal, &modes) < 0)
		return -1;
	silent = modes;
	silent.c_lflag &= ~ECHO;
	tcsetattr(terminal, TCSANOW, &silent);
	/* A poll that finds nothing waits until the keys have been through the line discipline. */
	if (write(master, order->data, order->length) > 0)
		poll(&input, 1, 0);
	return tcsetattr(terminal, TCSANOW, &modes);
}

bool check_terminal(void)
{
	struct termios modes = first_modes;

	if (terminal < 0 || is_wanted || tcgetattr(terminal, &modes) < 0)
		return false;
	is_wanted = memcmp(&modes, &first_modes, sizeof(modes)) != 0 ||
		    ioctl(line, HAS_READER, terminal) > 0;
	if (is_wanted)
		report(TERMINAL_WANTED, 0, 0, NULL, 0);
	return !is_wanted;
}
