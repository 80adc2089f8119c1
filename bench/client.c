/* client read|write|drain COUNT, in a function's folder: prints the microseconds that one takes. */
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

enum { EVENT = 4096, EVENTS = 510 };
static char buffer[128 * 1024] __attribute__((aligned(4096)));

static double now_us(void)
{
	struct timespec t;
	clock_gettime(CLOCK_MONOTONIC, &t);
	return t.tv_sec * 1e6 + t.tv_nsec / 1e3;
}

static void require(int ok, const char *what)
{
	if (ok)
		return;
	perror(what);
	exit(1);
}

static long read_all(const char *path)
{
	long total = 0, n;
	int fd = open(path, O_RDONLY);

	require(fd >= 0, path);
	while ((n = read(fd, buffer, sizeof(buffer))) > 0)
		total += n;
	close(fd);
	return total;
}

/* Not timed. The baselines take the writes and ignore them: their ring is always full. */
static void fill_ring(void)
{
	int fd = open("sim/event", O_WRONLY);

	for (int i = 0; i < EVENTS; i++)
		require(write(fd, buffer, EVENT) == EVENT, "sim/event");
	close(fd);
}

int main(int argc, char **argv)
{
	int count = atoi(argv[2]);
	double spent = 0;

	for (int i = 0; i < count; i++) {
		if (strcmp(argv[1], "drain") == 0)
			fill_ring();
		double start = now_us();
		if (strcmp(argv[1], "drain") == 0) {
			require(read_all("fwlog/data") == EVENTS * EVENT, "fwlog/data");
		} else if (strcmp(argv[1], "read") == 0) {
			require(read_all("fwlog/enable") == 2, "fwlog/enable");
		} else {
			int fd = open("fwlog/modules/link", O_WRONLY | O_TRUNC);
			require(write(fd, "verbose\n", 8) == 8, "fwlog/modules/link");
			close(fd);
		}
		spent += now_us() - start;
	}
	printf("%f\n", spent / count);
	return 0;
}
