/* The guest's first process. It carries out the server's orders, and decides little by itself. */

#pragma once

#include <poll.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/types.h>

#define MAX_MESSAGE_BYTES (160 * 1024)
#define MAX_WORDS 8
#define MAX_STREAMS 32
#define COUNT(array) (sizeof(array) / sizeof(*(array)))

/* As REPORT in ../../line.ts. */
enum report { DONE, OUTPUT, TAKEN, STARTED, CHANGED, TERMINAL_WANTED };

/* `words` follow the verb, and those not given are empty. */
struct order {
	const char *words[MAX_WORDS];
	const char *data;
	size_t length;
};

/* Returns -1 with errno set, or anything else. */
typedef int verb(const struct order *);

/* main.c */
extern int line;
void report(enum report kind, int subject, int value, const void *data, size_t length);
/* Adds to the answer to the present order. */
void answer(const void *data, size_t length);
/* For this turn of the loop only. */
void watch(int fd, short events, void (*on_ready)(void *), void *argument);

/* system.c */
verb make_folder, make_link, mount_on, change_root, write_file, find_file, load_module, ask_netlink;
int make_folders(const char *path);
ssize_t exchange_netlink(int protocol, const void *request, size_t length, void *reply, size_t room);

/* interfaces.c */
verb raise_interface, let_settle;
int name_interface(const char *present);

/* vfs.c */
void watch_vfs(void);
/* Among its PF's; -1 if the interface is not a VF's. */
int vf_number(const char *interface);

/* cards.c */
verb mount_cards;
void watch_cards(void);

/* streams.c */
verb add_stream, feed_stream, close_stream, grant_room, drain_streams;
void watch_streams(void);
void attach_streams(void);
void release_streams(void);
void relay_terminal(int master, int slave, int stream);

/* terminal.c */
verb open_terminal, resize_terminal, type_ahead;
extern int terminal;
/* Returns whether to look again soon. */
bool check_terminal(void);

/* command.c */
verb add_word, add_variable, start_command, send_signal, end_leftovers;
