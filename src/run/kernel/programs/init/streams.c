/* The command's descriptors, each relayed so that a slow reader holds up only its own writer. */

#include "init.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* As CHUNK_BYTES in ../../input.ts. */
#define CHUNK_BYTES 65536
#define PAGE_BYTES 4096
#define MAX_FD 256

enum kind { UNUSED, INPUT_PIPE, OUTPUT_PIPE, TERMINAL, NOTHING };

static struct stream {
	enum kind kind;
	/* Our end, and the command's. */
	int fd, their_fd;
	/* Output: how much more the server will take. */
	size_t room;
	/* Input: a chunk, and how much of it has been written. */
	size_t length, written;
	char chunk[CHUNK_BYTES];
} streams[MAX_STREAMS];

/* For each descriptor of the command. */
static struct stream *stream_at[MAX_FD];
/* The command has ended, and an output ends as soon as it is empty. */
static bool is_draining;

static struct stream *stream_of(const struct order *order)
{
	return &streams[atoi(order->words[0]) % MAX_STREAMS];
}

static void finish(struct stream *stream)
{
	if (stream->kind != UNUSED && stream->kind != NOTHING)
		close(stream->fd);
	stream->kind = UNUSED;
}

static void begin(struct stream *stream, enum kind kind, int fd, int their_fd)
{
	stream->kind = kind;
	stream->fd = fd;
	stream->their_fd = their_fd;
	stream->room = stream->length = stream->written = 0;
	fcntl(fd, F_SETFL, O_NONBLOCK);
	is_draining = false;
}

void relay_terminal(int master, int slave, int stream)
{
	begin(&streams[stream % MAX_STREAMS], TERMINAL, master, slave);
}

/* stream STREAM input|output|null|same FD: gives the command a descriptor. */
int add_stream(const struct order *order)
{
	struct stream *stream = stream_of(order);
	const char *kind = order->words[1];
	int ends[2];

	stream_at[atoi(order->words[2]) % MAX_FD] = stream;
	if (strcmp(kind, "same") == 0)
		return 0;
	if (strcmp(kind, "null") == 0) {
		begin(stream, NOTHING, -1, open("/dev/null", O_RDWR | O_CLOEXEC));
		return stream->their_fd;
	}
	if (pipe2(ends, O_CLOEXEC) < 0)
		return -1;
	if (strcmp(kind, "output") == 0) {
		begin(stream, OUTPUT_PIPE, ends[0], ends[1]);
		return 0;
	}
	begin(stream, INPUT_PIPE, ends[1], ends[0]);
	/* A pipe of one page is writable only when empty, which tells us what has been read. */
	return fcntl(ends[1], F_SETPIPE_SZ, PAGE_BYTES);
}

/* In the command's process. Its descriptors are first moved out of each other's way. */
void attach_streams(void)
{
	line = fcntl(line, F_DUPFD_CLOEXEC, MAX_FD);
	for (struct stream *stream = streams; stream < streams + MAX_STREAMS; stream++)
		if (stream->kind != UNUSED)
			stream->their_fd = fcntl(stream->their_fd, F_DUPFD_CLOEXEC, MAX_FD);
	for (int fd = 0; fd < MAX_FD; fd++)
		if (stream_at[fd])
			dup2(stream_at[fd]->their_fd, fd);
}

/* In ours, once the command has them. The terminal stays open, or it would hang up. */
void release_streams(void)
{
	for (struct stream *stream = streams; stream < streams + MAX_STREAMS; stream++)
		if (stream->kind != UNUSED && stream->kind != TERMINAL)
			close(stream->their_fd);
	memset(stream_at, 0, sizeof(stream_at));
}

/* feed STREAM, with a chunk. The next comes after our report that this one has been taken. */
int feed_stream(const struct order *order)
{
	struct stream *stream = stream_of(order);

	stream->length = order->length < CHUNK_BYTES ? order->length : CHUNK_BYTES;
	stream->written = 0;
	memcpy(stream->chunk, order->data, stream->length);
	return 0;
}

/* close STREAM */
int close_stream(const struct order *order)
{
	finish(stream_of(order));
	return 0;
}

/* room STREAM BYTES */
int grant_room(const struct order *order)
{
	stream_of(order)->room += atol(order->words[1]);
	return 0;
}

/* The server takes from its own input only what the command has really read. */
static void end_input(struct stream *stream)
{
	int unread = 0;

	ioctl(stream->fd, FIONREAD, &unread);
	report(TAKEN, stream - streams, stream->written - unread, NULL, 0);
	finish(stream);
}

static void pass_input(void *argument)
{
	struct stream *stream = argument;
	size_t left = stream->length - stream->written;

	if (left == 0) {
		report(TAKEN, stream - streams, stream->length, NULL, 0);
		stream->length = stream->written = 0;
		return;
	}
	ssize_t written = write(stream->fd, stream->chunk + stream->written, left);
	if (written > 0)
		stream->written += written;
	else if (errno != EAGAIN)
		stream->length = 0;
}

static void pass_pipe_input(void *argument)
{
	struct stream *stream = argument;
	struct pollfd state = { stream->fd, POLLOUT, 0 };

	if (poll(&state, 1, 0) > 0 && state.revents & POLLERR)
		end_input(stream);
	else
		pass_input(stream);
}

static void pass_output(void *argument)
{
	static char chunk[CHUNK_BYTES];
	struct stream *stream = argument;
	ssize_t length = read(stream->fd, chunk, stream->room < CHUNK_BYTES ? stream->room : CHUNK_BYTES);

	if (length < 0 && errno == EAGAIN && !is_draining)
		return;
	/* A password's prompt must not show before the user's terminal has stopped echoing. */
	check_terminal();
	report(OUTPUT, stream - streams, 0, chunk, length > 0 ? length : 0);
	if (length > 0)
		stream->room -= length;
	else
		finish(stream);
}

/* drain */
int drain_streams(const struct order *order)
{
	is_draining = true;
	for (struct stream *stream = streams; stream < streams + MAX_STREAMS; stream++)
		if (stream->kind == INPUT_PIPE)
			end_input(stream);
	return 0;
}

void watch_streams(void)
{
	for (struct stream *stream = streams; stream < streams + MAX_STREAMS; stream++) {
		while (is_draining && stream->kind != UNUSED && stream->room > 0)
			pass_output(stream);
		if (stream->kind == UNUSED)
			continue;
		if (stream->room > 0)
			watch(stream->fd, POLLIN, pass_output, stream);
		if (stream->length > 0)
			watch(stream->fd, POLLOUT, stream->kind == TERMINAL ? pass_input : pass_pipe_input,
			      stream);
	}
}
